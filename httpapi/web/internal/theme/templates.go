package theme

import (
	"errors"
	"fmt"
	"html/template"
	"io/fs"
	"path"
	"slices"
	"strings"
)

// isShared reports whether a template is used by every page, rather than being a page.
func isShared(file string) bool {
	return slices.Contains([]string{layoutFile, "form.html", "field.html", "parts.html"}, file)
}

// parseTemplates returns a template set for each page, by the page's name. Each set
// holds the shared templates, and the page's own under the name "content".
func parseTemplates(builtIn, custom fs.FS, funcs template.FuncMap) (map[string]*template.Template, error) {
	sources, err := readTemplates(builtIn, custom)
	if err != nil {
		return nil, fmt.Errorf("web: Options.Templates: %w", err)
	}
	shared := template.New("").Funcs(funcs).Funcs(template.FuncMap{"icon": icon})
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
// their place. A file that replaces nothing is an error, as it is probably misspelt.
func readTemplates(builtIn, custom fs.FS) (map[string]string, error) {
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
