package users

import (
	"context"
	"crypto/rand"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/userkit/userkit/users/internal/common"
)

// maxPasswordBytes is more than any accepted password can take, in any form.
const maxPasswordBytes = 8 * maxPasswordLength

func normalized(password Secret) Secret { return Secret(norm.NFC.String(string(password))) }

// validatePassword checks a new password for u against the policy.
func (s *Service) validatePassword(ctx context.Context, f *faults, field string, password Secret, u *User) {
	policy := s.cfg.Password
	if len(password) <= maxPasswordBytes {
		password = normalized(password)
	}
	text := string(password)
	switch length := utf8.RuneCountInString(text); {
	case length > policy.MaxLength:
		f.add(field, CodeTooLong, "must be at most %d characters", policy.MaxLength)
	case length < policy.MinLength:
		f.add(field, CodeTooShort, "must be at least %d characters", policy.MinLength)
	case !utf8.ValidString(text):
		f.add(field, CodeInvalid, "must be valid UTF-8")
	case isLoginOf(u, text):
		f.add(field, CodeWeak, "must not be the username or the email")
	case common.Password(strings.ToLower(text)):
		f.add(field, CodeWeak, "is one of the commonest passwords; a few unrelated words make a good one")
	case policy.Check != nil:
		if err := policy.Check(ctx, password, u.Clone()); err != nil {
			f.add(field, CodeWeak, "%s", err)
		}
	}
}

func isLoginOf(u *User, text string) bool {
	key := LoginKey(text)
	return key != "" && (key == LoginKey(u.Username) || key == LoginKey(u.Email))
}

func passwordCredential(userID int64, hash Secret, about details, now time.Time) Credential {
	c := Credential{Kind: kindPassword, Key: idKey(userID), UserID: userID, Secret: hash, CreatedAt: now}
	if about.Generation != "" || about.Unconfirmed {
		c.Data = about.encode()
	}
	return c
}

// setPassword replaces a user's password, or removes it if hash is empty.
func (t *txn) setPassword(userID int64, hash Secret, about details) error {
	if hash == "" {
		return t.tx.DeleteCredential(t.ctx, kindPassword, idKey(userID))
	}
	about.Generation = rand.Text()[:16]
	return t.tx.PutCredentials(t.ctx, []Credential{passwordCredential(userID, hash, about, t.at)})
}

// confirmPassword lets the password from a sign-up open the account.
func (t *txn) confirmPassword(userID int64) error {
	password, _, err := readCredential(t.ctx, t.tx, kindPassword, idKey(userID))
	if err != nil || !password.Unconfirmed {
		return err
	}
	password.Unconfirmed = false
	return t.putCredential(password)
}
