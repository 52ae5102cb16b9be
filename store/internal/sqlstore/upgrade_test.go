package sqlstore

import (
	"testing"
	"time"

	"github.com/userkit/userkit/users"
)

func TestTheFirstReleasesCredentialsFillInAUser(t *testing.T) {
	expiry := time.Date(2030, 1, 2, 0, 0, 0, 0, time.UTC)
	for _, c := range []struct {
		kind, data string
		unclaimed  bool
		pending    string
	}{
		{"password", ``, false, ""},
		{"password", `{"generation":"x"}`, false, ""},
		{"password", `{"generation":"x","unconfirmed":true}`, true, ""},
		{"verification", `{"sent_to":"Ann@example.com","replaces":"Ann@example.com"}`, false, ""},
		{"verification", `{"sent_to":"new@example.com","replaces":"ann@example.com"}`, false, "new@example.com"},
		{"verification", `{"sent_to":"new@example.com","replaces":"earlier@example.com"}`, false, ""},
	} {
		u := users.User{Email: "Ann@example.com"}
		fillFromCredential(&u, &users.Credential{Kind: c.kind, Data: []byte(c.data), ExpiresAt: expiry})
		if u.Unclaimed != c.unclaimed || u.PendingEmail != c.pending || u.PendingEmailExpiresAt.Equal(expiry) != (c.pending != "") {
			t.Errorf("a %s with %s gives %v, %q until %v", c.kind, c.data, u.Unclaimed, u.PendingEmail, u.PendingEmailExpiresAt)
		}
	}
}
