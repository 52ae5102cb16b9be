package i18n_test

import (
	"html/template"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/userkit/userkit/i18n"
)

func files(nameAndText ...string) fstest.MapFS {
	fsys := fstest.MapFS{}
	for i := 0; i < len(nameAndText); i += 2 {
		fsys[nameAndText[i]] = &fstest.MapFile{Data: []byte(nameAndText[i+1])}
	}
	return fsys
}

func catalog(t *testing.T, opts *i18n.Options) *i18n.Catalog {
	t.Helper()
	c, err := i18n.New(opts)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func equal[T ~string](t *testing.T, got T, want string) {
	t.Helper()
	if string(got) != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestTheLocaleDecidesAndThenTheHeader(t *testing.T) {
	c := catalog(t, nil)
	for _, tt := range []struct{ locale, header, want string }{
		{"", "", "en"},
		{"de_AT", "fr", "de"},
		{"de_DE_formal", "fr", "de"},
		{"en_US", "fr", "en"},
		{"fi", "fr-CA,en;q=0.5", "fr"},
		{"", "en;q=0.3, ja;q=0.8", "ja"},
		{"", "fi, es-MX;q=0.8, en;q=0.5", "es"},
		{"", "de;q=0, ja", "ja"},
		{"", "??, ar-EG", "ar"},
		{"", "*", "en"},
		{"pt", "", "pt-BR"},
		{"pt-PT", "", "pt-BR"},
		{"zh_CN", "", "zh-Hans"},
		{"", "zh", "zh-Hans"},
		{"", strings.Repeat("x-", 1<<20), "en"},
	} {
		if got := c.Match(tt.locale, tt.header).Tag(); got != tt.want {
			t.Errorf("Match(%q, %.40q) = %s, want %s", tt.locale, tt.header, got, tt.want)
		}
	}
	equal(t, catalog(t, &i18n.Options{Languages: []string{"de", "en"}}).Match("ja").Tag(), "de")
	equal(t, (*i18n.Catalog)(nil).Match("de").Tag(), "en")
	equal(t, c.Match("ar").Dir()+c.Match("ja").Dir(), "rtlltr")
	equal(t, c.Match("en").Name()+c.Match("de").Name(), "EnglishDeutsch")
}

func TestAHostAddsAndReplacesMessages(t *testing.T) {
	c := catalog(t, &i18n.Options{Messages: files(
		"en.json", "\uFEFF"+`{"Sign in": "Log in"}`,
		"de.json", `{"{who} likes {what}.": "{what} gefällt {who}.", "January": "Januar"}`,
		"de-AT.json", `{"January": "Jänner"}`,
		"he.json", `{"Sign in": "כניסה"}`,
	)})
	equal(t, c.Match("en").Text("Sign in"), "Log in")
	equal(t, c.Match("de-AT").Text("January"), "Jänner")
	equal(t, c.Match("de-AT").Text("{who} likes {what}.", "Ann", "{who}"), "{who} gefällt Ann.")
	equal(t, c.Match("de").Text("No {such} message", "known"), "No known message")
	equal(t, c.Match("he").Dir()+c.Match("he").Name(), "rtlhe")
}

func TestPluralsFollowTheLanguage(t *testing.T) {
	const cats = "{count} cat|{count} cats"
	c := catalog(t, &i18n.Options{Messages: files(
		"ar.json", `{"`+cats+`": {"zero": "0", "one": "1", "two": "2", "few": "few {count}", "many": "many {count}", "other": "other {count}"}}`,
		"fr.json", `{"`+cats+`": {"one": "{count} chat", "other": "{count} chats"}}`,
	)})
	for n, want := range map[int]string{0: "0", 1: "1", 2: "2", 7: "few 7", 11: "many 11", 100: "other 100", 2_000_001: "other 2,000,001", 5_000_003: "few 5,000,003"} {
		equal(t, c.Match("ar").Text(cats, n), want)
	}
	equal(t, c.Match("fr").Text(cats, 0), "0 chat")
	equal(t, c.Match("en").Text(cats, 0), "0 cats")
	equal(t, c.Match("ja").Text(cats, uint8(1)), "1 cat")
	equal(t, c.Match("en").Text("this|that"), "this|that")
}

func TestHTMLEscapesAllButMarkup(t *testing.T) {
	l := catalog(t, &i18n.Options{Messages: files("de.json", `{"{a} and {b}": "<i>{a} & {b}"}`)}).Match("de")
	equal(t, l.HTML("{a} and {b}", `<x ">`, template.HTML("<b>y</b>")), "&lt;i&gt;&lt;x &#34;&gt; &amp; <b>y</b>")
}

func TestNumbersAndDates(t *testing.T) {
	c, at := catalog(t, nil), time.Date(2026, 3, 4, 15, 6, 0, 0, time.UTC)
	for tag, want := range map[string]string{
		"en": "4 Mar 2026, 15:06 -123,456", "de": "4. März 2026, 15:06 -123.456",
		"fr": "4 mars 2026, 15:06 -123\u202f456", "ja": "2026年3月4日 15:06 -123,456",
	} {
		equal(t, c.Match(tag).DateTime(at)+" "+c.Match(tag).Number(-123456), want)
	}
	equal(t, i18n.English().Text("{a}, {b}, {c}", at, 119*time.Minute, 1234567), "4 Mar 2026, 1 hour, 1,234,567")
}

func TestFinishedMessagesAreRecognized(t *testing.T) {
	c := catalog(t, &i18n.Options{Messages: files("de.json", `{
		"the shop is shut": "der Laden ist zu",
		"must name {thing}": "muss {thing} nennen",
		"must name {count} pets (or {thing})": {"one": "muss ein Tier nennen (oder {thing})", "other": "muss {count} Tiere nennen (oder {thing})"}
	}`, "ja.json", `{"the shop is shut": "閉店中です"}`)})
	de := c.Match("de")
	equal(t, de.Error("the shop is shut"), "Der Laden ist zu.")
	equal(t, de.FieldError("Feld", "must name 1 pets (or a fish)"), "Feld: muss ein Tier nennen (oder a fish).")
	equal(t, de.FieldError("Feld", "must name 2000 pets (or x)"), "Feld: muss 2.000 Tiere nennen (oder x).")
	equal(t, de.FieldError("Feld", "must name {count}"), "Feld: muss {count} nennen.")
	equal(t, c.Match("ja").Error("the shop is shut"), "閉店中です。")
	equal(t, c.Match("ja").Error("never heard of"), "Never heard of.")
	equal(t, i18n.English().FieldError("email", "is odd!"), "Email is odd!")
}

func TestMistakesAreNamed(t *testing.T) {
	for want, opts := range map[string]i18n.Options{
		"de.json: line 2":          {Messages: files("de.json", "{\n\"a\" \"b\"}")},
		"one JSON object":          {Messages: files("de.json", `[]`)},
		"not named by a language":  {Messages: files("german.json", `{}`)},
		"use fs.Sub":               {Messages: files("messages/de.json", `{}`)},
		"lacks {name}":             {Messages: files("de.json", `{"Hi {name}": "Hallo"}`)},
		"has {nam}":                {Messages: files("de.json", `{"Hi {name}": "Hallo {nam}"}`)},
		"is empty":                 {Messages: files("de.json", `{"Hi": ""}`)},
		`"other" is missing`:       {Messages: files("de.json", `{"{count}": {"one": "x"}}`)},
		"none of the plural forms": {Messages: files("de.json", `{"{count}": {"single": "x"}}`)},
		"need a message with":      {Messages: files("de.json", `{"a": {"one": "x", "other": "y"}}`)},
		"twelve names":             {Messages: files("de.json", `{"@months": "a|b"}`)},
		"no such setting":          {Messages: files("de.json", `{"@moths": "a"}`)},
		"the placeholders of":      {Messages: files("de.json", `{"@date": "{day}"}`)},
		"no messages for fi":       {Languages: []string{"en", "fi"}},
		"not a language tag":       {Languages: []string{"Deutsch!"}},
		"listed twice":             {Languages: []string{"de", "de"}},
	} {
		if _, err := i18n.New(&opts); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestAWaitIsWordedAndNeverUnderstated(t *testing.T) {
	de := catalog(t, nil).Match("de")
	for wait, want := range map[string]string{"1s": "1 Sekunde", "1m4s": "2 Minuten", "59m1s": "1 Stunde"} {
		equal(t, de.Error("too many attempts; try again in "+wait), "Zu viele Versuche; versuchen Sie es in "+want+" erneut.")
	}
}

func TestTheEndOfASuspensionIsWrittenInTheLanguage(t *testing.T) {
	c := catalog(t, nil)
	const suspended = "this account is suspended until 2030-10-03 15:04 UTC"
	equal(t, c.Match("ja").Error(suspended), "このアカウントは 2030年10月3日 15:04 UTC まで停止されています。")
	equal(t, c.Match("de").Error(suspended+": spam: 12:00"), "Dieses Konto ist bis 3. Okt. 2030, 15:04 UTC gesperrt: spam: 12:00.")
	equal(t, c.Match("de").Error("this account is suspended until further notice"), "Dieses Konto ist bis further notice gesperrt.")
}
