package theme

import (
	"errors"
	"fmt"
	"html/template"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"
)

// isShared reports whether a template is used by every page, rather than being a page.
func isShared(file string) bool {
	return slices.Contains([]string{layoutFile, "form.html", "field.html"}, file) || strings.HasSuffix(file, "parts.html")
}

// content is what the layout calls. What every page must have is put here and not in
// the layout, which a host may have replaced with one that knows nothing of it.
const content = `{{template "page-start" .}}{{template "page-body" .}}{{template "page-end" .}}`

// templates are what the pages are assembled from. A page's own template is kept as text,
// because an assembled page has a copy of all the shared ones. Holding that for every page
// would slow the start, and every garbage collection after it.
type templates struct {
	shared *template.Template // only its clones are executed
	bodies map[string]string  // by the page's name
}

// assemble returns the shared templates, and the page's own under the name "page-body".
func (t *templates) assemble(page string) (*template.Template, error) {
	body, known := t.bodies[page]
	if !known {
		return nil, errors.New("there is no such page")
	}
	set, err := t.shared.Clone()
	if err == nil {
		_, err = set.New("content").Parse(content)
	}
	if err == nil {
		_, err = set.New("page-body").Parse(body)
	}
	return set, err
}

// parseTemplates parses every template, so that a malformed one is found at the start.
func parseTemplates(builtIn, custom fs.FS, funcs template.FuncMap) (*templates, error) {
	sources, replacements, err := readTemplates(builtIn, custom)
	if err != nil {
		return nil, fmt.Errorf("web: Options.Templates: %w", err)
	}
	newSet := func(name string) *template.Template {
		return template.New(name).Funcs(funcs).Funcs(template.FuncMap{"icon": icon})
	}
	// The host's files are parsed over the built-in ones, so that a copy from an earlier
	// release still finds the parts that have been added since.
	shared := newSet("")
	for _, layer := range []map[string]string{sources, replacements} {
		for _, file := range slices.Sorted(maps.Keys(layer)) {
			if !isShared(file) {
				continue
			}
			if _, err := shared.New(file).Parse(layer[file]); err != nil {
				return nil, fmt.Errorf("web: Options.Templates: %w", err)
			}
		}
	}
	maps.Copy(sources, replacements)
	bodies := map[string]string{}
	for file, source := range sources {
		if isShared(file) {
			continue
		}
		if _, err := newSet("page-body").Parse(source); err != nil {
			return nil, fmt.Errorf("web: Options.Templates: %s: %w", file, err)
		}
		bodies[strings.TrimSuffix(file, ".html")] = source
	}
	return &templates{shared: shared, bodies: bodies}, nil
}

// readTemplates returns the built-in templates and the host's, by file name. A file
// of the host's that replaces nothing is an error, as it is probably misspelt.
func readTemplates(builtIn, custom fs.FS) (sources, replacements map[string]string, err error) {
	if sources, err = readHTML(builtIn, "templates", "templates/console"); err != nil || custom == nil {
		return sources, nil, err
	}
	if replacements, err = readHTML(custom, "."); err != nil {
		return nil, nil, err
	}
	if _, err := fs.Stat(custom, extraCSSFile); err != nil && len(replacements) == 0 {
		return nil, nil, errors.New("its top folder has no template; use fs.Sub to reach the folder that has them")
	}
	for file := range replacements {
		if _, known := sources[file]; !known {
			return nil, nil, fmt.Errorf("%s replaces no template; docs/pages.md lists their names", file)
		}
	}
	return sources, replacements, nil
}

func readHTML(files fs.FS, dirs ...string) (map[string]string, error) {
	sources := map[string]string{}
	for _, dir := range dirs {
		entries, err := fs.ReadDir(files, dir)
		if err != nil {
			return nil, err
		}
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
	}
	return sources, nil
}
