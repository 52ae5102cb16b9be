package users

import (
	"context"
	"strings"

	"github.com/userkit/userkit/users/internal/passhash"
)

// A hasher makes and verifies password hashes, a few at a time.
type hasher struct {
	gate    *gate
	cost    passhash.Cost
	schemes []HashScheme
}

func newHasher(policy PasswordPolicy, cores int) *hasher {
	return &hasher{gate: newGate(cores, policy.MaxQueue), cost: passhash.Cost(policy.Cost), schemes: policy.Schemes}
}

// hashIfAny returns "" for an empty password.
func (h *hasher) hashIfAny(ctx context.Context, password Secret) (hash Secret, err error) {
	if password == "" {
		return "", nil
	}
	err = h.gate.do(ctx, func() error {
		hash = h.hash(password)
		return nil
	})
	return hash, err
}

func (h *hasher) hash(password Secret) Secret {
	return Secret(passhash.Hash(string(normalized(password)), h.cost))
}

// verify reports whether password made hash, which is empty if there is no
// password or no user. If the hash is outdated, it also returns a new one.
//
// A wrong password costs at least one hash at the current cost for each form of
// it that is tried, so that the time doesn't tell whether an account exists.
func (h *hasher) verify(ctx context.Context, hash, password Secret) (ok bool, upgrade Secret, err error) {
	// Other systems hashed what was typed; we hash NFC.
	forms := []Secret{password}
	if nfc := normalized(password); nfc != password {
		forms = append(forms, nfc)
	}
	current := passhash.Current(string(hash), h.cost)
	err = h.gate.doPatiently(ctx, func() error {
		for i, form := range forms {
			if ok = hash != "" && h.matches(hash, form); ok {
				if !current || i < len(forms)-1 {
					upgrade = h.hash(password)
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
func (h *hasher) matches(hash, password Secret) bool {
	if scheme := h.schemeOf(hash); scheme != nil {
		return scheme.Verify(hash, password)
	}
	ok, err := passhash.Verify(string(hash), string(password))
	return ok && err == nil
}

const maxHashBytes = 1000

// validate checks an imported hash, without hashing.
func (h *hasher) validate(f *faults, hash Secret) {
	var err error
	switch scheme := h.schemeOf(hash); {
	case len(hash) > maxHashBytes || identifierProblem(string(hash)) != "":
		f.add("password_hash", CodeInvalid, "must be a hash in text form, of at most %d characters", maxHashBytes)
	case scheme == nil:
		err = passhash.Check(string(hash))
	case scheme.Check != nil:
		err = scheme.Check(hash)
	}
	if err != nil {
		f.add("password_hash", CodeInvalid, "%s", err)
	}
}

func (h *hasher) schemeOf(hash Secret) *HashScheme {
	for i := range h.schemes {
		if strings.HasPrefix(string(hash), h.schemes[i].Prefix) {
			return &h.schemes[i]
		}
	}
	return nil
}
