package users_test

import (
	"strings"
	"testing"

	"golang.org/x/crypto/bcrypt"

	"github.com/userkit/userkit/users"
)

func TestASlipThatBcryptCannotSeeDoesNotBecomeThePassword(t *testing.T) {
	start := users.Secret(strings.Repeat("a long phrase, ", 5)[:72])
	hash := must(bcrypt.GenerateFromPassword([]byte(start), bcrypt.MinCost))(t)
	s := newSite(t, users.Config{})
	must(s.importAs(users.System, users.ImportOptions{}, users.ImportRow{
		User: users.User{Username: "ann"}, Given: users.FieldUsername, PasswordHash: users.Secret(hash),
	}))(t)

	equal(t, s.try(anonymous, "ann", start+"with a slip"), nil)
	equal(t, s.try(anonymous, "ann", start+"the real end"), nil)
	is(t, s.try(anonymous, "ann", start[:71]), users.ErrUnauthenticated)
	for account, err := range s.Accounts(t.Context(), users.System, users.Query{Search: "ann"}) {
		equal(t, strings.HasPrefix(string(must(account, err)(t).PasswordHash), "$argon2id$"), true)
	}
}
