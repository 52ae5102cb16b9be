// Package theme holds what a host can change about the look of the pages: the
// stylesheet with its accent colour, the logo and the templates.
package theme

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"embed"
	"encoding/hex"
	"errors"
	"fmt"
	"html/template"
	"io"
	"io/fs"
	"net/http"
	"strings"
	"sync"

	"github.com/userkit/userkit/i18n"
)

//go:embed assets/passkeys.js
var script []byte

//go:embed assets/*.css
var assets embed.FS

const (
	layoutFile   = "layout.html"
	extraCSSFile = "extra.css"
)

// Options describe a Theme. Logo, Accent and Custom come from web.Options, and
// errors name them as they are called there.
type Options struct {
	Logo   []byte
	Accent string

	BuiltIn fs.FS // has the default templates in its folder "templates"
	Custom  fs.FS // the host's replacements; may be nil

	// Funcs returns the template functions for a language.
	Funcs func(*i18n.Language) template.FuncMap
}

// A Theme is the parsed templates and the static files of the pages.
type Theme struct {
	Style, Logo, Script Asset

	templates *templates
	funcs     func(*i18n.Language) template.FuncMap
	clones    sync.Map // of *template.Template, by cloneKey
}

// New returns an error that names each malformed option and template.
func New(opts Options) (*Theme, error) {
	t := &Theme{funcs: opts.Funcs, Script: newAsset(script, "text/javascript; charset=utf-8")}
	var styleErr, logoErr, templatesErr error
	accent, accentErr := parseColour(cmp.Or(opts.Accent, defaultAccent))
	t.Style, styleErr = newStylesheet(accent, opts.Custom)
	t.Logo, logoErr = newLogo(opts.Logo, accent)
	t.templates, templatesErr = parseTemplates(opts.BuiltIn, opts.Custom, opts.Funcs(i18n.English()))
	return t, errors.Join(accentErr, styleErr, logoErr, templatesErr)
}

// Render writes the layout, with the named page as its content.
func (t *Theme) Render(w io.Writer, page string, language *i18n.Language, data any) error {
	set, err := t.inLanguage(page, language)
	if err == nil {
		err = set.ExecuteTemplate(w, layoutFile, data)
	}
	if err != nil {
		return fmt.Errorf("rendering %s.html: %w", page, err)
	}
	return nil
}

type cloneKey struct {
	page     string
	language *i18n.Language
}

// inLanguage returns a page's templates with the functions of one language. Each pair
// is made on first use, as most sites use few of them.
func (t *Theme) inLanguage(page string, language *i18n.Language) (*template.Template, error) {
	key := cloneKey{page, language}
	if set, ok := t.clones.Load(key); ok {
		return set.(*template.Template), nil
	}
	set, err := t.templates.assemble(page)
	if err != nil {
		return nil, err
	}
	t.clones.Store(key, set.Funcs(t.funcs(language)))
	return set, nil
}

// An Asset is a static file.
type Asset struct {
	Data        []byte
	ContentType string
	Version     string // a hash of Data
}

func newAsset(data []byte, contentType string) Asset {
	sum := sha256.Sum256(data)
	return Asset{Data: data, ContentType: contentType, Version: hex.EncodeToString(sum[:6])}
}

func newStylesheet(accent colour, custom fs.FS) (Asset, error) {
	var css []byte
	for _, name := range []string{"base", "forms", "layout", "content", "console"} {
		part, err := assets.ReadFile("assets/" + name + ".css")
		if err != nil {
			return Asset{}, err
		}
		css = append(css, part...)
	}
	css = append(css, accent.variables()...)
	if custom != nil {
		extra, err := fs.ReadFile(custom, extraCSSFile)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return Asset{}, fmt.Errorf("web: Options.Templates: %w", err)
		}
		css = append(css, extra...)
	}
	return newAsset(css, "text/css; charset=utf-8"), nil
}

const defaultLogo = `<svg xmlns="http://www.w3.org/2000/svg" width="32" height="32" viewBox="0 0 32 32">` +
	`<rect width="32" height="32" rx="8" fill="%s"/>` +
	`<g fill="%s"><circle cx="16" cy="12" r="4.25"/><path d="M8 24.5a8 6.5 0 0 1 16 0z"/></g></svg>`

func newLogo(image []byte, accent colour) (Asset, error) {
	if image == nil {
		image = fmt.Appendf(nil, defaultLogo, accent, accent.textColour())
	}
	contentType := http.DetectContentType(image)
	if strings.HasPrefix(contentType, "text/") && bytes.Contains(image, []byte("<svg")) {
		contentType = "image/svg+xml"
	}
	if !strings.HasPrefix(contentType, "image/") {
		return Asset{}, errors.New("web: Options.Logo is not an SVG, PNG, JPEG, GIF or WebP image")
	}
	return newAsset(bytes.Clone(image), contentType), nil
}
