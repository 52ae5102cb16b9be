package users

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/userkit/userkit/users/internal/textkey"
)

// lookUp returns the user whom ref names, without regard to who is asking.
func lookUp(ctx context.Context, r Reader, ref Ref) (u User, found bool, err error) {
	stored := ref.forStore()
	switch stored {
	case Ref{}:
		return User{}, false, nil
	case ByLogin(stored.Login):
		return findByLogin(ctx, r, ref.Login)
	case ByID(stored.ID), ByUUID(stored.UUID), BySlug(stored.Slug), ByExternalID(stored.ExternalID):
		return optionalUser(r.User(ctx, stored))
	}
	return User{}, false, refuse(ErrInvalid, "a Ref must name a user by one key only")
}

func optionalUser(u User, err error) (User, bool, error) {
	if errors.Is(err, ErrNotFound) {
		return User{}, false, nil
	}
	return u, err == nil, err
}

// findByLogin returns the user who has login as their username or email. Of several
// who have come to share its key, it prefers the one who spells it the same way.
func findByLogin(ctx context.Context, r Reader, login string) (User, bool, error) {
	login = textkey.Cut(strings.TrimSpace(login), 2*textkey.MaxLoginBytes)
	holders, err := holdersOfKeys(ctx, r, textkey.StoredLogins(login))
	// A store that never makes its keys again may have this one for another login.
	holders = slices.DeleteFunc(holders, func(u User) bool { return !isLoginOf(&u, login) })
	if err != nil || len(holders) == 0 {
		return User{}, false, err
	}
	spelling := textkey.Spelling(login)
	for _, u := range holders[1:] {
		if spelling == textkey.Spelling(u.Username) || spelling == textkey.Spelling(u.Email) {
			return u, true, nil
		}
	}
	return holders[0], true, nil
}

// holdersOfKeys returns the users outside the trash who are stored under any of
// the login keys, by ID.
func holdersOfKeys(ctx context.Context, r Reader, keys []string) ([]User, error) {
	if len(keys) == 1 && textkey.IsPlainLogin(keys[0]) {
		u, found, err := optionalUser(r.User(ctx, ByLogin(keys[0])))
		if !found {
			return nil, err
		}
		return []User{u}, nil
	}
	filter := Filter{Logins: keys, Statuses: []Status{StatusActive, StatusDisabled}}
	found, err := r.Users(ctx, Selection{Filter: filter, Limit: 2 * len(keys)})
	return found.Users, err
}

// SeparateLogins is for store authors only.
//
// SeparateLogins sets u.ExactLogins to those of u's logins whose [LoginKey] another
// user holds in r. Two accounts can come to share a key when [MatchKeysVersion]
// changes. If this is called before each changed key is stored, both stay, and
// each is found by its own spelling.
func SeparateLogins(ctx context.Context, r Reader, u *User) error {
	u.ExactLogins = 0
	for _, name := range uniqueNames(u, FieldUsername|FieldEmail) {
		if textkey.IsPlainLogin(name.login) {
			continue // its key never changes, so it was there first
		}
		holders, err := holdersOfKeys(ctx, r, []string{name.ref.Login})
		if err != nil {
			return err
		}
		if slices.ContainsFunc(holders, func(other User) bool { return other.ID != u.ID }) {
			u.ExactLogins |= name.field
		}
	}
	return nil
}
