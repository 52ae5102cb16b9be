package totp

import (
	"strings"
	"unicode"
)

// Digits returns a typed numeric code in ASCII digits, without its spaces and
// dashes. It returns "" if the text has anything else in it.
func Digits(typed string) string {
	code := withoutSeparators(typed)
	if strings.Trim(code, "0123456789") != "" {
		return ""
	}
	return code
}

// withoutSeparators undoes what keyboards and copying do to a code. It drops
// spaces, dashes and invisible marks, and turns full-width letters and the
// digits of other scripts into ASCII.
func withoutSeparators(typed string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.In(r, unicode.White_Space, unicode.Dash, unicode.Cf), r == 'ー': // a Japanese keyboard's hyphen key
			return -1
		case unicode.IsDigit(r):
			return '0' + digitValue(r)
		case '！' <= r && r <= '～':
			return r - '！' + '!'
		}
		return r
	}, typed)
}

// digitValue relies on Unicode's promise that digits come in runs from 0 to 9.
func digitValue(digit rune) rune {
	first := digit
	for unicode.IsDigit(first - 1) {
		first--
	}
	return (digit - first) % 10
}
