package users

import (
	"cmp"
	"context"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users/internal/lists"
	"github.com/userkit/userkit/users/internal/textrule"
)

const maxIdentities = 50 // of one user

// Identities returns the accounts at providers that are linked to a user, oldest first.
// The same actors may call it as [Service.Sessions].
func (s *Service) Identities(ctx context.Context, actor Actor, ref Ref) ([]Identity, error) {
	identities, err := listCredentials(ctx, s.db, actor, ref, kindIdentity)
	return lists.Map(identities, s.policy.describeIdentity), err
}

// UnlinkIdentity removes the link between a user and an account at a provider, and tells
// the user by mail. It ends their other sessions that began at any provider. See
// [Service.RemovePasskey] for who may call it, and how it fails.
func (s *Service) UnlinkIdentity(ctx context.Context, actor Actor, ref Ref, id uuid.UUID) error {
	return s.writeOnUser(ctx, actor, ref, CapEditUsers, func(t *txn) error {
		u, err := t.findFactorOwner(ref, false)
		if err != nil {
			return err
		}
		identity, err := findByPublicID(t, kindIdentity, u.ID, id)
		if err != nil {
			return err
		}
		if err := keepAWayIn(t, &u, func() error { return t.deleteCredential(&identity.Credential) }); err != nil {
			return err
		}
		if err := t.endSignInsBy(WayProvider, u.ID); err != nil {
			return err
		}
		if err := t.recordAction(ActionUnlinkIdentity, &u); err != nil {
			return err
		}
		return mailAboutIdentity(t, MailIdentityUnlinked, &u, identity)
	})
}

func mailAboutIdentity(t *txn, mailKind MailKind, u *User, c credential[identityData]) error {
	identity := t.policy.describeIdentity(c)
	data := map[string]string{"provider": identity.Label, "email": validOrEmpty(identity.Account, MaxLoginLength, textrule.Email)}
	return t.notify(u, mailKind, data)
}

// linkToActor links the person's identity to the caller. BeginProviderSignIn has already
// checked that the caller signed in recently.
func linkToActor(t *txn, v *visit) error {
	v.user = t.actor.User()
	if err := spendIDToken(t, v); err != nil {
		return err
	}
	return linkIdentity(t, v, true)
}

// linkIdentity gives the person's identity to v.user, unless it is theirs already.
func linkIdentity(t *txn, v *visit, notify bool) error {
	identity, owner, err := kindIdentity.read(t.ctx, t.store, v.identityKey())
	switch {
	case err != nil:
		return err
	case owner.ID == v.user.ID:
		v.result.Identity = t.policy.describeIdentity(identity)
		return nil
	case identity.exists() && !t.policy.isOpenSignUp(&owner, t.now):
		return refuse(ErrConflict, "this %s account is linked to another user; unlink it there first", v.provider.Label).because(ErrIdentityTaken)
	}
	if linked, err := kindIdentity.list(t.ctx, t.store, v.user.ID); err != nil || len(linked) >= maxIdentities {
		return cmp.Or[error](err, refuse(ErrConflict, "a user can have at most %d linked accounts; unlink one first", maxIdentities))
	}
	identity = kindIdentity.new(v.identityKey(), v.user.ID, t.now, v.identityData())
	if err := t.putCredential(identity.encoded()); err != nil {
		return err
	}
	v.result.Identity = t.policy.describeIdentity(identity)
	if err := t.recordAction(ActionLinkIdentity, &v.user); err != nil || !notify {
		return err
	}
	return mailAboutIdentity(t, MailIdentityLinked, &v.user, identity)
}
