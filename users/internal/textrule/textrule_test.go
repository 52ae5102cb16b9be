package textrule

import (
	"slices"
	"testing"
)

func TestChecks(t *testing.T) {
	for name, c := range map[string]struct {
		check     func(string) string
		good, bad []string
	}{
		"Identifier": {Identifier, []string{"ann", "山田"}, []string{"a\u200db", "a\tb", "\xff", "\u0301"}},
		"Display":    {Display, []string{"a\u200db"}, []string{"a\nb", "a\u202eb"}},
		"Prose":      {Prose, []string{"a\n\tb"}, []string{"a\x00b"}},
		"Email":      {Email, []string{"a.b+c@example.com", "ida@bücher.example"}, []string{"ann", "ann@host", "a..b@example.com", "a b@example.com"}},
		"URL":        {URL, []string{"https://example.com", "example.com/ann"}, []string{"javascript:1/alert(1)", "https://a:b@example.com"}},
		"Locale":     {Locale, []string{"en", "pt-BR", "de_DE"}, []string{"e", "en US"}},
	} {
		for _, text := range append(c.good, c.bad...) {
			if problem := c.check(text); (problem == "") != slices.Contains(c.good, text) {
				t.Errorf("%s(%q) = %q", name, text, problem)
			}
		}
	}
}
