package totp

import (
	"crypto/rand"
	"strings"
)

// A recovery code has 24 characters of Crockford's base32, which leaves out the
// letters that look like digits. That is 120 bits, enough to be stored under a
// fast hash with no salt.
const (
	recoveryAlphabet = "0123456789abcdefghjkmnpqrstvwxyz"
	recoveryLength   = 24
	recoveryGroup    = 4
)

var lookAlikes = strings.NewReplacer("o", "0", "i", "1", "l", "1")

// NewRecoveryCode returns a random code such as 7k2m-x9qd-04hv-trc8-ne5w-b3za.
func NewRecoveryCode() string {
	code := make([]byte, recoveryLength)
	_, _ = rand.Read(code) // it never fails
	for i, random := range code {
		code[i] = recoveryAlphabet[int(random)%len(recoveryAlphabet)]
	}
	return grouped(string(code))
}

// ReadRecoveryCode returns a typed code as [NewRecoveryCode] spelled it, or ""
// if it is no recovery code. Letter case, spaces and dashes don't matter, O is
// read as zero, and I and L as one.
func ReadRecoveryCode(typed string) string {
	code := lookAlikes.Replace(strings.ToLower(withoutSeparators(typed)))
	if len(code) != recoveryLength || strings.Trim(code, recoveryAlphabet) != "" {
		return ""
	}
	return grouped(code)
}

func grouped(code string) string {
	var groups []string
	for ; code != ""; code = code[recoveryGroup:] {
		groups = append(groups, code[:recoveryGroup])
	}
	return strings.Join(groups, "-")
}
