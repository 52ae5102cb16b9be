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

// parseTemplates returns a template set for each page, by the page's name. Each set
// holds the shared templates, and the page's own under the name "page-body".
func parseTemplates(builtIn, custom fs.FS, funcs template.FuncMap) (map[string]*template.Template, error) {
	sources, replacements, err := readTemplates(builtIn, custom)
	if err != nil {
		return nil, fmt.Errorf("web: Options.Templates: %w", err)
	}
	// The host's files are parsed over the built-in ones, so that a copy from an earlier
	// release still finds the parts that have been added since.
	shared := template.New("").Funcs(funcs).Funcs(template.FuncMap{"icon": icon})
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
	pages := map[string]*template.Template{}
	for file, source := range sources {
		if isShared(file) {
			continue
		}
		set, err := shared.Clone()
		if err == nil {
			_, err = set.New("content").Parse(content)
		}
		if err == nil {
			_, err = set.New("page-body").Parse(source)
		}
		if err != nil {
			return nil, fmt.Errorf("web: Options.Templates: %s: %w", file, err)
		}
		pages[strings.TrimSuffix(file, ".html")] = set
	}
	return pages, nil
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
