package theme

import (
	"fmt"
	"html/template"
)

// icons are SVG paths, drawn as strokes on a grid of 20 by 20.
var icons = map[string]string{
	"alert":    "M10 2.5a7.5 7.5 0 1 0 0 15 7.5 7.5 0 0 0 0-15M10 6.5v4M10 13.4v.1",
	"back":     "M12 5l-5 5 5 5",
	"check":    "M10 2.5a7.5 7.5 0 1 0 0 15 7.5 7.5 0 0 0 0-15M6.8 10.2l2.2 2.2 4.2-4.6",
	"clock":    "M10 2.5a7.5 7.5 0 1 0 0 15 7.5 7.5 0 0 0 0-15M10 6v4.2l2.8 1.6",
	"down":     "M10 4.5v11M6 11.5l4 4 4-4",
	"download": "M10 3v9.5M6.3 9l3.7 3.7L13.7 9M3.5 13.5v3h13v-3",
	"forward":  "M8 5l5 5-5 5",
	"key":      "M6.5 9.8a3.7 3.7 0 1 0 0 7.4 3.7 3.7 0 0 0 0-7.4M9.2 10.8l7.3-7.3M14.3 5.7l2.4 2.4M12 8l1.7 1.7",
	"lock":     "M5.5 8.5h9A1.5 1.5 0 0 1 16 10v5.5a1.5 1.5 0 0 1-1.5 1.5h-9A1.5 1.5 0 0 1 4 15.5V10a1.5 1.5 0 0 1 1.5-1.5M6.7 8.5V6.2a3.3 3.3 0 0 1 6.6 0v2.3",
	"mail":     "M4 4.5h12A1.5 1.5 0 0 1 17.5 6v8a1.5 1.5 0 0 1-1.5 1.5H4A1.5 1.5 0 0 1 2.5 14V6A1.5 1.5 0 0 1 4 4.5M3 5.8l7 5 7-5",
	"menu":     "M3.5 5.5h13M3.5 10h13M3.5 14.5h13",
	"people":   "M7.5 3.7a2.9 2.9 0 1 0 0 5.8 2.9 2.9 0 0 0 0-5.8M2 16.5a5.5 4.5 0 0 1 11 0M13 3.9a2.9 2.9 0 0 1 0 5.4M15 12.5c1.8.7 3 2.2 3 4",
	"person":   "M10 3a3.3 3.3 0 1 0 0 6.6A3.3 3.3 0 0 0 10 3M3.8 17a6.2 4.8 0 0 1 12.4 0",
	"plus":     "M10 4.5v11M4.5 10h11",
	"screen":   "M4 3.5h12A1.5 1.5 0 0 1 17.5 5v7a1.5 1.5 0 0 1-1.5 1.5H4A1.5 1.5 0 0 1 2.5 12V5A1.5 1.5 0 0 1 4 3.5M10 13.5v3M6.5 16.5h7",
	"search":   "M9 3.5a5.5 5.5 0 1 0 0 11 5.5 5.5 0 0 0 0-11M13 13l3.8 3.8",
	"sign-out": "M8 3.5H4v13h4M8.5 10H17M13.8 6.5l3.4 3.5-3.4 3.5",
	"sort":     "M6.5 7.5L10 4l3.5 3.5M6.5 12.5L10 16l3.5-3.5",
	"trash":    "M3.5 5.5h13M7.5 5.5V3h5v2.5M5 5.5l.8 11.5h8.4L15 5.5M8.4 9v4.5M11.6 9v4.5",
	"up":       "M10 15.5v-11M6 8.5l4-4 4 4",
	"upload":   "M10 12.7V3.2M6.3 6.7L10 3l3.7 3.7M3.5 13.5v3h13v-3",
}

func icon(name string) (template.HTML, error) {
	strokes, known := icons[name]
	if !known {
		return "", fmt.Errorf("there is no icon %q", name)
	}
	return template.HTML(`<svg class="icon icon-` + name + `" width="18" height="18" viewBox="0 0 20 20" aria-hidden="true"><path d="` + strokes + `"/></svg>`), nil
}
