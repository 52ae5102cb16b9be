package web

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// A visit is one request for a page.
type visit struct {
	*site
	w     http.ResponseWriter
	r     *http.Request
	ctx   context.Context
	mount string // the path that the pages are under, with no final slash
	actor users.Actor

	posted  bool
	input   wire.Params // of a post
	badBody error       // why there is no input; it is shown on the form
	proof   string      // see guardToken

	status int // of the page that will be rendered
}

// follow finds out who visits, lets them in or not, and serves the route.
func (v *visit) follow(route *route) error {
	v.posted = v.r.Method == http.MethodPost
	if !v.posted && v.r.Method != http.MethodGet && v.r.Method != http.MethodHead {
		v.w.Header().Set("Allow", "GET, HEAD, POST")
		return v.showProblem(http.StatusMethodNotAllowed, "These pages answer only GET and POST.")
	}
	if route.static {
		return route.serve(v)
	}
	if route.token {
		v.guardToken()
	}
	var err error
	if v.actor, err = v.Caller(v.r); err != nil {
		return err
	}
	if v.actor.IsAnonymous() && !route.public {
		return v.redirect(signInAddress(v.mount, v.here()), "")
	}
	for _, capability := range route.needs {
		if !v.actor.Can(capability) {
			return forbidden("this page needs the capability " + capability + ", which you don't hold")
		}
	}
	if v.posted {
		v.readInput(route.uploads)
	}
	return route.serve(v)
}

func (v *visit) readInput(uploads int64) {
	if uploads == 0 {
		v.input, v.badBody = wire.ReadBody(v.w, v.r, wire.MaxBody)
		return
	}
	wire.TakeTime(v.w)
	if v.input, v.badBody = wire.ReadBody(v.w, v.r, uploads); errors.Is(v.badBody, users.ErrTooLarge) {
		// A browser that is cut off while it sends shows a network error, not the page.
		_, _ = io.CopyN(io.Discard, v.r.Body, 4*uploads)
		v.badBody = &users.Error{Kind: users.ErrTooLarge, Message: "the file is too large"}
	}
}

// text returns a posted value.
func (v *visit) text(name string) string {
	text, _ := v.input[name].Text()
	return text
}

func (v *visit) secret(name string) users.Secret { return users.Secret(v.text(name)) }

// list returns the ticked boxes of a name, or the parts of a text with commas.
func (v *visit) list(name string) []string {
	list, _ := v.input[name].List()
	return list
}

func (v *visit) query(name string) string { return v.r.URL.Query().Get(name) }

// carried returns a value that a link brings to a page, and its form carries on.
func (v *visit) carried(name string) string {
	if v.input.Has(name) {
		return v.text(name)
	}
	return v.query(name)
}

func (v *visit) self() users.Ref { return users.ByID(v.actor.ID()) }

// pathUser returns the user whom the path names.
func (v *visit) pathUser() (users.Ref, error) {
	id, err := strconv.ParseInt(v.r.PathValue("id"), 10, 64)
	if err != nil || id < 1 {
		return users.Ref{}, v.notFound()
	}
	return users.ByID(id), nil
}

// page returns the address of the page that is being visited, without its query.
func (v *visit) page() string { return v.mount + v.r.URL.EscapedPath() }

// here is page with the query.
func (v *visit) here() string {
	query := v.r.URL.Query()
	query.Del("form")
	return withQuery(v.page(), query)
}

// withQuery adds the parameters that aren't empty to an address.
func withQuery(address string, query url.Values) string {
	given := url.Values{}
	for name := range query {
		if value := query.Get(name); value != "" {
			given.Set(name, value)
		}
	}
	if len(given) == 0 {
		return address
	}
	return address + "?" + given.Encode()
}

func signInAddress(mount, next string) string {
	return withQuery(mount+"/sign-in", url.Values{"next": {next}})
}

// redirect leads to an address, where the flash, if any, is shown. It returns
// nil, so that a handler can end with it.
func (v *visit) redirect(address string, message flash) error {
	if message != "" {
		v.setCookie(flashCookie, string(message), 60)
	}
	seeOther(v.w, address)
	return nil
}

func seeOther(w http.ResponseWriter, address string) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Location", address)
	w.WriteHeader(http.StatusSeeOther)
}

// finish returns err, or else redirects.
func (v *visit) finish(err error, address string, message flash) error {
	if err != nil {
		return err
	}
	return v.redirect(address, message)
}

// setCookie sets a cookie that only the pages get.
func (v *visit) setCookie(name, value string, maxAge int) {
	http.SetCookie(v.w, &http.Cookie{
		Name: name, Value: value, Path: v.mount + "/", MaxAge: maxAge,
		HttpOnly: true, SameSite: http.SameSiteLaxMode, Secure: strings.HasPrefix(v.Root(v.r), "https:"),
	})
}

func (v *visit) cookie(name string) string {
	if cookie, err := v.r.Cookie(name); err == nil {
		return cookie.Value
	}
	return ""
}

func (v *visit) seesConsole() bool { return v.console && v.actor.Can(users.CapListUsers) }

func (v *visit) root() error {
	switch {
	case v.actor.IsAnonymous():
		return v.redirect(v.mount+"/sign-in", "")
	case v.seesConsole():
		return v.redirect(v.mount+"/admin/users", "")
	}
	return v.redirect(v.mount+"/profile", "")
}

func (v *visit) notFound() error {
	return &users.Error{Kind: users.ErrNotFound, Message: "there is no page at this address"}
}

func forbidden(message string) error { return &users.Error{Kind: users.ErrForbidden, Message: message} }

// faulty is the error for an input that can't be handed to the Service.
func faulty(field, message string) error {
	return &users.Error{Kind: users.ErrInvalid, Fields: []users.FieldError{{Field: field, Code: users.CodeInvalid, Message: message}}}
}
