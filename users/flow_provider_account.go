package users

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/userkit/userkit/users/internal/lists"
	"github.com/userkit/userkit/users/internal/tokens"
)

const (
	newcomerPrefix   = "ukn_"
	newcomerLifetime = 30 * time.Minute
)

// A visit is one person's arrival from a provider, from its answer to the gate.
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

// applicant returns who signs up, if it comes to that: a guest, or else nobody.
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
	// The same sign-up again may correct its address, and one in the trash is over.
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
	case v.provider.LinkByEmail && holder.EmailVerified && holder.Status == StatusActive && !holder.SecondFactor:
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
		// Anybody can get a token for an account of their own, and lure another person
		// into tying their identity, and the roles that it brings, to that account.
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
	v.user = *invited
	return linkIdentity(t, v, isNews)
}

// endAsByReset ends all that accepting an invitation with a new password would. That
// includes the old password, which whoever made the account may know.
func endAsByReset(t *txn, u *User) error {
	password, _, err := kindPassword.read(t.ctx, t.store, idKey(u.ID))
	if err != nil {
		return err
	}
	if !password.exists() {
		return t.endCredentials(u.ID, onReset)
	}
	edit := newEdit(u)
	edit.setsPassword, edit.byLink = true, true
	err = t.saveEdit(edit, Change{Event: Event{Action: ActionUpdate}})
	*u = edit.after
	return err
}

// enter brings the account in line with what the provider says, and goes to the gate.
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
	// Who has just got the account has nobody to take it from.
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
	err := t.saveEdit(edit, Change{Event: Event{Action: ActionUpdate}})
	v.user = edit.after
	return err
}

// suggestRegistration returns what the provider knows of a newcomer, with a username
// that is valid and free.
func (s *Service) suggestRegistration(ctx context.Context, v *visit) (Registration, error) {
	person := &v.person
	reg := Registration{Email: person.Email, Name: person.Name, FirstName: person.FirstName, LastName: person.LastName, Locale: person.Locale}
	if s.cfg.EmailLogin {
		return reg, nil
	}
	_, earlier, err := kindIdentity.read(ctx, s.db.reader(ctx), v.identityKey())
	if err != nil {
		return reg, err
	}
	for _, reg.Username = range usernamesFor(person) {
		var f faults
		if s.policy.validateSiteRules(&f, Actor{}, &User{}, &User{Username: reg.Username}, true); f.blames("username") {
			continue
		}
		holder, taken, err := lookUp(ctx, s.db.reader(ctx), ByLogin(reg.Username))
		aboutToBeTheirs := s.policy.isUnclaimed(&holder) && person.EmailVerified && isAddressOf(person, &holder)
		if err != nil || !taken || aboutToBeTheirs || holder.ID == earlier.ID {
			return reg, err
		}
	}
	return reg, nil
}

// signUpVisitor makes a newcomer's account and signs it in. challenge is that of their
// form, if they filled one in.
func (s *Service) signUpVisitor(ctx context.Context, v *visit, reg Registration, challenge Secret) error {
	if v.person.EmailVerified {
		// With another address they could get round the host's rules for this one.
		reg.Email = v.person.Email
	}
	reg.Password = ""
	draft, err := s.draftRegistration(ctx, v.applicant(), &reg, s.cfg.VerifyEmail)
	if err != nil {
		return err
	}
	draft.EmailVerified = v.person.EmailVerified
	if err := chargeFirst(ctx, s.db, perAddress(v.applicant(), "sign-up", s.cfg.Limits.SignUps)); err != nil {
		return err
	}
	return s.db.write(ctx, v.applicant(), func(t *txn) error {
		if challenge != "" {
			if err := spendSealed(t, kindNewcomer, challenge); err != nil {
				return err
			}
		}
		if err := v.findAccount(t); err != nil { // another tab may have been quicker
			return err
		}
		if v.result.Created = v.user.ID == 0; v.result.Created {
			if err := v.createAccount(t, draft.Clone()); err != nil {
				return err
			}
		}
		return v.enter(t)
	})
}

// createAccount stores a newcomer, and links their identity.
func (v *visit) createAccount(t *txn, u User) error {
	n, own := &signUp{user: u}, User{}
	if v.earlier.Status == StatusActive {
		own = v.earlier
	} else if t.actor.User().Guest {
		own = t.actor.User()
	}
	stranger, err := v.holderOfAddress(t)
	if err != nil {
		return err
	}
	if !u.EmailVerified && t.policy.cfg.VerifyEmail {
		// A known address gets the answer that the gate gives a new one.
		if known, err := n.answerKnownAddress(t, &own); known || err != nil {
			return cmp.Or(err, commitThenFail(errUnverified()))
		}
		n.user.Unclaimed = true
	}
	claims := u.EmailVerified && t.policy.isUnclaimed(&stranger) && stranger.Status == StatusActive
	switch {
	case own.ID != 0:
		if claims {
			err = t.trashSignUp(&stranger)
		}
		if err == nil {
			// A guest's session ends, since the gate gives the full account a new one.
			err = cmp.Or(n.rewrite(t, &own), t.deleteKinds(own.ID, string(kindSession)))
		}
	case claims:
		err = claimSignUp(t, &stranger, &n.user)
	default:
		if err = t.insertUser(&n.user, "", passwordData{}); err == nil {
			err = t.markUnprovedEmail(&n.user)
		}
	}
	if err != nil {
		return err
	}
	v.user = n.user
	return linkIdentity(t, v, false)
}

// claimSignUp gives an unclaimed account to u, who has proved its address, and leaves
// the result in u.
func claimSignUp(t *txn, unclaimed, u *User) error {
	if err := requireUsernameFree(t, u.Username, unclaimed.ID); err != nil {
		return err
	}
	edit, err := t.mailboxOwnersEdit(unclaimed, u)
	if err != nil {
		return err
	}
	err = t.saveEdit(edit, Change{Event: Event{Action: ActionUpdate}})
	*u = edit.after
	return err
}

// A newcomer is what is kept of a visit while the person fills in a form.
type newcomer struct {
	Provider string       `json:"provider"`
	Next     string       `json:"next,omitempty"`
	Person   ProviderUser `json:"person"` // without the claims and the tokens
	Roles    []string     `json:"roles,omitempty"`
	Groups   []string     `json:"groups,omitempty"`
}

// askForTheRest turns the faults of a sign-up into ErrSignUpIncomplete, if a form can
// put them right.
func (s *Service) askForTheRest(ctx context.Context, v *visit, failure error) error {
	refusal, ok := errors.AsType[*Error](failure)
	if !ok || len(refusal.Fields) == 0 || refusal.Kind != ErrInvalid && refusal.Kind != ErrConflict {
		return failure
	}
	v.user = User{}
	for _, fault := range refusal.Fields {
		switch {
		case fault.Field == "email" && fault.Code == CodeTaken:
			return errLinkNeeded(v.provider)
		case fault.Field == "email" && v.person.EmailVerified:
			return refuse(ErrForbidden, "this %s account can't sign up here", v.provider.Label).because(ErrNotAdmitted).
				at(fault.Field, fault.Code, fault.Message)
		}
	}
	incomplete := refuse(ErrInvalid, "a few more details are needed to make your account").because(ErrSignUpIncomplete)
	incomplete.Fields, incomplete.Challenge = refusal.Fields, Secret(tokens.New(newcomerPrefix))
	waiting := newcomer{Provider: v.provider.Name, Next: v.result.Next, Person: v.person, Roles: v.roles, Groups: v.groups}
	waiting.Person.Claims, waiting.Person.Tokens = nil, ProviderTokens{}
	err := s.db.write(ctx, Actor{}, func(t *txn) error {
		return storeSealed(t, kindNewcomer, incomplete.Challenge, waiting, newcomerLifetime)
	})
	return cmp.Or[error](err, incomplete)
}

// resumeVisit returns the visit of the newcomer who has a challenge.
func (s *Service) resumeVisit(ctx context.Context, from Actor, challenge Secret) (*visit, error) {
	waiting, err := readSealed[newcomer](ctx, s.db.reader(ctx), kindNewcomer, challenge, s.db.now())
	if err != nil {
		return nil, err
	}
	provider, err := s.policy.provider(waiting.Provider)
	if err != nil {
		return nil, err
	}
	v := newVisit(provider, from)
	v.person, v.roles, v.groups, v.result.Next, v.resumed = waiting.Person, waiting.Roles, waiting.Groups, waiting.Next, true
	return v, cmp.Or(requireAdmitted(provider, &v.person), s.policy.requireSignUp(provider))
}

// ProviderSignUpDefaults returns what to fill a form with after [ErrSignUpIncomplete]: the
// details from the provider, and a free username. It fails with [ErrUnknownToken], or
// after 30 minutes with [ErrExpiredToken].
func (s *Service) ProviderSignUpDefaults(ctx context.Context, from Actor, challenge Secret) (Registration, error) {
	v, err := s.resumeVisit(ctx, from, challenge)
	if err != nil {
		return Registration{}, err
	}
	return s.suggestRegistration(ctx, v)
}

// FinishProviderSignUp makes the account of a provider's newcomer from a form, and
// signs it in. The username, email, names and locale, if empty, are those of
// [Service.ProviderSignUpDefaults]. An email that the provider has proved can't be replaced, and
// the Password is ignored.
//
// It fails with [ErrInvalid] or [ErrConflict] for the fields, and the challenge then
// stays usable. Otherwise it fails as [Service.FinishProviderSignIn] does.
func (s *Service) FinishProviderSignUp(ctx context.Context, from Actor, challenge Secret, reg Registration) (ProviderResult, error) {
	v, err := s.resumeVisit(ctx, from, challenge)
	if err != nil {
		return ProviderResult{}, err
	}
	given, err := s.suggestRegistration(ctx, v)
	if err != nil {
		return ProviderResult{}, err
	}
	reg.Username, reg.Email, reg.Locale = cmp.Or(reg.Username, given.Username), cmp.Or(reg.Email, given.Email), cmp.Or(reg.Locale, given.Locale)
	reg.Name, reg.FirstName, reg.LastName = cmp.Or(reg.Name, given.Name), cmp.Or(reg.FirstName, given.FirstName), cmp.Or(reg.LastName, given.LastName)
	return s.endVisit(ctx, v, s.signUpVisitor(ctx, v, reg, challenge))
}
