package users

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base32"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/google/uuid"
)

// The kinds of credential. They are stored, so they never change.
const (
	kindPassword     = "password"     // key: idKey of the user
	kindSession      = "session"      // key: tokenKey
	kindKey          = "api_key"      // key: tokenKey
	kindReset        = "reset"        // key: tokenKey
	kindInvitation   = "invitation"   // key: tokenKey
	kindVerification = "verification" // key: tokenKey
	kindAddress      = "address"      // one that the user has signed in from
	kindErased       = "erased"       // key: idKey; keeps an import from reusing the ID
)

var mailedKinds = []string{kindReset, kindInvitation, kindVerification}

// details is the stored JSON of Credential.Data. Each kind uses a few fields.
type details struct {
	// Generation changes when a password is set, but not when it is rehashed.
	Generation string `json:"generation,omitempty"`
	// Unconfirmed marks a password chosen at sign-up by someone who has yet to
	// show that the email is theirs.
	Unconfirmed bool `json:"unconfirmed,omitempty"`

	Addr      netip.Addr `json:"addr,omitzero"`
	UserAgent string     `json:"user_agent,omitempty"`

	Name         string   `json:"name,omitempty"`
	App          string   `json:"app,omitempty"`
	Capabilities []string `json:"capabilities,omitzero"` // nil: not narrowed

	// SentTo is where a token was mailed. Replaces is the user's email at the
	// time, which the token doesn't outlive.
	SentTo   string `json:"sent_to,omitempty"`
	Replaces string `json:"replaces,omitempty"`
}

func (d details) encode() []byte {
	data, _ := json.Marshal(d) // these field types can't fail
	return data
}

// A credential is a Credential with its Data decoded.
type credential struct {
	Credential
	details
}

func decodeCredential(stored Credential) (credential, error) {
	c := credential{Credential: stored}
	if len(stored.Data) == 0 {
		return c, nil
	}
	if err := json.Unmarshal(stored.Data, &c.details); err != nil {
		return c, fmt.Errorf("users: a stored %s of user %d is damaged: %w", stored.Kind, stored.UserID, err)
	}
	return c, nil
}

// readCredential returns a credential with its user; the Kind is empty if there
// is none.
func readCredential(ctx context.Context, r Reader, kind, key string) (credential, User, error) {
	stored, owner, err := r.Credential(ctx, kind, key)
	if errors.Is(err, ErrNotFound) {
		return credential{}, User{}, nil
	}
	if err != nil {
		return credential{}, User{}, err
	}
	c, err := decodeCredential(stored)
	return c, owner, err
}

func (c *credential) exists() bool { return c.Kind != "" }

func (c *Credential) expiredAt(now time.Time) bool {
	return !c.ExpiresAt.IsZero() && !now.Before(c.ExpiresAt)
}

func (t *txn) putCredential(c credential) error {
	c.Data = c.encode()
	return t.tx.PutCredentials(t.ctx, []Credential{c.Credential})
}

// dropCredentials removes those of a user's credentials that drop chooses.
func (t *txn) dropCredentials(userID int64, drop func(c *Credential) bool) error {
	list, err := t.tx.Credentials(t.ctx, CredentialSelection{UserIDs: []int64{userID}})
	if err != nil {
		return err
	}
	for i := range list {
		if drop(&list[i]) {
			if err := t.tx.DeleteCredential(t.ctx, list[i].Kind, list[i].Key); err != nil {
				return err
			}
		}
	}
	return nil
}

func ofKind(kinds ...string) func(*Credential) bool {
	return func(c *Credential) bool { return slices.Contains(kinds, c.Kind) }
}

// endAccess ends every session, API key and mailed token of a user.
func (t *txn) endAccess(userID int64) error {
	return t.dropCredentials(userID, ofKind(append([]string{kindSession, kindKey}, mailedKinds...)...))
}

// idKey is padded so that keys sort as IDs do, which keeps bulk inserts in order.
func idKey(id int64) string { return fmt.Sprintf("%016d", id) }

// tokenText has no character that a mail client or a double click would drop.
var tokenText = base32.NewEncoding("abcdefghijklmnopqrstuvwxyz234567").WithPadding(base32.NoPadding)

// newToken returns 256 random bits as text.
func newToken(prefix string) Secret {
	var random [32]byte
	_, _ = rand.Read(random[:]) // it never fails
	return Secret(prefix + tokenText.EncodeToString(random[:]))
}

// tokenKey is all that is stored of a token.
func tokenKey(token Secret) string {
	sum := sha256.Sum256([]byte(token))
	return hex.EncodeToString(sum[:])
}

// publicID names a session or key in lists. It has the form of a version 4 UUID.
func publicID(key string) uuid.UUID {
	return uuid.NewHash(sha256.New(), uuid.Nil, []byte(key), 4)
}
