package users

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users/internal/lists"
	"github.com/userkit/userkit/users/internal/textkey"
	"github.com/userkit/userkit/users/internal/textrule"
	"github.com/userkit/userkit/users/internal/tokens"
)

// KeyPrefix starts every API key, so that people and secret scanners can recognise one.
const KeyPrefix = "ukk_"

// MaxKeys is the most API keys that one user can have.
const MaxKeys = 100

// A Key describes an API key. Only [Service.CreateKey] ever returns its token.
type Key struct {
	ID           uuid.UUID
	Name         string
	App          string
	Capabilities []string // nil if the key has all of its owner's capabilities
	CreatedAt    time.Time
	ExpiresAt    time.Time // zero if never
	LastUsedAt   time.Time // to the minute; zero if never
	Client       Client    // where it was last used

	// MakerID is the member of staff who made the key for its owner, or 0. Such a
	// key never holds more than its maker did at the time.
	MakerID int64
}

// A NewKey is the input of [Service.CreateKey].
type NewKey struct {
	Name string // required
	App  string // optional: an id of the program that the key is for

	// Capabilities, if not nil, narrows the key to these capabilities, which the
	// owner must hold. The key loses any that the owner loses. With an empty slice,
	// all that it can do in the Service is to read and edit the owner's profile. It
	// still stands for its owner in the host's own code; see [Actor.IsNarrowed].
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

func describeKey(c credential[keyData]) Key {
	key := Key{
		ID: tokens.PublicID(c.Key), Name: c.data.Name, App: c.data.App, Capabilities: c.data.Capabilities,
		CreatedAt: c.CreatedAt, ExpiresAt: c.ExpiresAt, LastUsedAt: c.UsedAt, Client: c.data.client(),
	}
	if c.data.Maker != nil {
		key.MakerID = c.data.Maker.ID
	}
	return key
}

// CreateKey makes an API key for a user. People can make their own, and holders of
// [CapEditUsers] other users'. The owner is then told by mail; see also
// [Key.MakerID]. An actor who is using a key can't make one.
//
// It fails with [ErrForbidden], [ErrNotFound] and [ErrInvalid], and with
// [ErrConflict] if the user has [MaxKeys] already or isn't active.
func (s *Service) CreateKey(ctx context.Context, actor Actor, ref Ref, n NewKey) (CreatedKey, error) {
	if actor.usesKey() {
		return CreatedKey{}, refuse(ErrForbidden, "an API key can't make keys; sign in")
	}
	if actor.ImpersonatorID() != 0 {
		return CreatedKey{}, refuse(ErrForbidden, "this can't be done while impersonating the user")
	}
	if err := s.policy.requireRecentIfHardened(actor); err != nil {
		return CreatedKey{}, err
	}
	token := Secret(tokens.New(KeyPrefix))
	data := keyData{Name: textrule.TrimSpaces(n.Name), App: textrule.TrimSpaces(n.App)}
	if n.Capabilities != nil {
		data.Capabilities = append([]string{}, normalizeLabels(n.Capabilities)...)
	}
	var c credential[keyData]
	err := s.writeOnUser(ctx, actor, ref, CapEditUsers, func(t *txn) error {
		u, keys, err := findCredentials(t, ref, kindKey)
		if err != nil {
			return err
		}
		c = kindKey.new(tokens.Key(token), u.ID, t.now, data)
		c.ExpiresAt = asStored(n.ExpiresAt)
		if maker := t.actor.who; !maker.system && !t.actor.is(&u) {
			c.data.Maker = &keyMaker{ID: maker.user.ID, All: maker.powers.all, Capabilities: maker.powers.capabilities, Level: maker.powers.level}
		}
		switch err := validateKey(&c, t.policy.roles.powersOf(&u)); {
		case err != nil:
			return err
		case u.Status != StatusActive:
			return refuse(ErrConflict, "the user is %s, so a key would not work", u.Status)
		case len(keys) >= MaxKeys:
			return refuse(ErrConflict, "a user can have at most %d API keys; revoke one first", MaxKeys)
		}
		if err := t.putCredential(c.encoded()); err != nil {
			return err
		}
		if err := t.recordAction(ActionCreateKey, &u); err != nil || c.data.Maker == nil {
			return err
		}
		maker := cmp.Or(t.actor.who.user.Name, unnamedMaker)
		return t.notify(&u, MailKeyCreated, map[string]string{"name": data.Name, "maker": maker})
	})
	if err != nil {
		return CreatedKey{}, err
	}
	return CreatedKey{Key: describeKey(c), Token: token}, nil
}

// validateKey checks a new key, whose owner holds the given powers.
func validateKey(c *credential[keyData], held powers) error {
	var f faults
	validateCredentialName(&f, c.data.Name)
	checkText(&f, named("app"), c.data.App, MaxLabelLength, textrule.Identifier)
	checkLabels(&f, named("capabilities"), c.data.Capabilities)
	if i := slices.IndexFunc(c.data.Capabilities, func(capability string) bool { return !held.can(capability) }); i >= 0 {
		f.add("capabilities", CodeInvalid, "has %q, which the key's owner doesn't hold", textkey.Cut(c.data.Capabilities[i], MaxLabelLength))
	}
	if c.expiredAt(c.CreatedAt) || c.ExpiresAt.Year() > 9999 {
		f.add("expires_at", CodeInvalid, "must be in the future, and before the year 10000")
	}
	return f.err()
}

// Keys returns a user's API keys that have not expired, oldest first. The same
// actors may call it as [Service.Sessions].
func (s *Service) Keys(ctx context.Context, actor Actor, ref Ref) ([]Key, error) {
	list, err := listCredentials(ctx, s.db, actor, ref, kindKey)
	keys := lists.Map(list, describeKey)
	slices.SortStableFunc(keys, func(a, b Key) int { return cmp.Or(a.CreatedAt.Compare(b.CreatedAt), cmp.Compare(a.Name, b.Name)) })
	return keys, err
}

// UpdateKey renames one of a user's API keys. It fails with [ErrForbidden],
// [ErrNotFound] and [ErrInvalid].
func (s *Service) UpdateKey(ctx context.Context, actor Actor, ref Ref, id uuid.UUID, p KeyPatch) (Key, error) {
	c, err := rename(ctx, s, actor, ref, kindKey, ActionRenameKey, id, p.Name, func(d *keyData) *string { return &d.Name })
	if err != nil {
		return Key{}, err
	}
	return describeKey(c), nil
}

// RevokeKey removes one of a user's API keys, or fails with [ErrNotFound].
func (s *Service) RevokeKey(ctx context.Context, actor Actor, ref Ref, id uuid.UUID) error {
	_, err := revoke(ctx, s, actor, ref, kindKey, ActionRevokeKey, &id)
	return err
}

// RevokeKeys removes all of a user's API keys, and returns how many there were.
func (s *Service) RevokeKeys(ctx context.Context, actor Actor, ref Ref) (int, error) {
	return revoke(ctx, s, actor, ref, kindKey, ActionRevokeKey, nil)
}
