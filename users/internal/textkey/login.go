package textkey

import (
	"crypto/sha256"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/net/idna"
)

// MaxLoginBytes is the length of the longest login key that a store must index.
const MaxLoginBytes = 1999

const accentSeparator = "\x01"

// Login returns the key of a username or an email. It ignores letter case and
// Unicode representation, and takes the domain of an address as DNS does. Accents
// count, but the key starts with the text without them, so that it also serves
// for sorting and searching.
func Login(login string) string {
	login = strings.TrimSpace(login)
	if IsPlainLogin(login) {
		return strings.ToLower(login)
	}
	if local, ascii, readable, ok := splitAddress(login); ok {
		return withBareForm(Fold(local+readable), caseless(local)+ascii)
	}
	exact := caseless(login)
	return withBareForm(WithoutAccents(exact), exact)
}

func withBareForm(bare, exact string) string {
	if bare == exact {
		return exact
	}
	return bare + accentSeparator + exact
}

// Unaccented returns the first part of a [Login] key: the text without accents.
func Unaccented(loginKey string) string {
	bare, _, _ := strings.Cut(loginKey, accentSeparator)
	return bare
}

// IsPlainLogin reports whether a login's key is just its lower case, as it is in
// every release and under every version of Unicode.
func IsPlainLogin(login string) bool {
	return IsPlainASCII(login) && (!strings.Contains(login, "--") || !strings.Contains(strings.ToLower(login), "xn--"))
}

// domains maps as browsers do: ß and ς are letters of their own. It allows the
// underscores and hyphens that addresses have in practice.
var domains = idna.New(idna.MapForLookup(), idna.Transitional(false), idna.StrictDomainName(false), idna.CheckHyphens(false))

// maxDomainBytes is far more than any domain has. Encoding takes quadratic time.
const maxDomainBytes = 1024

// splitAddress returns an address up to and including its @, and its domain in
// both spellings. It returns false for text that has no valid domain.
func splitAddress(login string) (local, ascii, readable string, ok bool) {
	start := strings.LastIndexByte(login, '@') + 1
	if start == 0 || len(login)-start > maxDomainBytes {
		return "", "", "", false
	}
	ascii, err := domains.ToASCII(Storable(login[start:]))
	if err == nil {
		readable, err = domains.ToUnicode(ascii)
	}
	return login[:start], ascii, readable, err == nil
}

// ExactLogin returns the key of a login that must be told from others with the
// same [Login] key. It is that key, followed by a digest of the spelling in control
// characters, which no search holds.
func ExactLogin(login string) string {
	const digits = 16
	key := []byte(Cut(Login(login), MaxLoginBytes-len(accentSeparator)-digits) + accentSeparator)
	sum := sha256.Sum256([]byte(Spelling(login)))
	for _, b := range sum[:digits] {
		key = append(key, 0x18|b&7)
	}
	return string(key)
}

// Spelling returns a login without the case of Latin, Greek and Cyrillic letters,
// which has never told two accounts apart.
func Spelling(login string) string {
	const endOfCyrillic = 0x0530
	return strings.Map(func(r rune) rune {
		if r < endOfCyrillic {
			return unicode.ToLower(r)
		}
		return r
	}, strings.TrimSpace(login))
}

// StoredLogins returns the keys under which a store may hold a login, its [Login]
// key first. They are at most five. Besides [ExactLogin] they are those that the
// first release made, since a store that was written for it still has them.
func StoredLogins(login string) []string {
	login = strings.TrimSpace(login)
	keys := []string{Login(login)}
	if IsPlainLogin(login) {
		return keys
	}
	others := []string{ExactLogin(login), firstLogin(login)}
	if local, ascii, readable, ok := splitAddress(login); ok {
		others = append(others, firstLogin(caseless(local)+ascii), firstLogin(caseless(local)+readable))
	} else {
		others = append(others, firstLogin(caseless(login)))
	}
	for _, key := range others {
		if key != "" && !slices.Contains(keys, key) {
			keys = append(keys, key)
		}
	}
	return keys
}

// firstLogin is [Login] as the first release had it.
func firstLogin(login string) string {
	exact := caseFolded(login)
	return withBareForm(WithoutAccents(exact), exact)
}
