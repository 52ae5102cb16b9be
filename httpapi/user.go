package httpapi

import (
	"hash/crc64"
	"net/http"
	"strconv"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

func getUser(c *call) error {
	user, err := c.Service.Get(c.ctx, c.actor, c.target(), c.query.context())
	if err := c.join(err); err != nil {
		return err
	}
	e := c.encoder()
	defer e.release()
	if e.user(&user); !wire.NotModified(c.w, c.r, etag(user.Version, e.buf)) {
		e.send(http.StatusOK)
	}
	return nil
}

func createUser(c *call) error {
	n := c.body.newUser()
	n.Invite = valueOf(c.body.boolean("invite"))
	n.Faults = c.faults()
	user, err := c.Service.Create(c.ctx, c.actor, n)
	return c.sendUser(http.StatusCreated, &user, c.join(err))
}

func updateUser(c *call) error {
	p := c.body.patch()
	p.CurrentPassword = users.Secret(valueOf(c.body.text("current_password")))
	if err := c.takeReadOnly(); err != nil {
		return err
	}
	return c.update(p)
}

func (c *call) update(p users.Patch) error {
	p.Version, p.Faults = c.expectedVersion(), c.faults()
	user, err := c.Service.Update(c.ctx, c.actor, c.target(), p)
	return c.sendUser(http.StatusOK, &user, c.join(err))
}

func deleteUser(c *call) error {
	in := c.options()
	opts := users.DeleteOptions{Force: valueOf(in.boolean("force")), ReassignTo: in.id("reassign"), Version: c.expectedVersion()}
	if err := c.check(); err != nil {
		return err
	}
	status := http.StatusAccepted
	if opts.Force {
		status = http.StatusOK
	}
	user, err := c.Service.Delete(c.ctx, c.actor, c.target(), opts)
	return c.sendUser(status, &user, err)
}

func restoreUser(c *call) error {
	opts := users.RestoreOptions{
		Username: c.body.text("username"), Email: c.body.text("email"), ExternalID: c.body.text("external_id"),
		Version: c.expectedVersion(),
	}
	if err := c.check(); err != nil {
		return err
	}
	user, err := c.Service.Restore(c.ctx, c.actor, c.target(), opts)
	return c.sendUser(http.StatusOK, &user, err)
}

// sendUser answers a write with its outcome.
func (c *call) sendUser(status int, user *users.Profile, err error) error {
	if err != nil {
		return err
	}
	if status == http.StatusCreated {
		c.w.Header().Set("Location", c.Mount(c.r)+"/users/"+strconv.FormatInt(user.ID, 10))
	}
	e := c.encoder()
	defer e.release()
	e.user(user)
	c.w.Header().Set("ETag", etag(user.Version, e.buf))
	e.send(status)
	return nil
}

var checksums = crc64.MakeTable(crc64.ECMA)

// etag has the version for If-Match, and a checksum for If-None-Match. The
// version is 0 for a caller who may not see it.
func etag(version int64, body []byte) string {
	tag := append(make([]byte, 0, 40), '"')
	tag = append(strconv.AppendInt(tag, version, 10), '-')
	return string(append(strconv.AppendUint(tag, crc64.Checksum(body, checksums), 36), '"'))
}
