package web

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"time"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

// A page is what every template gets. docs/pages.md promises hosts all of its
// exported fields but Data.
type page struct {
	Name  string // of its template, without ".html"
	Title string
	Flash string
	Mount string
	Site  brand

	Viewer *person // nil for a stranger
	Menu   []menu  // empty on the pages that stand alone, such as sign-in

	Form  *form            // the main one, if any
	Forms map[string]*form // the others
	Links map[string]string

	Data any // each page's own

	Now     time.Time
	section string // the path of the menu's current item; empty if the page stands alone
}

type brand struct {
	Name, HomeURL, LogoURL, StyleURL string
}

type menu struct {
	Title string
	Items []link
}

type link struct {
	Label, URL, Icon string
	Current          bool
}

// show runs the form that was posted, if any, and renders the page unless that
// has replied. A form that the viewer isn't offered can't be posted.
func (v *visit) show(p *page) error {
	forms := map[string]*form{"": p.Form}
	maps.Copy(forms, p.Forms)
	for name, f := range forms {
		if f != nil {
			f.prepare(v, name)
		}
	}
	if v.posted {
		f := forms[v.query("form")]
		if f == nil || f.do == nil {
			return forbidden("that is not something you can do here, or no longer; reload the page")
		}
		if v.submit(f) {
			return nil
		}
	}
	return v.render(p)
}

// render finishes the page before it sends any, so that a faulty template gives
// an error and not half a page.
func (v *visit) render(p *page) error {
	p.Mount, p.Now, p.Flash = v.mount, v.Config.Now(), v.takeFlash()
	p.Site = brand{
		Name: v.siteName, HomeURL: cmp.Or(v.homeURL, v.mount+"/"),
		LogoURL: v.mount + "/assets/logo?v=" + v.logo.tag, StyleURL: v.mount + "/assets/style.css?v=" + v.style.tag,
	}
	if p.Links == nil {
		p.Links = map[string]string{}
	}
	if !v.actor.IsAnonymous() {
		p.Viewer = v.person(v.actor.User())
		if v.hasSession() {
			p.Links["sign_out"] = v.mount + "/sign-out"
		}
		if p.section != "" {
			p.Menu = v.menus(p.section)
		}
	}
	var html bytes.Buffer
	if err := v.templates[p.Name].ExecuteTemplate(&html, layoutFile, p); err != nil {
		return fmt.Errorf("rendering %s.html: %w", p.Name, err)
	}
	wire.Write(v.w, v.status, "text/html; charset=utf-8", html.Bytes())
	return nil
}

const trashSection = "/admin/users?status=trashed"

func (v *visit) menus(section string) []menu {
	item := func(label, path, icon string) link {
		return link{Label: label, URL: v.mount + path, Icon: icon, Current: path == section}
	}
	account := menu{"Your account", []link{
		item("Profile", "/profile", "person"),
		item("Email and password", "/security", "lock"),
		item("Sessions", "/sessions", "screen"),
		item("API keys", "/keys", "key"),
	}}
	if !v.seesConsole() {
		return []menu{account}
	}
	console := menu{"Console", []link{item("Users", "/admin/users", "people")}}
	if v.actor.Can(users.CapCreateUsers) {
		console.Items = append(console.Items, item("Import", "/admin/import", "upload"))
	}
	console.Items = append(console.Items, item("Trash", trashSection, "trash"), item("Audit log", "/admin/events", "clock"))
	return []menu{console, account}
}

// A problem is the data of error.html.
type problem struct {
	Status  int
	Message string
}

var problemTitles = map[int]string{
	http.StatusBadRequest:          "That didn't work",
	http.StatusUnauthorized:        "Sign in first",
	http.StatusForbidden:           "Not allowed",
	http.StatusNotFound:            "Not found",
	http.StatusTooManyRequests:     "Too many attempts",
	http.StatusInternalServerError: "Something went wrong",
	http.StatusServiceUnavailable:  "Back in a moment",
}

// fail answers with the page for an error, or in plain text if that page is
// itself at fault.
func (v *visit) fail(err error) {
	refusal, status := v.Explain(v.w, v.r, err)
	message := sentence(refusal.Error())
	if errors.Is(err, wire.ErrCrossOrigin) {
		message = "The form was sent from another site, so nothing was done. Open the page here, and try again."
	}
	if err := v.showProblem(status, message); err != nil {
		v.LogFault(v.r, err)
		http.Error(v.w, message, status)
	}
}

func (v *visit) showProblem(status int, message string) error {
	v.status = status
	return v.render(&page{
		Name: "error", Title: cmp.Or(problemTitles[status], http.StatusText(status)),
		Data: problem{status, message},
	})
}
