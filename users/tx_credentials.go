package users

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users/internal/seal"
	"github.com/userkit/userkit/users/internal/tokens"
)

func (t *txn) putCredential(c Credential) error {
	return t.store.PutCredentials(t.ctx, []Credential{c})
}

func (t *txn) deleteCredential(c *Credential) error {
	return t.store.DeleteCredential(t.ctx, c.Kind, c.Key)
}

// deleteCredentials removes those of a user's credentials that chosen is true of.
func (t *txn) deleteCredentials(userID int64, chosen func(c *Credential) bool) error {
	list, err := t.store.Credentials(t.ctx, CredentialSelection{UserIDs: []int64{userID}})
	for i := 0; i < len(list) && err == nil; i++ {
		if chosen(&list[i]) {
			err = t.deleteCredential(&list[i])
		}
	}
	return err
}

// endCredentials removes the credentials that some events end, as endedBy says.
func (t *txn) endCredentials(userID int64, events accountEvents) error {
	if events == 0 {
		return nil
	}
	return t.deleteCredentials(userID, func(c *Credential) bool {
		causes := endedBy[c.Kind] & events
		if t.actor.usesSession() && t.actor.who.via.Key == c.Key {
			causes &^= onOwnPassword | onGuestSignUp
		}
		return causes != 0
	})
}

// updateCredentials brings a user's credentials in line with an edit.
func (t *txn) updateCredentials(edit *userEdit, events accountEvents) error {
	u := &edit.after
	if err := t.endCredentials(u.ID, events); err != nil {
		return err
	}
	var err error
	if events&onGuestSignUp != 0 {
		err = t.changeOwnSession(u, func(session *sessionData) { session.Unproved = true })
	}
	if err == nil && edit.firstProof {
		err = t.demotePasskeys(u.ID)
	}
	if err == nil && edit.changesMailbox() && t.actor.is(u) {
		err = t.markUnprovedEmail(u)
	}
	switch {
	case err != nil:
		return err
	case edit.setsPassword:
		return t.setPassword(u.ID, edit.hash, edit.password)
	case u.EmailVerified && !edit.before.EmailVerified:
		return t.confirmPassword(u.ID)
	}
	return nil
}

// markUnprovedEmail notes that u chose an email which may be somebody else's. If its
// owner later proves it, onFirstProof shuts u out.
func (t *txn) markUnprovedEmail(u *User) error {
	if u.Email == "" || u.EmailVerified || u.Unclaimed {
		return nil
	}
	mark := kindUnprovedEmail.new(idKey(u.ID), u.ID, t.now, noData{})
	return t.putCredential(mark.encoded())
}

// changeOwnSession changes the actor's session, if they are u and have one.
func (t *txn) changeOwnSession(u *User, change func(*sessionData)) error {
	if !t.actor.is(u) || !t.actor.usesSession() {
		return nil
	}
	session, _, err := kindSession.read(t.ctx, t.store, t.actor.who.via.Key)
	if err != nil || !session.exists() {
		return err
	}
	change(&session.data)
	return t.putCredential(session.encoded())
}

// deleteKinds removes a user's credentials of the given kinds.
func (t *txn) deleteKinds(userID int64, kinds ...string) error {
	return t.deleteCredentials(userID, func(c *Credential) bool { return slices.Contains(kinds, c.Kind) })
}

// makeRoom removes a user's oldest credentials of a kind, until fewer than most are left.
func makeRoom[D any](t *txn, k kind[D], userID int64, most int) error {
	list, err := k.list(t.ctx, t.store, userID)
	slices.SortFunc(list, func(a, b credential[D]) int { return a.CreatedAt.Compare(b.CreatedAt) })
	for i := 0; i <= len(list)-most && err == nil; i++ {
		err = t.deleteCredential(&list[i].Credential)
	}
	return err
}

// findCredentialOwner is findTarget for the calls on a user's sessions and API keys.
func findCredentialOwner(ctx context.Context, r Reader, p *policy, actor Actor, ref Ref) (User, error) {
	u, err := findTarget(ctx, r, p, actor, ref, CapEditUsers)
	if err != nil {
		return User{}, err
	}
	return u, p.requireCredentialAccess(actor, &u)
}

func (t *txn) findCredentialOwner(ref Ref) (User, error) {
	return findCredentialOwner(t.ctx, t.store, t.policy, t.actor, ref)
}

// liveCredentials returns a user's live credentials of a kind, oldest first.
func liveCredentials[D any](ctx context.Context, r Reader, p *policy, k kind[D], userID int64, now time.Time) ([]credential[D], error) {
	list, err := k.list(ctx, r, userID)
	list = slices.DeleteFunc(list, func(c credential[D]) bool { return !p.isLive(&c.Credential, now) })
	slices.SortStableFunc(list, func(a, b credential[D]) int { return a.CreatedAt.Compare(b.CreatedAt) })
	return list, err
}

// listCredentials returns a user's live credentials of a kind, oldest first, if
// actor may manage them.
func listCredentials[D any](ctx context.Context, db *database, actor Actor, ref Ref, k kind[D]) ([]credential[D], error) {
	r := db.reader(ctx)
	u, err := findCredentialOwner(ctx, r, db.policy, actor, ref)
	if err != nil {
		return nil, err
	}
	return liveCredentials(ctx, r, db.policy, k, u.ID, db.now())
}

// findCredentials is listCredentials inside a transaction, and also returns the user.
func findCredentials[D any](t *txn, ref Ref, k kind[D]) (User, []credential[D], error) {
	u, err := t.findCredentialOwner(ref)
	if err != nil {
		return User{}, nil, err
	}
	list, err := liveCredentials(t.ctx, t.store, t.policy, k, u.ID, t.now)
	return u, list, err
}

// findByPublicID returns the live credential that a user knows by an ID.
func findByPublicID[D any](t *txn, k kind[D], userID int64, id uuid.UUID) (credential[D], error) {
	list, err := liveCredentials(t.ctx, t.store, t.policy, k, userID, t.now)
	i := slices.IndexFunc(list, func(c credential[D]) bool { return tokens.PublicID(c.Key) == id })
	if err != nil || i < 0 {
		return credential[D]{}, cmp.Or(err, errNoCredential(k))
	}
	return list[i], nil
}

func errNoCredential[D any](k kind[D]) error {
	if string(k) == string(kindSession) || string(k) == string(kindKey) {
		return refuse(ErrNotFound, "the user has no such session or key")
	}
	return refuse(ErrNotFound, "the user has no such %s", k)
}

func passwordCredential(userID int64, hash Secret, about passwordData, now time.Time) Credential {
	c := kindPassword.new(idKey(userID), userID, now, about)
	c.Secret = hash
	return c.encoded()
}

// setPassword replaces a user's password, or removes it if hash is empty.
func (t *txn) setPassword(userID int64, hash Secret, about passwordData) error {
	if hash == "" {
		return t.store.DeleteCredential(t.ctx, string(kindPassword), idKey(userID))
	}
	about.Generation = rand.Text()[:16]
	return t.putCredential(passwordCredential(userID, hash, about, t.now))
}

// confirmPassword lets the password from a sign-up open the account.
func (t *txn) confirmPassword(userID int64) error {
	password, _, err := kindPassword.read(t.ctx, t.store, idKey(userID))
	if err != nil || !password.data.Unconfirmed {
		return err
	}
	password.data.Unconfirmed, password.data.Browser = false, ""
	return t.putCredential(password.encoded())
}

const (
	addressLifetime  = 180 * day
	maxKnownNetworks = 100 // of one user
)

func addressKey(userID int64, network string) string { return idKey(userID) + " " + network }

// isKnownNetwork reports whether the user has signed in from a network lately.
func isKnownNetwork(ctx context.Context, r Reader, userID int64, network string, now time.Time) (bool, error) {
	if network == "" {
		return false, nil
	}
	known, _, err := kindAddress.read(ctx, r, addressKey(userID, network))
	return known.exists() && !known.expiredAt(now), err
}

// rememberNetwork makes the client's network one that the user has signed in from,
// and reports whether it is new.
func (t *txn) rememberNetwork(userID int64, client Client) (isNew bool, err error) {
	network := client.network()
	if network == "" {
		return false, nil
	}
	key := addressKey(userID, network)
	known, _, err := kindAddress.read(t.ctx, t.store, key)
	if err != nil || known.exists() && t.now.Sub(known.CreatedAt) < day {
		return false, err
	}
	isNew = !known.exists() || known.expiredAt(t.now)
	if !known.exists() {
		if err := makeRoom(t, kindAddress, userID, maxKnownNetworks); err != nil {
			return false, err
		}
	}
	known = kindAddress.new(key, userID, t.now, noData{})
	known.ExpiresAt = t.now.Add(addressLifetime)
	return isNew, t.putCredential(known.encoded())
}

// eachCredentialBatch calls visit with every user's credentials of a kind, some
// hundreds at a time.
func eachCredentialBatch(ctx context.Context, r Reader, kind string, visit func([]Credential) error) error {
	sel := CredentialSelection{Kind: kind, Limit: 500}
	for {
		batch, err := r.Credentials(ctx, sel)
		if err != nil || len(batch) == 0 {
			return err
		}
		sel.AfterKind, sel.AfterKey = kind, batch[len(batch)-1].Key
		if err := visit(batch); err != nil {
			return err
		}
	}
}

// storeSealed stores a value, encrypted with a secret that only the client has. The
// database alone can't reveal it, so it may hold a mailed token, or the details of
// somebody who has no account that could be erased.
func storeSealed[T any](t *txn, k kind[noData], secret Secret, value T, lifetime time.Duration) error {
	plain, err := json.Marshal(value)
	if err != nil {
		return err
	}
	sealed, err := seal.Under(secret).Seal(string(plain), string(k), 0)
	if err != nil {
		return err
	}
	c := k.new(tokens.Key(secret), 0, t.now, noData{})
	c.Secret, c.ExpiresAt = Secret(sealed), t.now.Add(lifetime)
	return t.putCredential(c.encoded())
}

// readSealed returns the value even beside ErrExpiredToken.
func readSealed[T any](ctx context.Context, r Reader, k kind[noData], secret Secret, now time.Time) (value T, err error) {
	c, _, err := k.read(ctx, r, tokens.Key(secret))
	if err != nil || !c.exists() {
		return value, cmp.Or(err, errUnknownTrip())
	}
	plain, _, err := seal.Under(secret).Open(string(c.Secret), string(k), 0)
	if err == nil {
		err = json.Unmarshal([]byte(plain), &value)
	}
	if err == nil && c.expiredAt(now) {
		err = refuse(ErrInvalid, "this sign-in took too long; start again").because(ErrExpiredToken)
	}
	return value, err
}

func spendSealed(t *txn, k kind[noData], secret Secret) error {
	c, _, err := k.read(t.ctx, t.store, tokens.Key(secret))
	if err != nil || !c.exists() {
		return cmp.Or(err, errUnknownTrip())
	}
	return t.deleteCredential(&c.Credential)
}

func errUnknownTrip() error {
	return refuse(ErrInvalid, "this sign-in is finished already, or was begun in another browser; start again").because(ErrUnknownToken)
}
