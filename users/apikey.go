package users

import (
	"context"
	"slices"
	"time"

	"github.com/google/uuid"
)

// KeyPrefix starts every API key, so that people and scanners can tell one.
const KeyPrefix = "ukk_"

// MaxKeys is the most API keys that one user can have.
const MaxKeys = 100

// A Key is an API key. Its token is shown once, by [Service.CreateKey].
type Key struct {
	ID           uuid.UUID
	Name         string
	App          string
	Capabilities []string // nil if the key has all of its owner's
	CreatedAt    time.Time
	ExpiresAt    time.Time // zero if never
	LastUsedAt   time.Time // to the minute; zero if never
	Client       Client    // where it was last used
}

// A NewKey is the input of [Service.CreateKey].
type NewKey struct {
	Name string // required
	App  string // optional: an id of the program that the key is for

	// Capabilities, if not nil, narrows the key to these, which the owner must
	// hold. The key loses any that the owner loses. With an empty slice it can
	// only read and edit the owner's profile.
	Capabilities []string

	ExpiresAt time.Time // if zero, never
}

// A CreatedKey is a new API key with its token.
type CreatedKey struct {
	Key
	Token Secret // for [Service.Authenticate]; only its SHA-256 is stored
}

// A KeyPatch is the input of [Service.UpdateKey]. A nil field is left alone.
type KeyPatch struct {
	Name *string
}

func (c *credential) apiKey() Key {
	return Key{
		ID: publicID(c.Key), Name: c.Name, App: c.App, Capabilities: c.Capabilities, CreatedAt: c.CreatedAt,
		ExpiresAt: c.ExpiresAt, LastUsedAt: c.UsedAt, Client: Client{Addr: c.Addr, UserAgent: c.UserAgent},
	}
}

// CreateKey makes an API key for a user: oneself, or with [CapEditUsers]
// another. A key can't make keys. It fails with [ErrForbidden], [ErrNotFound],
// [ErrInvalid], and [ErrConflict] beyond [MaxKeys] or if the user isn't active.
func (s *Service) CreateKey(ctx context.Context, actor Actor, ref Ref, n NewKey) (CreatedKey, error) {
	if actor.through(kindKey) {
		return CreatedKey{}, refuse(ErrForbidden, "an API key can't make keys; sign in")
	}
	token := newToken(KeyPrefix)
	c := credential{
		Credential: Credential{Kind: kindKey, Key: tokenKey(token), ExpiresAt: asStored(n.ExpiresAt)},
		details:    details{Name: trimSpaces(n.Name), App: trimSpaces(n.App)},
	}
	if n.Capabilities != nil {
		c.Capabilities = append([]string{}, tidyLabels(n.Capabilities)...)
	}
	err := s.writeAs(ctx, actor, ref, CapEditUsers, func(t *txn) error {
		u, keys, err := t.liveCredentials(t.ctx, t.tx, t.actor, ref, kindKey)
		if err != nil {
			return err
		}
		c.UserID, c.CreatedAt = u.ID, t.at
		switch err := t.validateKey(&c, &u); {
		case err != nil:
			return err
		case u.Status != StatusActive:
			return refuse(ErrConflict, "the user is %s, so a key would not work", u.Status)
		case len(keys) >= MaxKeys:
			return refuse(ErrConflict, "a user can have at most %d API keys; revoke one first", MaxKeys)
		}
		if err := t.putCredential(c); err != nil {
			return err
		}
		return t.recordAction(ActionCreateKey, &u)
	})
	if err != nil {
		return CreatedKey{}, err
	}
	return CreatedKey{Key: c.apiKey(), Token: token}, nil
}

func (t *txn) validateKey(c *credential, owner *User) error {
	var f faults
	validateKeyName(&f, c.Name)
	f.checkText(named("app"), c.App, MaxLabelLength, identifierProblem)
	f.checkLabels(named("capabilities"), c.Capabilities)
	held := t.roles.powersOf(owner)
	if i := slices.IndexFunc(c.Capabilities, func(capability string) bool { return !held.can(capability) }); i >= 0 {
		f.add("capabilities", CodeInvalid, "has %q, which the key's owner doesn't hold", cut(c.Capabilities[i], MaxLabelLength))
	}
	if c.expiredAt(t.at) || c.ExpiresAt.Year() > 9999 {
		f.add("expires_at", CodeInvalid, "must be in the future, and before the year 10000")
	}
	return f.err()
}

func validateKeyName(f *faults, name string) {
	if name == "" {
		f.add("name", CodeRequired, "is required")
	}
	f.checkText(named("name"), name, MaxLabelLength, displayProblem)
}

// Keys returns a user's API keys that have not expired, oldest first. It is
// allowed and refused as [Service.Sessions] is.
func (s *Service) Keys(ctx context.Context, actor Actor, ref Ref) ([]Key, error) {
	_, list, err := s.liveCredentials(ctx, s.reader(ctx), actor, ref, kindKey)
	return mapped(list, func(c credential) Key { return c.apiKey() }), err
}

// UpdateKey renames one of a user's API keys. It fails with [ErrForbidden],
// [ErrNotFound] and [ErrInvalid].
func (s *Service) UpdateKey(ctx context.Context, actor Actor, ref Ref, id uuid.UUID, p KeyPatch) (Key, error) {
	var key Key
	err := s.writeAs(ctx, actor, ref, CapEditUsers, func(t *txn) error {
		u, keys, err := t.liveCredentials(t.ctx, t.tx, t.actor, ref, kindKey)
		if err != nil {
			return err
		}
		i := slices.IndexFunc(keys, func(c credential) bool { return publicID(c.Key) == id })
		if i < 0 {
			return errNoSessionOrKey()
		}
		c := keys[i]
		if p.Name != nil {
			c.Name = trimSpaces(*p.Name)
		}
		key = c.apiKey()
		var f faults
		if validateKeyName(&f, c.Name); len(f) > 0 || c.Name == keys[i].Name {
			return f.err()
		}
		if err := t.putCredential(c); err != nil {
			return err
		}
		return t.recordAction(ActionRenameKey, &u)
	})
	if err != nil {
		return Key{}, err
	}
	return key, nil
}

// RevokeKey removes one of a user's API keys, or fails with [ErrNotFound].
func (s *Service) RevokeKey(ctx context.Context, actor Actor, ref Ref, id uuid.UUID) error {
	_, err := s.revoke(ctx, actor, ref, kindKey, &id)
	return err
}

// RevokeKeys removes all of a user's API keys, and returns how many there were.
func (s *Service) RevokeKeys(ctx context.Context, actor Actor, ref Ref) (int, error) {
	return s.revoke(ctx, actor, ref, kindKey, nil)
}
