// Package hasher makes and verifies password hashes, a few at a time, so that a
// burst of sign-ins can't use up the memory.
package hasher

import (
	"context"
	"fmt"
	"runtime"
	"strings"

	"golang.org/x/sync/errgroup"
	"golang.org/x/text/unicode/norm"

	"github.com/userkit/userkit/users/internal/passhash"
	"github.com/userkit/userkit/users/internal/textrule"
	"github.com/userkit/userkit/users/internal/work"
)

// A Scheme verifies the hashes that start with Prefix, in place of package passhash.
type Scheme struct {
	Prefix string
	Check  func(hash string) error // may be nil
	Verify func(hash, password string) bool
}

// A Hasher is safe for concurrent use.
type Hasher struct {
	limiter *work.Limiter
	cost    passhash.Cost
	schemes []Scheme
}

// New returns a Hasher that makes hashes at a cost, as many at once as limiter allows.
func New(limiter *work.Limiter, cost passhash.Cost, schemes []Scheme) *Hasher {
	return &Hasher{limiter: limiter, cost: cost, schemes: schemes}
}

// Hash returns the hash of a password in NFC, or "" for an empty password. It
// fails if the limiter's queue is full.
func (h *Hasher) Hash(ctx context.Context, password string) (hash string, err error) {
	if password == "" {
		return "", nil
	}
	err = h.limiter.Do(ctx, func() error {
		hash = h.hash(password)
		return nil
	})
	return hash, err
}

// HashAll hashes many passwords on all cores. It waits however long the queue is.
func (h *Hasher) HashAll(ctx context.Context, passwords []string) ([]string, error) {
	hashes := make([]string, len(passwords))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, password := range passwords {
		group.Go(func() error {
			return h.limiter.DoUnbounded(ctx, func() error {
				hashes[i] = h.hash(password)
				return nil
			})
		})
	}
	return hashes, group.Wait()
}

func (h *Hasher) hash(password string) string {
	return passhash.Hash(norm.NFC.String(password), h.cost)
}

// Verify reports whether password made hash, which is empty if there is no
// password or no user. If the hash is outdated, it also returns a new one. The
// caller bounds how many calls wait.
//
// A wrong password costs at least one hash at the current cost for each form of
// it that is tried, so that the time doesn't tell whether an account exists.
func (h *Hasher) Verify(ctx context.Context, hash, password string) (ok bool, upgrade string, err error) {
	// Other systems hashed what was typed; we hash NFC.
	forms := []string{password}
	if nfc := norm.NFC.String(password); nfc != password {
		forms = append(forms, nfc)
	}
	current := passhash.Current(hash, h.cost)
	err = h.limiter.DoUnbounded(ctx, func() error {
		for i, form := range forms {
			if ok = hash != "" && h.matches(hash, form); ok {
				if !current || i < len(forms)-1 {
					upgrade = passhash.Rehash(hash, form, h.cost)
				}
				return nil
			}
			if !current {
				h.hash(form)
			}
		}
		return nil
	})
	return ok, upgrade, err
}

// matches is false for a hash whose scheme the host has since removed.
func (h *Hasher) matches(hash, password string) bool {
	if scheme := h.schemeOf(hash); scheme != nil {
		return scheme.Verify(hash, password)
	}
	ok, err := passhash.Verify(hash, password)
	return ok && err == nil
}

const maxHashBytes = 1000

// Check says, without hashing, why an imported hash can't be used, and otherwise
// whether it is known to be cheap to crack.
func (h *Hasher) Check(hash string) (weak bool, err error) {
	switch scheme := h.schemeOf(hash); {
	case len(hash) > maxHashBytes || textrule.Identifier(hash) != "":
		return false, fmt.Errorf("must be a hash in text form, of at most %d characters", maxHashBytes)
	case scheme == nil:
		return passhash.Inspect(hash)
	case scheme.Check != nil:
		return false, scheme.Check(hash)
	}
	return false, nil
}

func (h *Hasher) schemeOf(hash string) *Scheme {
	for i := range h.schemes {
		if strings.HasPrefix(hash, h.schemes[i].Prefix) {
			return &h.schemes[i]
		}
	}
	return nil
}
