package mail

import (
	"cmp"
	"embed"
	"errors"
	"fmt"
	htmltemplate "html/template"
	"io/fs"
	"net/url"
	"path"
	"strings"
	texttemplate "text/template"
	"time"

	"github.com/userkit/userkit/users"
)

//go:embed templates
var builtIn embed.FS

// templates are those of one kind of mail.
type templates struct {
	subject, text *texttemplate.Template
	html          *htmltemplate.Template
}

// A view is what a template sees.
type view struct {
	SiteName, Subject string
	Name              string
	User              users.User
	To, NewEmail      string
	Link              htmltemplate.URL // from the host's configuration, so an app's own scheme is fine
	Token             string
	ValidFor          string
}

type wording struct{ subject, text, html string }

func newView(m users.Mail, siteName string) view {
	return view{
		SiteName: siteName,
		Name:     oneLine(cmp.Or(m.User.Name, m.User.FirstName, m.User.Username)),
		User:     m.User,
		To:       m.To,
		NewEmail: m.NewEmail,
		Link:     htmltemplate.URL(m.Link),
		Token:    string(m.Token),
		ValidFor: inWords(m.ValidFor),
	}
}

func (t templates) render(v view) (wording, error) {
	var subject, text, html strings.Builder
	err := t.subject.Execute(&subject, v)
	v.Subject = oneLine(subject.String())
	if err = errors.Join(err, t.text.Execute(&text, v), t.html.Execute(&html, v)); err != nil {
		return wording{}, fmt.Errorf("mail: %w", err)
	}
	return wording{v.Subject, strings.TrimSpace(text.String()) + "\n", strings.TrimSpace(html.String())}, nil
}

// loadTemplates parses and tries every template, so that a mistake shows at the
// start and not when somebody needs a mail.
func loadTemplates(own fs.FS) (map[users.MailKind]templates, error) {
	files, err := templateFiles(own)
	if err != nil {
		return nil, fmt.Errorf("mail: Templates: %w", err)
	}
	loaded := map[users.MailKind]templates{}
	for name := range files {
		kind, isSubject := strings.CutSuffix(name, ".subject")
		if !isSubject {
			continue
		}
		t, err := parseTemplates(kind, files)
		if err != nil {
			return nil, fmt.Errorf("mail: %w", err)
		}
		for _, link := range []users.Secret{"", "https://example.com/?token=token"} {
			if _, err := t.render(newView(users.Mail{User: sampleUser, Token: "token", Link: link}, "Example")); err != nil {
				return nil, err
			}
		}
		loaded[users.MailKind(kind)] = t
	}
	return loaded, nil
}

var sampleUser = users.User{ID: 1, Username: "ann", Email: "ann@example.com", Roles: []string{"member"}}

func parseTemplates(kind string, files map[string]string) (templates, error) {
	subject, subjectErr := texttemplate.New(kind + ".subject").Parse(files[kind+".subject"])
	text := texttemplate.New(kind + ".txt")
	_, textLayoutErr := text.New("layout.txt").Parse(files["layout.txt"])
	_, textErr := text.Parse(files[kind+".txt"])
	html := htmltemplate.New(kind + ".html")
	_, htmlLayoutErr := html.New("layout.html").Parse(files["layout.html"])
	_, htmlErr := html.Parse(files[kind+".html"] + `{{""}}`) // html/template won't run an empty file
	return templates{subject, text, html}, errors.Join(subjectErr, textLayoutErr, textErr, htmlLayoutErr, htmlErr)
}

// templateFiles returns the text of each template by its file's name.
func templateFiles(own fs.FS) (map[string]string, error) {
	files, err := readTemplates(builtIn, "templates")
	if err != nil || own == nil {
		return files, err
	}
	replacements, err := readTemplates(own, ".")
	if err != nil {
		return nil, err
	}
	if len(replacements) == 0 {
		return nil, errors.New("there is no template at the root; for a folder of an embed.FS, use fs.Sub")
	}
	for name, text := range replacements {
		if _, known := files[name]; !known {
			return nil, fmt.Errorf("%s replaces no built-in template; names are like reset.subject, reset.txt and reset.html", name)
		}
		files[name] = text
	}
	return files, nil
}

func readTemplates(fsys fs.FS, dir string) (map[string]string, error) {
	entries, err := fs.ReadDir(fsys, dir)
	if err != nil {
		return nil, err
	}
	files := map[string]string{}
	for _, entry := range entries {
		switch path.Ext(entry.Name()) {
		case ".subject", ".txt", ".html":
			text, err := fs.ReadFile(fsys, path.Join(dir, entry.Name()))
			if err != nil {
				return nil, err
			}
			files[entry.Name()] = string(text)
		}
	}
	return files, nil
}

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }

func hostOf(link users.Secret) string {
	parsed, err := url.Parse(string(link))
	if err != nil || !strings.HasPrefix(parsed.Scheme, "http") {
		return ""
	}
	return parsed.Hostname()
}

// inWords uses the largest unit that divides d. It is empty under a second.
func inWords(d time.Duration) string {
	if d = d.Truncate(time.Second); d <= 0 {
		return ""
	}
	unit, name := time.Second, "second"
	switch {
	case d%(24*time.Hour) == 0:
		unit, name = 24*time.Hour, "day"
	case d%time.Hour == 0:
		unit, name = time.Hour, "hour"
	case d%time.Minute == 0:
		unit, name = time.Minute, "minute"
	}
	if d != unit {
		name += "s"
	}
	return fmt.Sprintf("%d %s", d/unit, name)
}
