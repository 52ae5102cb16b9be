package ui

import (
	"bytes"
	"cmp"
	"errors"
	"maps"
	"net/http"
	"time"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// A Page is what every template gets. docs/pages.md says which of its fields
// hosts' templates can rely on.
type Page struct {
	Name  string // of its template, without ".html"
	Title string
	Flash string
	Mount string
	Site  brand

	Language string // a BCP 47 tag
	Dir      string // "ltr" or "rtl"

	Viewer       *Person // nil for a stranger
	Impersonator *Person // who is acting as Viewer, or nil
	Menu         []Menu  // empty on the pages that stand alone, such as sign-in

	Form  *Form            // the main one, if any
	Forms map[string]*Form // the others
	Links map[string]string

	Providers []Link // to sign in with, or to link

	Data any // each page's own

	Warning string // like Flash, for bad news

	// Ceremony is "get" or "create" on a page with a passkey form. Only such a page
	// loads the script.
	Ceremony, ScriptURL string

	Now     time.Time
	Section string // the path of the menu's current item; empty if the page stands alone
}

type brand struct {
	Name, HomeURL, LogoURL, StyleURL string
}

// A Menu is one group of links in the sidebar.
type Menu struct {
	Title string
	Items []Link
}

// A Link is an item of a Menu, or a provider's button.
type Link struct {
	Label, URL, Icon string
	Current          bool
}

// Show submits the form that was posted, if any, and renders the page unless the
// form has sent a response. Only a form that is on the page can be posted.
func (v *Visit) Show(p *Page) error {
	forms := map[string]*Form{"": p.Form}
	maps.Copy(forms, p.Forms)
	for name, f := range forms {
		if f == nil {
			continue
		}
		f.Prepare(v, name)
		if !v.Posted && v.Query(retryParam) != "" {
			v.restoreDraft(name, f)
		}
	}
	if v.Posted {
		f := forms[v.Query("form")]
		if f == nil || f.OnSubmit == nil {
			return Forbidden(Msg("that is not something you can do here, or no longer; reload the page"))
		}
		if v.submit(f) {
			return nil
		}
	}
	return v.Render(p)
}

// Render sends a page. It renders into a buffer first, so that a faulty template
// gives an error instead of half a page.
func (v *Visit) Render(p *Page) error {
	p.Mount, p.Now = v.Prefix, v.Config.Now()
	if v.Query(retryParam) != "" {
		p.Warning = v.T("Thank you. Nothing has been changed yet, so please do that again.")
	}
	v.takeFlash(p)
	if p.Ceremony != "" {
		p.ScriptURL = v.Prefix + "/assets/passkeys.js?v=" + v.opts.Theme.Script.Version
		v.W.Header().Set("Content-Security-Policy", "script-src 'self'; connect-src 'self'; "+v.policy)
	}
	p.Language, p.Dir = v.Lang.Tag(), v.Lang.Dir()
	p.Site = brand{
		Name: v.opts.Name, HomeURL: cmp.Or(v.opts.HomeURL, v.Prefix+"/"),
		LogoURL: v.Prefix + "/assets/logo?v=" + v.opts.Theme.Logo.Version, StyleURL: v.Prefix + "/assets/style.css?v=" + v.opts.Theme.Style.Version,
	}
	if p.Links == nil {
		p.Links = map[string]string{}
	}
	if !v.Actor.IsAnonymous() {
		p.Viewer = v.Person(v.Actor.User())
		if v.Actor.ImpersonatorID() != 0 {
			p.Impersonator = v.Person(v.Actor.Impersonator())
		}
		if v.HasSession() {
			p.Links["sign_out"] = v.Prefix + "/sign-out"
		}
		if p.Section != "" {
			p.Menu = v.menus(p.Section)
		}
	}
	var html bytes.Buffer
	if err := v.opts.Theme.Render(&html, p.Name, v.Lang, p); err != nil {
		return err
	}
	v.W.Header().Set("Content-Language", p.Language)
	wire.Write(v.W, v.Status, "text/html; charset=utf-8", html.Bytes())
	return nil
}

// menus returns the sections' menus that have items, and marks the item at a path.
func (v *Visit) menus(current string) []Menu {
	var menus []Menu
	for _, section := range v.opts.Sections {
		menu := section.Menu(v)
		for i := range menu.Items {
			item := &menu.Items[i]
			item.Current, item.URL = item.URL == current, v.Prefix+item.URL
		}
		if len(menu.Items) > 0 {
			menus = append(menus, menu)
		}
	}
	return menus
}

// A problem is the data of error.html.
type problem struct {
	Status  int
	Message string
}

var problemTitles = map[int]string{
	http.StatusBadRequest:          Msg("That didn't work"),
	http.StatusUnauthorized:        Msg("Sign in first"),
	http.StatusForbidden:           Msg("Not allowed"),
	http.StatusNotFound:            Msg("Not found"),
	http.StatusTooManyRequests:     Msg("Too many attempts"),
	http.StatusInternalServerError: Msg("Something went wrong"),
	http.StatusServiceUnavailable:  Msg("Back in a moment"),
}

// Refusal returns what may be shown of an error, with its status, and reports it to
// the security log.
func (v *Visit) Refusal(err error) (*users.Error, int) {
	v.Report(v.R, v.Actor, v.route.Pattern, err)
	return v.Explain(v.W, v.R, err)
}

// fail answers with the page for an error, or in plain text if that page can't be
// rendered.
func (v *Visit) fail(err error) {
	if v.NeedsToReauthenticate(err) {
		v.askToReauthenticate()
		return
	}
	refusal, status := v.Refusal(err)
	message := v.Describe(refusal)
	if errors.Is(err, wire.ErrCrossOrigin) {
		message = v.T("The form was sent from another site, so nothing was done. Open the page here, and try again.")
	}
	if err := v.showProblem(status, message); err != nil {
		v.LogFault(v.R, err)
		http.Error(v.W, message, status)
	}
}

func (v *Visit) showProblem(status int, message string) error {
	v.Status = status
	return v.Render(&Page{
		Name: "error", Title: v.T(cmp.Or(problemTitles[status], problemTitles[http.StatusBadRequest])),
		Data: problem{status, message},
	})
}
