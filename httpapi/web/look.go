package web

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"embed"
	"encoding/hex"
	"errors"
	"fmt"
	"html/template"
	"io/fs"
	"net/http"
	"path"
	"slices"
	"strings"

	"github.com/userkit/userkit/httpapi/internal/wire"
)

//go:embed templates assets
var builtIn embed.FS

const (
	layoutFile   = "layout.html"
	extraCSSFile = "extra.css"
)

// A look is all that a host can change about how the pages look.
type look struct {
	siteName, homeURL string
	style, logo       asset
	templates         map[string]*template.Template // by the page's name
}

func newLook(opts *Options) (*look, error) {
	l := &look{siteName: cmp.Or(opts.SiteName, "Accounts"), homeURL: opts.HomeURL}
	var homeErr, styleErr, logoErr, templatesErr error
	if l.homeURL != "" && !isLocalPath(l.homeURL) && !isWebURL(l.homeURL) {
		homeErr = fmt.Errorf("web: Options.HomeURL is %q, not a path such as / or a URL such as https://example.com", l.homeURL)
	}
	accent, accentErr := parseColour(cmp.Or(opts.Accent, defaultAccent))
	l.style, styleErr = newStylesheet(accent, opts.Templates)
	l.logo, logoErr = newLogo(opts.Logo, accent)
	l.templates, templatesErr = parseTemplates(opts.Templates)
	return l, errors.Join(homeErr, accentErr, styleErr, logoErr, templatesErr)
}

// An asset is a file that never changes while the handler lives.
type asset struct {
	data             []byte
	contentType, tag string
}

func newAsset(data []byte, contentType string) asset {
	sum := sha256.Sum256(data)
	return asset{data: data, contentType: contentType, tag: hex.EncodeToString(sum[:6])}
}

func (a asset) serve(v *visit) error {
	if v.query("v") == a.tag {
		v.w.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
	}
	if !wire.NotModified(v.w, v.r, `"`+a.tag+`"`) {
		v.w.Header().Set("Content-Type", a.contentType)
		_, _ = v.w.Write(a.data) // the client has gone
	}
	return nil
}

func newStylesheet(accent colour, custom fs.FS) (asset, error) {
	var css []byte
	for _, name := range []string{"base", "forms", "layout", "content"} {
		part, err := builtIn.ReadFile("assets/" + name + ".css")
		if err != nil {
			return asset{}, err
		}
		css = append(css, part...)
	}
	css = append(css, accent.variables()...)
	if custom != nil {
		extra, err := fs.ReadFile(custom, extraCSSFile)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return asset{}, fmt.Errorf("web: Options.Templates: %w", err)
		}
		css = append(css, extra...)
	}
	return newAsset(css, "text/css; charset=utf-8"), nil
}

const defaultLogo = `<svg xmlns="http://www.w3.org/2000/svg" width="32" height="32" viewBox="0 0 32 32">` +
	`<rect width="32" height="32" rx="8" fill="%s"/>` +
	`<g fill="%s"><circle cx="16" cy="12" r="4.25"/><path d="M8 24.5a8 6.5 0 0 1 16 0z"/></g></svg>`

func newLogo(image []byte, accent colour) (asset, error) {
	if image == nil {
		image = fmt.Appendf(nil, defaultLogo, accent, accent.ink())
	}
	contentType := http.DetectContentType(image)
	if strings.HasPrefix(contentType, "text/") && bytes.Contains(image, []byte("<svg")) {
		contentType = "image/svg+xml"
	}
	if !strings.HasPrefix(contentType, "image/") {
		return asset{}, errors.New("web: Options.Logo is not an SVG, PNG, JPEG, GIF or WebP image")
	}
	return newAsset(bytes.Clone(image), contentType), nil
}

// isShared reports whether a template serves every page, and isn't one itself.
func isShared(file string) bool {
	return slices.Contains([]string{layoutFile, "form.html", "field.html", "parts.html"}, file)
}

// parseTemplates gives each page a set of its own, in which it is "content".
func parseTemplates(custom fs.FS) (map[string]*template.Template, error) {
	sources, err := readTemplates(custom)
	if err != nil {
		return nil, fmt.Errorf("web: Options.Templates: %w", err)
	}
	shared := template.New("").Funcs(templateFuncs)
	for file, source := range sources {
		if !isShared(file) {
			continue
		}
		if _, err := shared.New(file).Parse(source); err != nil {
			return nil, fmt.Errorf("web: Options.Templates: %w", err)
		}
	}
	pages := map[string]*template.Template{}
	for file, source := range sources {
		if isShared(file) {
			continue
		}
		set, err := shared.Clone()
		if err == nil {
			_, err = set.New("content").Parse(source)
		}
		if err != nil {
			return nil, fmt.Errorf("web: Options.Templates: %s: %w", file, err)
		}
		pages[strings.TrimSuffix(file, ".html")] = set
	}
	return pages, nil
}

// readTemplates returns the built-in templates by file name, with the host's in
// their place. A file that replaces nothing is most likely misspelt.
func readTemplates(custom fs.FS) (map[string]string, error) {
	sources, err := readHTML(builtIn, "templates")
	if err != nil || custom == nil {
		return sources, err
	}
	replacements, err := readHTML(custom, ".")
	if err != nil {
		return nil, err
	}
	if _, err := fs.Stat(custom, extraCSSFile); err != nil && len(replacements) == 0 {
		return nil, errors.New("its top folder has no template; use fs.Sub to reach the folder that has them")
	}
	for file, source := range replacements {
		if _, known := sources[file]; !known {
			return nil, fmt.Errorf("%s replaces no template; docs/pages.md lists their names", file)
		}
		sources[file] = source
	}
	return sources, nil
}

func readHTML(files fs.FS, dir string) (map[string]string, error) {
	entries, err := fs.ReadDir(files, dir)
	if err != nil {
		return nil, err
	}
	sources := map[string]string{}
	for _, entry := range entries {
		if path.Ext(entry.Name()) != ".html" {
			continue
		}
		source, err := fs.ReadFile(files, path.Join(dir, entry.Name()))
		if err != nil {
			return nil, err
		}
		sources[entry.Name()] = string(source)
	}
	return sources, nil
}
