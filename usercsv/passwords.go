package usercsv

import (
	"encoding/base64"
	"regexp"
	"slices"
	"strings"

	"github.com/userkit/userkit/users"
)

var (
	// hashStart knows more schemes than can be verified, so that a hash of those
	// is refused rather than made the password.
	hashStart = regexp.MustCompile(`^(\$(P|H|S|wp|[1567y]|2[abxy]?|apr1|argon2(i|d|id)|scrypt|pbkdf2[-a-z0-9]*)\$` +
		`|(pbkdf2_sha\d+|argon2|bcrypt|bcrypt_sha256|scrypt|sha1|md5|crypt)\$|(pbkdf2|scrypt):[:a-z0-9]+\$` +
		`|(?i:\{(S?SHA\d*|S?MD5|CRYPT|BCRYPT|ARGON2|PBKDF2[-_A-Z0-9]*|SASL)\}))\S{8}`)
	bareDigest = regexp.MustCompile(`^([[:xdigit:]]{32}|[[:xdigit:]]{40}|[[:xdigit:]]{64}|[[:xdigit:]]{128})$`)

	// Django marks a user who has no password in this way.
	unusablePassword = regexp.MustCompile(`^!([[:alnum:]]{40})?$`)

	// Django puts a name of its own before these standard forms.
	djangoWrapped = regexp.MustCompile(`^(?:argon2(\$argon2.*)|bcrypt\$(\$2.*))$`)
)

func (f *file) looksLikeHash(text string) bool {
	const shortest = 20
	return len(text) >= shortest && hashStart.MatchString(text) ||
		slices.ContainsFunc(f.config.Password.Schemes, func(s users.HashScheme) bool { return strings.HasPrefix(text, s.Prefix) })
}

// readPassword gets its cell untrimmed. Django and LDAP keep hashes under this title.
func readPassword(c cell, row *users.ImportRow) error {
	trimmed := trim(c.text)
	switch decoded := ldifHash(trimmed); {
	case strings.Trim(trimmed, "*•●") == "":
		c.note("has a masked password, which was read as none")
		return nil
	case decoded != "":
		c.text = decoded
		return readHash(c, row)
	case c.file.looksLikeHash(trimmed), unusablePassword.MatchString(trimmed), c.file.hasHashes && bareDigest.MatchString(trimmed):
		c.text = trimmed
		return readHash(c, row)
	case bareDigest.MatchString(trimmed):
		c.note("has what may be a bare MD5 or SHA digest, which was taken as the password itself")
	case trimmed != c.text:
		c.note("has spaces around a password, which were kept as a part of it")
	}
	row.Password = users.Secret(c.text)
	return nil
}

// ldifHash returns the hash that text has in base64, as LDAP's tools print it, or "".
func ldifHash(text string) string {
	if !strings.HasPrefix(text, "e") { // the base64 of "{"
		return ""
	}
	if decoded, err := base64.StdEncoding.DecodeString(text); err == nil && hashStart.Match(decoded) {
		return string(decoded)
	}
	return ""
}

func readHash(c cell, row *users.ImportRow) error {
	if !unusablePassword.MatchString(c.text) {
		row.PasswordHash = users.Secret(djangoWrapped.ReplaceAllString(c.text, "$1$2"))
	}
	return nil
}
