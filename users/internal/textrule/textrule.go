// Package textrule checks the form of a text. Each check takes a text that isn't
// empty, and returns "" or what is wrong, worded to follow the field's name.
package textrule

import (
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/userkit/userkit/users/internal/textkey"
)

// TrimSpaces removes the spaces at both ends. It leaves line breaks and tabs, so
// that the checks refuse them.
func TrimSpaces(s string) string {
	return strings.TrimFunc(s, func(r rune) bool { return r == ' ' || r >= utf8.RuneSelf && unicode.Is(unicode.Zs, r) })
}

// Identifier accepts visible characters only.
func Identifier(text string) string {
	return hiddenProblem(text, func(rune) bool { return false })
}

// Display accepts a line of text, with the joiners that some scripts and emoji need.
func Display(text string) string { return hiddenProblem(text, isJoiner) }

// Prose is [Display] with line breaks and tabs.
func Prose(text string) string {
	return hiddenProblem(text, func(r rune) bool { return r == '\n' || r == '\t' || isJoiner(r) })
}

// Login accepts an [Identifier] whose key a store can index.
func Login(text string) string {
	if problem := Identifier(text); problem != "" {
		return problem
	}
	if !textkey.IsPlainASCII(text) && len(textkey.Login(text)) > textkey.MaxLoginBytes {
		return "must be shorter"
	}
	return ""
}

// Email accepts the addresses that need no quoting, in any script.
func Email(text string) string {
	if problem := Login(text); problem != "" {
		return problem
	}
	local, domain, _ := strings.Cut(text, "@")
	if !isDotted(local, "!#$%&'*+-/=?^_`{|}~") || !isDomain(domain) {
		return "must be an address such as ann@example.com"
	}
	return ""
}

// URL accepts an http or https address, or one with no scheme.
func URL(text string) string {
	if problem := Identifier(text); problem != "" {
		return problem
	}
	const problem = "must be an http or https address, or one with no scheme such as example.com/ann"
	if strings.ContainsAny(text, `\"<>`) || strings.ContainsFunc(text, unicode.IsSpace) {
		return problem
	}
	lower := strings.ToLower(text)
	hasScheme := strings.HasPrefix(lower, "http://") || strings.HasPrefix(lower, "https://")
	if !hasScheme {
		text = "https://" + text
	}
	parsed, err := url.Parse(text)
	if err != nil || parsed.User != nil || parsed.Hostname() == "" {
		return problem
	}
	// A host without a dot needs a path, and can't have a port: else
	// "javascript:1/alert(1)" would pass.
	if hasScheme || isDomain(parsed.Hostname()) && !strings.HasSuffix(parsed.Host, ":") || isDotted(parsed.Host, "-_") && parsed.Path != "" {
		return ""
	}
	return problem
}

var localePattern = regexp.MustCompile(`^[A-Za-z]{2,8}([-_][A-Za-z0-9]{1,8})*$`)

// Locale accepts a language tag, with hyphens or underscores.
func Locale(text string) string {
	if !localePattern.MatchString(text) {
		return "must be a language tag such as en, pt-BR or de_DE"
	}
	return ""
}

// hiddenProblem refuses control and invisible characters, other than those allowed.
func hiddenProblem(text string, allowed func(rune) bool) string {
	if textkey.IsPlainASCII(text) {
		return ""
	}
	if !utf8.ValidString(text) {
		return "must be valid UTF-8"
	}
	for _, r := range text {
		hidden := unicode.IsControl(r) || textkey.IsInvisible(r) || unicode.In(r, unicode.Zl, unicode.Zp) || r == brailleBlank
		if hidden && !allowed(r) {
			return fmt.Sprintf("must have no invisible or control characters; remove %U", r)
		}
	}
	if strings.TrimSpace(textkey.WithoutAccents(text)) == "" {
		return "must have a visible character"
	}
	return ""
}

const brailleBlank = '\u2800'

// isJoiner is true of what Persian, Indic scripts and emoji need between their
// visible parts: the two joiners, variation selectors and the tags of flags.
func isJoiner(r rune) bool {
	return r == '\u200c' || r == '\u200d' || unicode.Is(unicode.Variation_Selector, r) || 0xE0020 <= r && r <= 0xE007F
}

func isDomain(text string) bool { return strings.Contains(text, ".") && isDotted(text, "-_") }

// isDotted reports whether text is words with single dots between them.
func isDotted(text, signs string) bool {
	for word := range strings.SplitSeq(text, ".") {
		if word == "" || strings.ContainsFunc(word, func(r rune) bool { return !textkey.IsWordRune(r) && !strings.ContainsRune(signs, r) }) {
			return false
		}
	}
	return true
}
