package mail

import (
	"strings"
	"unicode/utf8"

	"golang.org/x/net/idna"
)

func isASCII(text string) bool { return utf8.RuneCountInString(text) == len(text) }

// asciiDomain spells an international domain with xn--, which every server can
// route. One that has no such spelling stays as it is, for the server to judge.
func asciiDomain(domain string) string {
	if isASCII(domain) {
		return domain
	}
	if ascii, err := idna.Lookup.ToASCII(domain); err == nil {
		return ascii
	}
	return domain
}

// unicodeDomain spells a domain for people to read.
func unicodeDomain(domain string) string {
	if unicode, err := idna.ToUnicode(domain); err == nil {
		return unicode
	}
	return domain
}

func withASCIIDomain(address string) string {
	start := strings.LastIndexByte(address, '@') + 1
	return address[:start] + asciiDomain(address[start:])
}
