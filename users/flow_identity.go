package users

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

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
		return announceUnlinking(t, &u, identity)
	})
}

func announceUnlinking(t *txn, u *User, identity credential[identityData]) error {
	if err := t.recordAction(ActionUnlinkIdentity, u); err != nil {
		return err
	}
	return mailAboutIdentity(t, MailIdentityUnlinked, u, identity)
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

// A visit holds the state of one sign-in through a provider, from the provider's answer
// until the gate.
type visit struct {
	provider      *Provider
	person        ProviderUser
	roles, groups []string // that the person's claims give

	caller   Actor
	confirms int64 // the signed-in user who is asked to show again who they are, if any

	invitation Secret // the mailed token that they came with, if any
	byIDToken  bool   // an app brought the answer, not a round trip
	resumed    bool   // the answer came in an earlier call, and a form has been filled in since

	attempt signInAttempt
	user    User // whose account it is, once that is known
	earlier User // a newcomer's own earlier sign-up, if any
	result  ProviderResult
}

func newVisit(provider *Provider, from Actor) *visit {
	return &visit{provider: provider, caller: from, attempt: signInAttempt{way: WayProvider, detail: provider.Name, client: from.client}}
}

// applicant returns the actor for a sign-up: the caller if they are a guest, whose
// account is then kept, and otherwise an anonymous one.
func (v *visit) applicant() Actor {
	if v.caller.User().Guest && v.caller.usesSession() && v.caller.ImpersonatorID() == 0 {
		return v.caller
	}
	return Actor{client: v.caller.client}
}

func (v *visit) identityKey() string { return identityKey(v.person.Issuer, v.person.Subject) }

func (v *visit) identityData() identityData {
	return identityData{Provider: v.provider.Name, Issuer: v.person.Issuer, Subject: v.person.Subject, Account: cmp.Or(v.person.Email, v.person.Username)}
}

// receive signs in the person's account, or signs them up.
func (s *Service) receive(ctx context.Context, v *visit) error {
	err := s.db.write(ctx, Actor{client: v.attempt.client}, func(t *txn) error {
		if err := spendIDToken(t, v); err != nil {
			return err
		}
		if err := v.findAccount(t); err != nil || v.user.ID == 0 {
			return err
		}
		return v.enter(t)
	})
	if err != nil || v.user.ID != 0 {
		return err
	}
	if err := s.policy.requireSignUp(v.provider); err != nil {
		return err
	}
	reg, err := s.suggestRegistration(ctx, v)
	if err != nil {
		return err
	}
	return s.askForTheRest(ctx, v, s.signUpVisitor(ctx, v, reg, ""))
}

// findAccount sets v.user to the account that the person may sign in to, and links them
// to it where that is allowed. It leaves a newcomer's zero.
func (v *visit) findAccount(t *txn) (err error) {
	if _, v.user, err = kindIdentity.read(t.ctx, t.store, v.identityKey()); err != nil {
		return err
	}
	v.earlier = User{}
	if v.confirms != 0 && v.confirms != v.user.ID {
		return refuse(ErrForbidden, "that %s account is not linked to yours; choose the one that is", v.provider.Label).because(ErrNotAdmitted)
	}
	if v.invitation != "" {
		return v.followToken(t)
	}
	// Treat the person as new if their earlier sign-up is in the trash, or was never
	// confirmed and has another address than they have now.
	if t.policy.isOpenSignUp(&v.user, t.now) && (v.user.Status == StatusTrashed || !isAddressOf(&v.person, &v.user)) {
		v.earlier, v.user = v.user, User{}
	}
	if v.user.ID != 0 || !v.person.EmailVerified {
		return nil
	}
	holder, err := v.holderOfAddress(t)
	if err != nil || holder.ID == 0 || t.policy.isUnclaimed(&holder) {
		return err
	}
	switch invited, err := awaitsInvitee(t, &holder); {
	case err != nil:
		return err
	case invited:
		return v.acceptInvitation(t, &holder)
	case v.provider.LinkByEmail && holder.EmailVerified && holder.Status == StatusActive && !holder.Guest && !holder.SecondFactor:
		// With a second factor, the link would be made before that was asked for.
		v.user = holder
		return linkIdentity(t, v, true)
	}
	return errLinkNeeded(v.provider)
}

// followToken is findAccount for a person who came with a mailed token.
func (v *visit) followToken(t *txn) error {
	invited, err := readInvitation(t.ctx, t.store, v.invitation, t.now)
	switch {
	case err != nil:
		return err
	case v.user.ID == invited.ID:
	case !isAddressOf(&v.person, &invited):
		// Otherwise an attacker could send a victim the token for the attacker's own
		// account, and so get the victim's identity linked to it, with the roles that it
		// brings.
		return refuse(ErrForbidden, "that %s account has another address than the one that the mail went to", v.provider.Label).because(ErrNotAdmitted)
	case t.policy.isUnclaimed(&invited) && v.user.ID == 0:
		v.person.EmailVerified = true // by the token; they now sign up in that sign-up's place
		return nil
	}
	return v.acceptInvitation(t, &invited)
}

// holderOfAddress returns the user whose email is the person's, or the zero User.
func (v *visit) holderOfAddress(t *txn) (User, error) {
	holder, _, err := lookUp(t.ctx, t.store, ByLogin(v.person.Email))
	if err != nil || !isAddressOf(&v.person, &holder) {
		return User{}, err
	}
	return holder, t.markIfUnclaimed(&holder)
}

// readInvitation returns the account that a mailed token lets a provider's user take.
// The token that confirms a change of email gives none.
func readInvitation(ctx context.Context, r Reader, token Secret, now time.Time) (User, error) {
	link, u, err := readLink(ctx, r, token, Ref{}, now, kindInvitation, kindVerification)
	if err == nil && link.Kind == string(kindVerification) && (!u.Unclaimed || link.data.SentTo != u.Email) {
		_, u, err = readLink(ctx, r, token, Ref{}, now, kindInvitation) // for its refusal
	}
	return u, err
}

// awaitsInvitee reports whether u has an open invitation, and no way in so far.
func awaitsInvitee(t *txn, u *User) (bool, error) {
	invitations, err := liveCredentials(t.ctx, t.store, t.policy, kindInvitation, u.ID, t.now)
	if len(invitations) == 0 {
		return false, err
	}
	held, err := t.store.Credentials(t.ctx, CredentialSelection{UserIDs: []int64{u.ID}})
	return !slices.ContainsFunc(held, t.policy.showsAnOwner), err
}

// acceptInvitation gives an account to the person, who has proved its mailbox.
func (v *visit) acceptInvitation(t *txn, invited *User) error {
	if invited.SecondFactor && !t.policy.isUnclaimed(invited) {
		return errLinkNeeded(v.provider)
	}
	if err := t.proveMailbox(invited, v.attempt.client); err != nil {
		return err
	}
	if err := endAsByReset(t, invited); err != nil {
		return err
	}
	isNews := v.user.ID != invited.ID
	if isNews && len(v.provider.Roles.Values)+len(v.provider.Groups.Values) > 0 {
		if err := unlinkEarlierIdentities(t, invited); err != nil {
			return err
		}
	}
	v.user = *invited
	return linkIdentity(t, v, isNews)
}

// unlinkEarlierIdentities removes the identities that can sign in to u. Whoever made the
// account may have linked their own, and would share what the invitee's claims bring.
func unlinkEarlierIdentities(t *txn, u *User) error {
	identities, err := kindIdentity.list(t.ctx, t.store, u.ID)
	if err != nil {
		return err
	}
	for _, identity := range identities {
		if !t.policy.showsAnOwner(identity.Credential) {
			continue
		}
		if err := t.deleteCredential(&identity.Credential); err != nil {
			return err
		}
		if err := announceUnlinking(t, u, identity); err != nil {
			return err
		}
	}
	return nil
}

// endAsByReset ends all that accepting an invitation with a new password would. That
// includes the old password, which whoever made the account may know.
func endAsByReset(t *txn, u *User) error {
	password, _, err := kindPassword.read(t.ctx, t.store, idKey(u.ID))
	if err != nil {
		return err
	}
	if !password.exists() && !u.Guest {
		return t.endCredentials(u.ID, onReset)
	}
	edit := newEdit(u)
	edit.setsPassword, edit.byLink = true, true
	t.policy.applyConsequences(edit) // a guest becomes a full account
	return t.saveEditInto(u, edit, ActionUpdate)
}

// enter updates the account from the provider's answer, and passes the sign-in to the
// gate.
func (v *visit) enter(t *txn) error {
	identity, _, err := kindIdentity.read(t.ctx, t.store, v.identityKey())
	if err != nil {
		return err
	}
	identity.UsedAt, identity.data = t.now, v.identityData()
	if err := t.putCredential(identity.encoded()); err != nil {
		return err
	}
	if v.user.Status == StatusActive {
		if err := t.asSystem(func() error { return v.followProvider(t) }); err != nil {
			return err
		}
	}
	if t.policy.isUnclaimed(&v.user) && v.user.Status == StatusActive {
		if err := t.mailLinkWithinLimits(MailVerification, &v.user, v.user.Email); err != nil {
			return err
		}
	}
	// The sign-in counts as recent if the account was just created or accepted, since
	// there is no earlier owner to protect. Otherwise it is as old as the provider says.
	if !v.result.Created && v.invitation == "" {
		v.attempt.provedAt = v.person.AuthenticatedAt
		v.attempt.undated = v.person.AuthenticatedAt.IsZero() && !v.provider.InsecureAssumeFresh
	}
	v.attempt.multiFactor = v.provider.TrustSecondFactor && v.person.MultiFactor
	v.result.Identity = t.policy.describeIdentity(identity)
	v.result.SignedIn, err = t.passGate(&v.user, &v.attempt)
	return err
}

// followProvider confirms the account's email if the provider has come to prove it, and
// applies the mappings of roles and groups.
func (v *visit) followProvider(t *txn) error {
	edit := newEdit(&v.user)
	after := &edit.after
	if v.person.EmailVerified && isAddressOf(&v.person, after) {
		after.EmailVerified, after.Unclaimed = true, false
	}
	if t.policy.isUnclaimed(after) {
		return nil // it may yet pass to somebody else, who must not inherit the roles
	}
	after.Roles, after.Groups = applyMapping(v.provider.Roles, after.Roles, v.roles), applyMapping(v.provider.Groups, after.Groups, v.groups)
	switch err := t.keepAnAdmin(&edit.before, after); {
	case errors.Is(err, ErrLastAdmin):
		t.logger.WarnContext(t.ctx, "users: the last administrator keeps the top role, though the provider no longer gives it",
			"provider", v.provider.Name, "user", after.ID)
		after.Roles = lists.SortedSet(append(after.Roles, t.policy.cfg.TopRole))
	case err != nil:
		return err
	}
	if edit.changed() == 0 {
		return nil
	}
	return t.saveEditInto(&v.user, edit, ActionUpdate)
}
