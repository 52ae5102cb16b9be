package users_test

import (
	"testing"

	"github.com/userkit/userkit/users"
)

func TestPaddedPasswordsAreRefused(t *testing.T) {
	s := newSite(t, users.Config{Password: users.PasswordPolicy{MinLength: 15}})
	id := s.create(users.NewUser{Username: "AnnSmith", Email: "smithy77@example.com", Password: password}).ID
	for _, weak := range []users.Secret{"PasswordPassword", "aaaaaaaaaaaaaaa", "annsmith12345678", "smithy77abcdefgh"} {
		err := s.patch(users.System, id, users.Patch{Password: weak})
		blames(t, err, users.ErrInvalid, "password")
		equal(t, users.Explain(err).Fields[0].Code, users.CodeWeak)
	}
}
