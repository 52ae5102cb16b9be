package sqltest

import (
	"crypto/hmac"
	"crypto/sha1"
	"encoding/base32"
	"encoding/binary"
	"fmt"
	"os"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/userkit/userkit/users"
)

// AppCode returns what an authenticator app with a seed shows at a time (RFC 6238).
func AppCode(t *testing.T, seed users.Secret, at time.Time) users.Secret {
	mac := hmac.New(sha1.New, value(base32.StdEncoding.WithPadding(base32.NoPadding).DecodeString(string(seed)))(t))
	Must(t, binary.Write(mac, binary.BigEndian, at.Unix()/30))
	sum := mac.Sum(nil)
	return users.Secret(fmt.Sprintf("%06d", binary.BigEndian.Uint32(sum[sum[len(sum)-1]&0xf:])&0x7fffffff%1_000_000))
}

// documentedKind finds a kind of credential in the manual's table, which a test of
// package users keeps complete.
var documentedKind = regexp.MustCompile("(?m)^\\|[^|]*\\(`(\\w+)`\\) \\|")

// WantEveryKind fails the test unless r holds each kind of credential that the page
// security.md lists, at path, apart from those that are left out.
func WantEveryKind(t *testing.T, r users.Reader, path string, leftOut ...string) {
	t.Helper()
	var stored, documented []string
	for _, c := range value(r.Credentials(t.Context(), users.CredentialSelection{}))(t) {
		stored = append(stored, c.Kind)
	}
	for _, match := range documentedKind.FindAllSubmatch(value(os.ReadFile(path))(t), -1) {
		if kind := string(match[1]); !slices.Contains(leftOut, kind) {
			documented = append(documented, kind)
		}
	}
	slices.Sort(documented)
	wantEqual(t, "the kinds of credential", slices.Compact(stored), documented)
}
