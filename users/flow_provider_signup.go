package users

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/userkit/userkit/users/internal/tokens"
)

const (
	newcomerPrefix   = "ukn_"
	newcomerLifetime = 30 * time.Minute
)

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
			if err := createAccount(t, v, draft.Clone()); err != nil {
				return err
			}
		}
		return v.enter(t)
	})
}

// createAccount stores a newcomer, and links their identity.
func createAccount(t *txn, v *visit, u User) error {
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

// askForTheRest turns a sign-up's field errors into ErrSignUpIncomplete, if the person
// can correct them in a form, and stores the visit until they do.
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

// ProviderSignUpDefaults returns the values to show in the sign-up form after
// [ErrSignUpIncomplete]: the details from the provider, and a free username. challenge
// is that error's [Error.Challenge]. It fails with [ErrUnknownToken], or after 30
// minutes with [ErrExpiredToken].
func (s *Service) ProviderSignUpDefaults(ctx context.Context, from Actor, challenge Secret) (Registration, error) {
	v, err := s.resumeVisit(ctx, from, challenge)
	if err != nil {
		return Registration{}, err
	}
	return s.suggestRegistration(ctx, v)
}

// FinishProviderSignUp continues after [ErrSignUpIncomplete]. It creates the account
// from the sign-up form, and signs it in. An empty username, email, name or locale is
// taken from [Service.ProviderSignUpDefaults]. An email that the provider has verified
// can't be replaced, and the Password is ignored.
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
