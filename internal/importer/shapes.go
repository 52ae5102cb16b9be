package importer

import (
	"cmp"
	"encoding/base64"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/userkit/userkit/users"
)

// A shape is what a cell under "password" looks like. Far more is taken for a hash
// than can be verified, so that such a hash is refused and doesn't become the password.
type shape int

const (
	textShape          shape = iota // what a person would choose
	shortShape                      // a hash of DES crypt or of old MySQL, or by chance a generated password
	randomShape                     // a digest in base64, or a long generated password
	hashShape                       // surely a hash
	labelledPlainShape              // a password behind a label that says so
	markerShape                     // no password
	shapeCount
)

var (
	// labelledHash starts with the name of its scheme, or with ASP.NET's version.
	labelledHash = regexp.MustCompile(`^(U?\$(P|H|S|wp|[1567y]|2[abxy]?|apr1|argon2(i|d|id)|scrypt|pbkdf2[-a-z0-9]*)\$\S{8}` +
		`|\$[-\w,=]{1,24}\$\S+\$\S{16}` +
		`|(pbkdf2_\w+|argon2|bcrypt|bcrypt_sha256|scrypt|sha\d+|md5|crypt)\$\S{12}|(pbkdf2|scrypt):[:a-z0-9]+\$\S{8}` +
		`|AQAAAA\S{40}|_[./0-9A-Za-z]{18}[.26AEIMQUYcgkosw]$` +
		`|\{[A-Za-z][-\w.@]{1,31}\}\S{8}|\{[A-Z][-A-Z0-9_.]{2,31}\}\S*$)`)

	labelledPlain = regexp.MustCompile(`^(?i:\{(noop|plain|clear|cleartext|plaintext)\})`)

	// The last of DES crypt's 13 characters holds only four bits.
	desCrypt = regexp.MustCompile(`^[./0-9A-Za-z]{12}[.26AEIMQUYcgkosw]$`)

	oldMySQL = regexp.MustCompile(`^[0-9a-f]{16}$`)

	djangoUnusable = regexp.MustCompile(`^!([[:alnum:]]{40})?$`)

	// A "!" before a hash locks it, and some labels send the check to another server.
	markerForm = regexp.MustCompile(`^(?i:(\{crypt\})?(!+|\*(lk|np|locked)\*|\*$)(\$.*|\*)?|\{crypt\}(x|np)?|\{none\}|\{(sasl|kerberos|k5key|unix|radius)\}.*|x+|-+|\?+)$`)

	shoutedMarker = regexp.MustCompile(`^([A-Z][A-Z_ :-]*|[<\[(!*#_].*[>\])!*#_])$`)
)

// markers are squeezed. Moodle writes the first ones, and Firebase the base64 of "REDACTED".
var markers = strings.Fields(`notcached authpasswordnotcached restored tobegenerated ukvequnuruq na nopassword nopass notset unusablepassword
	nologin externalauth true false`)

// A phrase such as "no password set" or SSO_ONLY is a marker if it has one of the
// markerWords, and otherwise only fillerWords.
var (
	markerWords = strings.Fields(`no not none null nil unset empty missing undefined unknown unusable invalid expired required pending
		locked disabled deleted blocked banned suspended inactive deactivated passwordless
		external externally federated sso ldap oauth oauth2 oidc openid saml kerberos social
		redacted filtered hidden masked removed encrypted hashed`)
	fillerWords = strings.Fields(`a an is has be by via in only use uses used user account password passwd pass pwd hash login sign
		auth authentication authenticated provider managed set reset cached stored available applicable exported local google github`)
)

func isMask(text string) bool { return strings.Trim(text, "*•●") == "" }

func isMarker(text string) bool {
	const longest = 40
	if len(text) <= longest && (slices.Contains(markers, squeeze(text)) || isMarkerPhrase(text)) {
		return true
	}
	return strings.ContainsRune("{!*xX-?", rune(text[0])) && markerForm.MatchString(text)
}

func isMarkerPhrase(text string) bool {
	var first, last string
	marks := false
	for word := range strings.FieldsFuncSeq(strings.ToLower(text), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }) {
		if slices.Contains(markerWords, word) {
			marks = true
		} else if !slices.Contains(fillerWords, word) {
			return false
		}
		first, last = cmp.Or(first, word), word
	}
	if strings.HasPrefix(last, "pass") && last != "passwordless" { // "hidden password" is one, and "no password" is none
		return slices.Contains([]string{"no", "not", "unusable", "invalid"}, first)
	}
	return marks
}

func (r *reader) isHostScheme(text string) bool {
	return slices.ContainsFunc(r.config.Password.Schemes, func(s users.HashScheme) bool { return strings.HasPrefix(text, s.Prefix) })
}

// shapeOf takes a trimmed cell.
func (r *reader) shapeOf(text string) shape {
	switch {
	case r.isHostScheme(text):
		return hashShape
	case isMask(text) || isMarker(text) || text[0] == '!' && djangoUnusable.MatchString(text) || isNull(text):
		return markerShape
	case text[0] == '{' && labelledPlain.MatchString(text):
		return labelledPlainShape
	case labelledHash.MatchString(text) || decodedHash(text) != "":
		return hashShape
	case len(text) == 13 && desCrypt.MatchString(text) && looksRandom(text), len(text) == 16 && oldMySQL.MatchString(text):
		return shortShape
	}
	// A hash's parts have signs between them, which no alphabet of base64 has.
	found := textShape
	for part := range strings.FieldsFuncSeq(text, func(r rune) bool { return strings.ContainsRune(`$:;,|#*{}"\ `, r) }) {
		found = max(found, shapeOfPart(part))
	}
	return found
}

const (
	digits       = "0123456789"
	hexDigits    = digits + "abcdefABCDEF"
	base64Digits = digits + "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ+/._-="
)

// shapeOfPart looks for at least 16 bytes in hex or base64.
func shapeOfPart(part string) shape {
	inHex := strings.TrimPrefix(strings.TrimPrefix(part, "0"), "x") // SQL Server's 0x and PostgreSQL's \x
	isHex := strings.Trim(inHex, hexDigits) == ""
	switch {
	case isHex && len(part) >= 32:
		return hashShape
	case len(part) < 22 || strings.Trim(part, base64Digits) != "":
		return textShape
	case strings.HasSuffix(part, "=") && len(part)%4 == 0, len(part) >= 40 && looksRandom(part), hasLongHex(part):
		return hashShape
	case len(part) >= 27 && looksRandom(part):
		return randomShape
	}
	return textShape
}

// hasLongHex finds a digest in such forms as "md5" and its hex, or SALT.HEX.
func hasLongHex(text string) bool {
	run := 0
	for i := range len(text) {
		if run++; strings.IndexByte(hexDigits, text[i]) < 0 {
			run = 0
		}
		if run == 32 {
			return true
		}
	}
	return false
}

// looksRandom tells base64 from words with capitals. In base64 four characters
// in ten are capitals, and at nearly every second one the kind of character changes.
func looksRandom(text string) bool {
	var capitals, small, turns int
	var last rune // 'a', 'A' or '0', for the kind of the character before
	for _, c := range text {
		kind := '0'
		switch {
		case c >= 'a' && c <= 'z':
			kind, small = 'a', small+1
		case c >= 'A' && c <= 'Z':
			kind, capitals = 'A', capitals+1
		case c == '-' || c == '_' || c == '.': // as between the words of a phrase
			continue
		}
		if last != 0 && kind != last && (last != 'A' || kind != 'a') { // a word may start with a capital
			turns++
		}
		last = kind
	}
	return capitals > 0 && small > 0 && 2*(capitals+turns) >= len(text)
}

// decodedHash returns the labelled hash that text has in base64, as LDAP's tools
// print it, or "".
func decodedHash(text string) string {
	if !strings.HasPrefix(text, "e") && !strings.HasPrefix(text, "J") { // the base64 of "{" and of "$"
		return ""
	}
	if decoded, err := base64.StdEncoding.DecodeString(text); err == nil && labelledHash.Match(decoded) {
		return string(decoded)
	}
	return ""
}
