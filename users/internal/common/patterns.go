package common

import (
	"slices"
	"strings"
)

// What each part of a password adds to its effective length. Any other
// character adds one.
const (
	worthRepeat = 0 // more of what came just before, as in "ababab"
	worthEcho   = 1 // a copy of an earlier part
	worthRun    = 2 // neighbours in an alphabet or on a keyboard
	worthKnown  = 3 // a password on the list, or a word that a guesser knows

	shortestPart = 3

	// The search takes cubic time, and a guesser doesn't try passwords this long.
	longestExamined = 128
)

// walks are the ways in which people walk over QWERTY, QWERTZ, AZERTY and
// ЙЦУКЕН keyboards: along the rows, and down the columns.
var walks = bothWays(
	"1234567890qwertyuiopasdfghjklzxcvbnm",
	"1234567890qwertzuiopasdfghjklyxcvbnm",
	"1234567890azertyuiopqsdfghjklmwxcvbn",
	"1234567890йцукенгшщзхъфывапролджэячсмитьбю",
	"qwertyuiop[]asdfghjkl;'zxcvbnm,./",
	"01234567890123456789",
	"~!@#$%^&*()_+",
	"1qaz2wsx3edc4rfv5tgb6yhn7ujm8ik,9ol.0p;/",
	"zaq1xsw2cde3vfr4bgt5nhy6mju7",
	"qazwsxedcrfvtgbyhnujmikolp",
	"1q2w3e4r5t6y7u8i9o0p",
	"a1b2c3d4e5f6g7h8i9j0",
)

func bothWays(walks ...string) string {
	forth := strings.Join(walks, "\x00")
	back := []rune(forth)
	slices.Reverse(back)
	return forth + "\x00" + string(back)
}

// Padded reports whether a password, given in lower case, reaches minLength
// only through repeats, runs such as "abcd" and "qwerty", passwords on the list,
// and known words such as the username. With those parts counted as a few
// characters each, it must still have minLength less four, or else ten. So a
// password without such parts always passes, and a low minLength refuses only
// the plainest cases.
func Padded(lowerCased string, minLength int, known ...string) bool {
	password := []rune(lowerCased)
	return len(password) <= longestExamined && effectiveLength(password, known) < min(minLength-4, 10)
}

// effectiveLength is the least worth of any way to split the password into parts.
func effectiveLength(password []rune, known []string) int {
	least := make([]int, len(password)+1) // of each prefix
	for end := 1; end <= len(password); end++ {
		least[end] = least[end-1] + 1
		for start := range end - shortestPart + 1 {
			if least[start] < least[end] {
				least[end] = min(least[end], least[start]+worth(password[:end], start, known))
			}
		}
	}
	return least[len(password)]
}

// worth is that of the part of text from start on.
func worth(text []rune, start int, known []string) int {
	part := string(text[start:])
	switch {
	case repeats(text, start):
		return worthRepeat
	case strings.Contains(string(text[:start]), part):
		return worthEcho
	case isRun(text[start:]):
		return worthRun
	case Password(part), slices.Contains(known, part):
		return worthKnown
	}
	return len(text) - start
}

// repeats reports whether the part from start on continues what is before it,
// for one whole period at least. A pair of letters must come twice more, since
// once more is common in words such as "banana".
func repeats(text []rune, start int) bool {
	for period := 1; period <= min(start, len(text)-start); period++ {
		if (period != 2 || len(text)-start >= 4) && slices.Equal(text[start:], text[start-period:len(text)-period]) {
			return true
		}
	}
	return false
}

func isRun(part []rune) bool {
	step := part[1] - part[0]
	even := step == 1 || step == -1
	for i := 2; i < len(part) && even; i++ {
		even = part[i]-part[i-1] == step
	}
	return even || strings.Contains(walks, string(part))
}
