package httpapi

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// A call is one request to a route. The route removes the parameters that it
// knows from query and body. Before it changes anything it calls check, which
// reports malformed parameters and those that are left over.
type call struct {
	*wire.Site
	w     http.ResponseWriter
	r     *http.Request
	ctx   context.Context
	actor users.Actor

	query, body input
}

func (c *call) run(route route) (err error) {
	if c.actor, err = route.guard(c.Site, c.r); err != nil {
		return err
	}
	if c.r.URL.RawQuery != "" {
		if c.query.params, err = wire.ParseForm(c.r.URL.RawQuery); err != nil {
			return err
		}
	}
	if c.r.Method != http.MethodGet && c.r.Method != http.MethodHead && !route.uploads {
		if c.body.params, err = wire.ReadBody(c.w, c.r, wire.MaxBody); err != nil {
			return err
		}
		c.body.declared = c.Config.ProfileFields
	}
	return route.serve(c)
}

func (c *call) fail(err error) {
	c.Report(c.r, c.actor, c.r.Pattern, err)
	p := problemOf(c.Explain(c.w, c.r, err))
	if failed, isImport := errors.AsType[importError](err); isImport {
		p.Warnings, p.Source = failed.report.Warnings, sourceOf(failed.report)
	}
	p.send(c.w)
}

// options merges the body into the query, for a route that takes its options in either.
func (c *call) options() *input {
	for name := range c.query.params {
		if c.body.params.Has(name) {
			c.query.fault(name, users.CodeInvalid, "is in both the query and the body; give it once")
		}
	}
	if c.query.params == nil {
		c.query.params = wire.Params{}
	}
	maps.Copy(c.query.params, c.body.params)
	c.body.params = nil
	return &c.query
}

// target returns the user in the path: "me", an id or a UUID. Any other text is
// treated as an unknown user.
func (c *call) target() users.Ref {
	text := c.r.PathValue("user")
	if text == "me" {
		return users.ByID(c.actor.ID())
	}
	if id, err := strconv.ParseUint(text, 10, 63); err == nil {
		return users.ByID(int64(id))
	}
	return users.ByUUID(c.pathUUID("user"))
}

// pathUUID returns uuid.Nil if that part of the path is not a UUID.
func (c *call) pathUUID(name string) uuid.UUID {
	id, err := uuid.Parse(c.r.PathValue(name))
	if err != nil {
		return uuid.Nil
	}
	return id
}

// expectedVersion returns the user's version from If-Match. It is 0 if any version
// will do, and -1, which no user has, if the header is malformed. The ETag's checksum
// is ignored, since it also changes with the context, the viewer and last_seen_at.
func (c *call) expectedVersion() int64 {
	lists := c.r.Header.Values("If-Match")
	if len(lists) == 0 {
		return 0
	}
	var versions []int64
	for tag := range strings.SplitSeq(strings.Join(lists, ","), ",") {
		if tag = strings.TrimSpace(tag); tag == "*" {
			return 0
		}
		number, _, _ := strings.Cut(strings.Trim(strings.TrimPrefix(tag, "W/"), `"`), "-")
		if version, err := strconv.ParseInt(number, 10, 64); err == nil && version > 0 {
			versions = append(versions, version)
		}
	}
	if len(versions) == 0 {
		return -1
	}
	if len(versions) > 1 { // the Service takes one, and checks it in the transaction
		if user, err := c.Service.Get(c.ctx, c.actor, c.target(), users.ContextEdit); err == nil && slices.Contains(versions, user.Version) {
			return user.Version
		}
	}
	return slices.Max(versions)
}

// maxFaults keeps a reply small whatever the request was.
const maxFaults = 100

// faults returns the parameters that are malformed or unknown.
func (c *call) faults() []users.FieldError {
	c.query.refuseRest("is not a parameter of this route")
	c.body.refuseRest("is not a field that this route takes")
	return slices.Concat(c.query.faults, c.body.faults)
}

// check returns the faults as one error, or nil if there are none.
func (c *call) check() error { return c.join(nil) }

// join combines the faults with the Service's field errors, so that the client gets
// them all at once. Any other error of the Service's, such as a lack of permission, wins.
func (c *call) join(err error) error {
	own := c.faults()
	if len(own) == 0 {
		return err
	}
	all := own
	if err != nil {
		shown := users.Explain(err)
		if shown == nil || shown.Kind != users.ErrInvalid {
			return err
		}
		// Name each field once. The Service repeats the faults that it was given, and
		// reports a field of the wrong type as missing.
		blamed := make(map[string]bool, len(own))
		for _, fault := range own {
			blamed[fault.Field] = true
		}
		for _, fault := range shown.Fields {
			if !blamed[fault.Field] {
				all = append(all, fault)
			}
		}
	}
	listed := min(len(all), maxFaults)
	return &users.Error{Kind: users.ErrInvalid, Message: "the input is not valid", Fields: all[:listed], More: len(all) - listed}
}

// do runs an action unless the input is faulty, and answers with no body.
func (c *call) do(status int, action func() error) error {
	if err := c.check(); err != nil {
		return err
	}
	if err := action(); err != nil {
		return err
	}
	wire.WriteStatus(c.w, status)
	return nil
}

// errorOf drops the result of a call.
func errorOf[T any](_ T, err error) error { return err }

// answer runs an action unless the input is faulty, and sends its result as JSON.
func answer[T any](c *call, status int, action func() (T, error)) error {
	if err := c.check(); err != nil {
		return err
	}
	result, err := action()
	if err != nil {
		return err
	}
	wire.WriteJSON(c.w, status, result)
	return nil
}

// sendList answers with a whole, unpaged list, or with err.
func sendList[From, To any](c *call, list []From, err error, convert func(From) To) error {
	if err := c.join(err); err != nil {
		return err
	}
	wire.WriteJSON(c.w, http.StatusOK, struct {
		Items []To `json:"items"`
	}{each(list, convert)})
	return nil
}

// noStore marks a reply that holds a token.
func (c *call) noStore() { c.w.Header().Set("Cache-Control", "private, no-store") }
