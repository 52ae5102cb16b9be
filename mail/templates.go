package mail

import (
	"embed"
	"errors"
	"fmt"
	htmltemplate "html/template"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"
	texttemplate "text/template"

	"github.com/userkit/userkit/i18n"
	"github.com/userkit/userkit/users"
)

//go:embed templates
var builtIn embed.FS

// firstKinds are those that every host's layout was written for.
var firstKinds = []users.MailKind{
	users.MailReset, users.MailInvitation, users.MailAccountExists, users.MailVerification, users.MailEmailChanged,
}

// templates are those of one kind of mail. They are run only as clones, each with
// the functions of one language.
type templates struct {
	subject, text *texttemplate.Template
	html          *htmltemplate.Template
}

type wording struct{ subject, text, html string }

func textFuncs(lang *i18n.Language) texttemplate.FuncMap {
	return texttemplate.FuncMap{"t": lang.Text}
}

func htmlFuncs(lang *i18n.Language) htmltemplate.FuncMap {
	bdi := func(text string) htmltemplate.HTML {
		return htmltemplate.HTML("<bdi>" + htmltemplate.HTMLEscapeString(text) + "</bdi>")
	}
	strong := func(text string) htmltemplate.HTML { return "<strong>" + bdi(text) + "</strong>" }
	return htmltemplate.FuncMap{"t": lang.HTML, "bdi": bdi, "strong": strong}
}

func (t templates) render(m users.Mail, siteName string, lang *i18n.Language) (wording, error) {
	subjectSet, subjectErr := t.subject.Clone()
	textSet, textErr := t.text.Clone()
	htmlSet, htmlErr := t.html.Clone()
	if err := errors.Join(subjectErr, textErr, htmlErr); err != nil {
		return wording{}, fmt.Errorf("mail: %w", err)
	}
	const emptyIfMissing = "missingkey=zero" // for Data
	var subject, text, html strings.Builder
	v := newView(m, siteName, lang)
	subjectErr = subjectSet.Option(emptyIfMissing).Funcs(textFuncs(lang)).Execute(&subject, v)
	v.Subject = oneLine(subject.String())
	textErr = textSet.Option(emptyIfMissing).Funcs(textFuncs(lang)).Execute(&text, v)
	htmlErr = htmlSet.Option(emptyIfMissing).Funcs(htmlFuncs(lang)).Execute(&html, v)
	if err := errors.Join(subjectErr, textErr, htmlErr); err != nil {
		return wording{}, fmt.Errorf("mail: %w", err)
	}
	return wording{v.Subject, strings.TrimSpace(text.String()) + "\n", strings.TrimSpace(html.String())}, nil
}

// loadTemplates parses and tries every template, so that a mistake shows at the
// start and not when somebody needs a mail.
func loadTemplates(ownFS fs.FS) (map[users.MailKind]templates, error) {
	standard, err := readTemplates(builtIn, "templates")
	if err != nil {
		return nil, fmt.Errorf("mail: %w", err)
	}
	own, err := ownTemplates(ownFS, standard)
	if err != nil {
		return nil, fmt.Errorf("mail: Templates: %w", err)
	}
	files := maps.Clone(standard)
	maps.Copy(files, own)

	loaded := map[users.MailKind]templates{}
	for _, name := range slices.Sorted(maps.Keys(files)) {
		kind, isSubject := strings.CutSuffix(name, ".subject")
		if !isSubject {
			continue
		}
		t, err := tryTemplates(kind, files)
		if err != nil && !slices.Contains(firstKinds, users.MailKind(kind)) && !own.hasAnyOf(kind) {
			// The host's layout may be older than this kind, and not fit it.
			t, err = tryTemplates(kind, standard)
		}
		if err != nil {
			return nil, err
		}
		loaded[users.MailKind(kind)] = t
	}
	return loaded, nil
}

var sampleUser = users.User{ID: 1, Username: "ann", Email: "ann@example.com", Roles: []string{"member"}}

func tryTemplates(kind string, files templateFiles) (templates, error) {
	t, err := parseTemplates(kind, files)
	if err != nil {
		return templates{}, fmt.Errorf("mail: %w", err)
	}
	for _, link := range []users.Secret{"", "https://example.com/?token=token"} {
		if _, err := t.render(users.Mail{User: sampleUser, Token: "token", Link: link}, "Example", i18n.English()); err != nil {
			return templates{}, err
		}
	}
	return t, nil
}

func parseTemplates(kind string, files templateFiles) (templates, error) {
	funcs := textFuncs(i18n.English())
	subject, subjectErr := texttemplate.New(kind + ".subject").Funcs(funcs).Parse(files[kind+".subject"])
	text := texttemplate.New(kind + ".txt").Funcs(funcs)
	_, textLayoutErr := text.New("layout.txt").Parse(files["layout.txt"])
	_, textErr := text.Parse(files[kind+".txt"])
	html := htmltemplate.New(kind + ".html").Funcs(htmlFuncs(i18n.English()))
	_, htmlLayoutErr := html.New("layout.html").Parse(files["layout.html"])
	_, htmlErr := html.Parse(files[kind+".html"] + `{{""}}`) // html/template won't run an empty file
	return templates{subject, text, html}, errors.Join(subjectErr, textLayoutErr, textErr, htmlLayoutErr, htmlErr)
}

// templateFiles holds the text of each template by its file's name.
type templateFiles map[string]string

func (f templateFiles) has(name string) bool {
	_, found := f[name]
	return found
}

func (f templateFiles) hasAnyOf(kind string) bool {
	return f.has(kind+".subject") || f.has(kind+".txt") || f.has(kind+".html")
}

// ownTemplates reads the host's files. One that neither replaces a built-in file
// nor belongs to a whole kind of the host's own is most likely misspelt.
func ownTemplates(fsys fs.FS, standard templateFiles) (templateFiles, error) {
	if fsys == nil {
		return nil, nil
	}
	own, err := readTemplates(fsys, ".")
	if err != nil {
		return nil, err
	}
	if len(own) == 0 {
		return nil, errors.New("there is no template at the root; for a folder of an embed.FS, use fs.Sub")
	}
	for name := range own {
		kind := strings.TrimSuffix(name, path.Ext(name))
		if !standard.has(name) && (!own.has(kind+".subject") || !own.has(kind+".txt")) {
			return nil, fmt.Errorf("%s replaces no built-in template, whose names are like reset.subject, reset.txt and reset.html; "+
				"a kind of your own needs both %[2]s.subject and %[2]s.txt", name, kind)
		}
	}
	return own, nil
}

func readTemplates(fsys fs.FS, dir string) (templateFiles, error) {
	entries, err := fs.ReadDir(fsys, dir)
	if err != nil {
		return nil, err
	}
	files := templateFiles{}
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
