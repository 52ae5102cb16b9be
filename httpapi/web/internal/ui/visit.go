package ui

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/i18n"
	"github.com/userkit/userkit/users"
)

// A Visit is one request for a page, with its response.
type Visit struct {
	*Site
	W      http.ResponseWriter
	R      *http.Request
	Ctx    context.Context
	Prefix string // the path that the pages are mounted at, with no final slash
	Actor  users.Actor
	Lang   *i18n.Language

	Posted bool
	Input  wire.Params // the posted form
	Status int         // of the page that will be rendered

	route     *Route
	badBody   error  // why the posted form couldn't be read; it is shown on the form
	csrfToken string // see hideTokenFromReferrers
}

// serve identifies the visitor, checks that they may open the route, and serves it.
func (v *Visit) serve() error {
	route := v.route
	v.Posted = v.R.Method == http.MethodPost
	if !v.Posted && v.R.Method != http.MethodGet && v.R.Method != http.MethodHead {
		v.W.Header().Set("Allow", "GET, HEAD, POST")
		return v.showProblem(http.StatusMethodNotAllowed, v.T("These pages answer only GET and POST."))
	}
	if route.static {
		return route.Serve(v)
	}
	if route.ProviderCallback && v.Posted {
		return v.RelayProviderPost(v.W, v.R)
	}
	if route.TokenInURL {
		v.hideTokenFromReferrers()
	}
	var err error
	if v.Actor, err = v.Caller(v.R); err != nil {
		return err
	}
	v.chooseLanguage()
	if v.Actor.IsAnonymous() && !route.Public {
		return v.Redirect(SignInAddress(v.Prefix, v.PathAndQuery()), "")
	}
	if v.Actor.MustEnrol() && !route.Public && !route.BeforeEnrolment {
		return v.Redirect(WithQuery(v.Prefix+EnrolPath, url.Values{"next": {v.PathAndQuery()}}), "")
	}
	if err := v.authorize(route); err != nil {
		return err
	}
	if v.Posted {
		v.readInput(route.MaxUpload)
	}
	return route.Serve(v)
}

func (v *Visit) authorize(route *Route) error {
	for _, capability := range route.Capabilities {
		if err := v.Actor.Require(capability); err != nil {
			return err
		}
	}
	return nil
}

// MayOpen reports whether there is a route with a pattern, and the visitor holds its
// capabilities. Links ask it, so that each page's capabilities are stated only in its
// route. A query after the pattern is ignored.
func (v *Visit) MayOpen(pattern string) bool {
	pattern, _, _ = strings.Cut(pattern, "?")
	route := v.routes[pattern]
	return route != nil && v.authorize(route) == nil
}

func (v *Visit) readInput(maxUpload int64) {
	if maxUpload == 0 {
		v.Input, v.badBody = wire.ReadBody(v.W, v.R, wire.MaxBody)
		return
	}
	wire.TakeTime(v.W)
	if v.Input, v.badBody = wire.ReadBody(v.W, v.R, maxUpload); errors.Is(v.badBody, users.ErrTooLarge) {
		// A browser that is cut off while it sends shows a network error, not the page.
		_, _ = io.CopyN(io.Discard, v.R.Body, 4*maxUpload)
		v.badBody = &users.Error{Kind: users.ErrTooLarge, Message: Msg("the file is too large")}
	}
}

// Text returns a posted value.
func (v *Visit) Text(name string) string {
	text, _ := v.Input[name].Text()
	return text
}

// Secret returns a posted password or code.
func (v *Visit) Secret(name string) users.Secret { return users.Secret(v.Text(name)) }

// List returns the values of the ticked checkboxes with a name, or the parts of a
// comma-separated text.
func (v *Visit) List(name string) []string {
	list, _ := v.Input[name].List()
	return list
}

// Query returns a parameter of the URL.
func (v *Visit) Query(name string) string { return v.R.URL.Query().Get(name) }

// Param returns a posted value, or else the parameter of the URL. It is for values
// that arrive in a link and that the page's form sends on in a hidden field.
func (v *Visit) Param(name string) string {
	if v.Input.Has(name) {
		return v.Text(name)
	}
	return v.Query(name)
}

// Self refers to the visitor.
func (v *Visit) Self() users.Ref { return users.ByID(v.Actor.ID()) }

// PathUser refers to the user whose id is in the path.
func (v *Visit) PathUser() (users.Ref, error) {
	id, err := strconv.ParseInt(v.R.PathValue("id"), 10, 64)
	if err != nil || id < 1 {
		return users.Ref{}, v.NotFound()
	}
	return users.ByID(id), nil
}

// Path returns the address of the page that is being visited, without its query.
func (v *Visit) Path() string { return v.Prefix + v.R.URL.EscapedPath() }

// PathAndQuery returns the address of the page that is being visited, to come back to.
func (v *Visit) PathAndQuery() string {
	query := v.R.URL.Query()
	query.Del("form")
	query.Del(retryParam)
	return WithQuery(v.Path(), query)
}

// Redirect answers 303. The next page shows the message, if there is one. It returns
// nil, so that a handler can end with it.
func (v *Visit) Redirect(address string, message Flash) error {
	if message != "" {
		v.SetPageCookie(flashCookie, string(message), time.Minute)
	}
	SeeOther(v.W, address)
	return nil
}

// SeeOther answers 303, and forbids caching.
func SeeOther(w http.ResponseWriter, address string) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Location", address)
	w.WriteHeader(http.StatusSeeOther)
}

// Finish returns err if it isn't nil, and otherwise redirects.
func (v *Visit) Finish(err error, address string, message Flash) error {
	if err != nil {
		return err
	}
	return v.Redirect(address, message)
}

// RedirectHome leads to the first page of the visitor's menu, or to sign-in.
func (v *Visit) RedirectHome() error {
	if v.Actor.IsAnonymous() {
		return v.Redirect(v.Prefix+"/sign-in", "")
	}
	return v.Redirect(v.menus("")[0].Items[0].URL, "")
}

// NotFound returns the error for an address that has no page.
func (v *Visit) NotFound() error {
	return &users.Error{Kind: users.ErrNotFound, Message: Msg("there is no page at this address")}
}

// Forbidden returns a refusal with a message for the visitor.
func Forbidden(message string) error { return &users.Error{Kind: users.ErrForbidden, Message: message} }

// InvalidField returns the error for an input that is refused before it reaches the Service.
func InvalidField(field, message string) error {
	return &users.Error{Kind: users.ErrInvalid, Fields: []users.FieldError{{Field: field, Code: users.CodeInvalid, Message: message}}}
}

// DamagedForm returns the error for a form whose hidden fields are missing or malformed.
func DamagedForm() error {
	return &users.Error{Kind: users.ErrInvalid, Message: Msg("the form came back incomplete; check it, and send it again")}
}
