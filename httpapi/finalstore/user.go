package finalstore

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

type userJSON struct {
	ID       string `json:"id"`
	Username string `json:"username"`
}

func render(u *users.User) userJSON { return userJSON{idOf(u), u.Username} }

// idOf is the id that an administrator chose, or else the number.
func idOf(u *users.User) string {
	if u.ExternalID != "" {
		return u.ExternalID
	}
	return strconv.FormatInt(u.ID, 10)
}

// etagOf tells apart two users who had one id in turn, by their UUIDs.
func etagOf(u *users.User) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%s %d", u.UUID, u.Version))
	return fmt.Sprintf(`"%d-%x"`, u.Version, sum[:16])
}

// expectedVersion is what If-Match asks of u: 0 for nothing, and a version that
// nobody has if it is stale, so that the Service checks permission first.
func (c *call) expectedVersion(u *users.User) int64 {
	header := strings.Join(c.r.Header.Values("If-Match"), ",")
	if header == "" || header == "*" {
		return 0
	}
	for tag := range strings.SplitSeq(header, ",") {
		if strings.TrimSpace(tag) == etagOf(u) {
			return u.Version
		}
	}
	return -1
}

// find returns the user with the path's id. Whoever can't list users finds only
// themselves, and gets ErrForbidden for every other id.
func (c *call) find() (*users.User, error) {
	if !c.actor.Can(users.CapListUsers) {
		if c.id != idOf(new(c.actor.User())) {
			return nil, users.ErrForbidden
		}
		return c.get(users.ByID(c.actor.ID()))
	}
	user, err := c.get(users.ByExternalID(c.id))
	if number, isNumber := asNumber(c.id); isNumber && errors.Is(err, users.ErrNotFound) {
		return c.get(users.ByID(number))
	}
	return user, err
}

func (c *call) get(ref users.Ref) (*users.User, error) {
	p, err := c.Service.Get(c.r.Context(), c.actor, ref, users.ContextEdit)
	if err == nil && (p.Status == users.StatusTrashed || idOf(&p.User) != c.id) {
		return nil, users.ErrNotFound
	}
	return &p.User, err
}

// asNumber reports whether id is how a user's number is written.
func asNumber(id string) (int64, bool) {
	number, err := strconv.ParseInt(id, 10, 64)
	return number, err == nil && number > 0 && strconv.FormatInt(number, 10) == id
}

func (c *call) read() error {
	user, err := c.find()
	if err != nil {
		return err
	}
	if !wire.NotModified(c.w, c.r, etagOf(user)) {
		write(c.w, http.StatusOK, render(user))
	}
	return nil
}
