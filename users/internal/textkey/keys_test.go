package textkey

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/collate"
	"golang.org/x/text/language"
	"golang.org/x/text/unicode/norm"
)

func TestSpellingsOfOneLoginShareAKey(t *testing.T) {
	seen := map[string]string{}
	for _, spellings := range [][]string{
		{"ida@bücher.example", "IDA@BÜCHER.example", "ida@xn--bcher-kva.example", "ida@XN--BCHER-KVA.example", "ida@bu\u0308cher。example"},
		{"ida@bucher.example"},
		{"a@straße.de", "a@xn--strae-oqa.de"},
		{"a@strasse.de", "a@STRASSE.de", "a@ｓtrasse.de"},
		{"straße@x.de", "strasse@x.de"},
		{"a@σοφος.gr"},
		{"a@σοφοσ.gr", "a@ΣΟΦΟΣ.gr"},
		{"a@my_host.bücher.example", "a@my_host.xn--bcher-kva.example"},
		{"a@xn--.example"},
		{"a@xn--0.example", "A@XN--0.example"},
		{"xn--bcher-kva"},
		{"bücher"},
		{"ᏣᎳᎩ", "ꮳꮃꭹ", "Ꮳꮃꭹ"},
		{"Ᏸ", "ᏸ"},
	} {
		key := Login(spellings[0])
		if other, ok := seen[key]; ok {
			t.Errorf("%q and %q share a key", other, spellings[0])
		}
		seen[key] = spellings[0]
		for _, login := range spellings {
			if got := Login(login); got != key {
				t.Errorf("%q has the key %q, and %q has %q", login, got, spellings[0], key)
			}
			if !slices.Contains(StoredLogins(login), firstLogin(login)) {
				t.Errorf("%q isn't looked for under the first release's key", login)
			}
		}
	}
}

func TestAnExactKeyIgnoresOnlyTheCaseThatNeverCounted(t *testing.T) {
	if ExactLogin("IDA@BÜCHER.example") != ExactLogin("ida@bücher.example") {
		t.Error("the case of Latin letters counts")
	}
	if ExactLogin("ᏣᎳᎩ") == ExactLogin("ꮳꮃꭹ") || ExactLogin("ida@bücher.example") == ExactLogin("ida@xn--bcher-kva.example") {
		t.Error("two spellings share an exact key")
	}
	if n := len(ExactLogin(strings.Repeat("é", 700))); n > MaxLoginBytes {
		t.Errorf("a key has %d bytes", n)
	}
}

func TestCollatedSortsAsTheRootCollation(t *testing.T) {
	letters := []rune("aAbzZ09 -_'.~éÉèñßæøЄІЯаєїΩאع山田𠀀が각😀\u0301þʒ")
	random := rand.New(rand.NewPCG(1, 1))
	text := func() string {
		runes := make([]rune, random.IntN(4))
		for i := range runes {
			runes[i] = letters[random.IntN(len(letters))]
		}
		return "n" + string(runes)
	}
	root, buffer := collate.New(language.Und, collate.IgnoreCase), new(collate.Buffer)
	for range 20_000 {
		a, b := text(), text()
		buffer.Reset()
		key, want := Collated(a), slices.Compare(root.KeyFromString(buffer, a), root.KeyFromString(buffer, b))
		if got := cmp.Compare(key, Collated(b)); got != want || !utf8.ValidString(key) || strings.Contains(key, "\x00") {
			t.Fatalf("%q (%q) compares to %q as %d, want %d", a, key, b, got, want)
		}
	}
	if !slices.IsSortedFunc([]string{"aaron", "Åsa", "Zoe", "Ева", "Єва", "Іван", "Яна"}, func(a, b string) int {
		return cmp.Compare(Collated(a), Collated(b))
	}) {
		t.Error("names are out of order")
	}
}

func TestWordsFindNamesAsPeopleTypeThem(t *testing.T) {
	finds := func(search, name string) bool {
		keys := Fold(name) + "\x00" + JoinedName(name)
		return !slices.ContainsFunc(Words(search), func(word string) bool { return !strings.Contains(keys, word) })
	}
	for name, searches := range map[string][]string{
		"John Q. Public":   {"john public", " public,\tJOHN  q. "},
		"Ann van der Berg": {"van der Berg, Ann"},
		"Shaun O’Neil":     {"o'neil", "oneil", "o’neil", "O´Neil", "o neil"},
		"Shaun ONeil":      {"o'neil"},
		"Jean-Luc Picard":  {"jean luc", "jean-luc", "jeanluc"},
		"Jean Luc":         {"jean–luc"},
		"J.R.R. Tolkien":   {"jrr tolkien", "j. r. r."},
		"太郎 山田":            {"山田太郎", "太郎山田", "山田　太郎"},
		"민준 김":             {"김민준"},
		"佐々木 花子 (Hanako)":  {"佐々木花子 hanako"},
		"David 大衛 陳":       {"陳大衛"},
	} {
		for _, search := range searches {
			if !finds(search, name) {
				t.Errorf("%q doesn't find %q", search, name)
			}
		}
	}
	for search, name := range map[string]string{"o'neil": "Neil Young", "ann": "Ivan Novak", "john public": "John Smith"} {
		if finds(search, name) {
			t.Errorf("%q finds %q", search, name)
		}
	}
	if words := Words(" ,.'- \x00"); len(words) > 0 {
		t.Errorf("punctuation has the words %q", words)
	}
}

func TestASlugOfManyMarksIsItsOwnSlug(t *testing.T) {
	for _, mark := range []string{"\u20d0", "\u0f72", "\u0f73", "\u3099", "\u093c\u094d"} {
		for n := range 70 {
			slug := Slug("a" + strings.Repeat(mark, n) + "b")
			if strings.ContainsFunc(norm.NFC.String(slug), IsInvisible) || Slug(slug) != slug {
				t.Fatalf("%d of %+q make the slug %+q, and that %+q", n, mark, slug, Slug(slug))
			}
		}
	}
}
