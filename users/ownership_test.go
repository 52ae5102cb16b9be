package users_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

// squat signs a stranger up with newhire@example.com, and returns their link.
func (s *site) squat() users.Secret {
	s.t.Helper()
	reg := users.Registration{
		Username: "squatter", Email: "newhire@example.com", Password: strangersPassword,
		Name: "Rude", URL: "https://spam.example", Meta: users.Meta{"ad": []byte("1")},
	}
	ok(s.t, errOf(s.Register(s.ctx, anonymous, reg)))
	return s.takeMail("newhire@example.com", users.MailVerification).Token
}

func (s *site) importRow(u users.User, given users.Fields, opts users.ImportOptions) (users.Imported, error) {
	return s.Import(s.ctx, users.System, func(yield func(users.ImportRow, error) bool) { yield(users.ImportRow{User: u, Given: given}, nil) }, opts)
}

func (s *site) strangerIsShutOut() {
	s.t.Helper()
	u := s.get(1)
	is(s.t, s.try(anonymous, u.Username, strangersPassword), users.ErrUnauthenticated)
	equal(s.t, u.Unclaimed, false)
}

func TestAnImportDoesNotAdmitAStrangersSignUp(t *testing.T) {
	row := users.User{Username: "newhire", Email: "newhire@example.com", EmailVerified: true, Roles: []string{"admin"}}
	for name, c := range map[string]struct {
		username        string
		given           users.Fields
		wantName, email string
	}{
		"by email":             {"", users.FieldEmail | users.FieldEmailVerified, row.Email, row.Email},
		"by email, unverified": {"newhire", users.FieldUsername | users.FieldEmail, "newhire", row.Email},
		"by username":          {"squatter", users.FieldUsername, "squatter", ""},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, verifying)
			link := s.squat()
			row.Username = c.username
			for _, dryRun := range []bool{true, false} {
				result := must(s.importRow(row, c.given|users.FieldRoles, users.ImportOptions{Existing: users.ExistingUpdate, DryRun: dryRun}))(t)
				equal(t, []int{result.Updated, len(result.Warnings), result.Warnings[0].Line}, []int{1, 1, 1})
			}
			is(t, s.confirm(link), users.ErrUnknownToken)
			s.strangerIsShutOut()
			u := s.get(1)
			equal(t, []string{u.Username, u.Email, u.Name, u.URL, u.Roles[0]}, []string{c.wantName, c.email, "", "", "admin"})
			equal(t, u.Meta, nil)
		})
	}
}

func TestImportingAnExportLeavesASignUpWaiting(t *testing.T) {
	s := newSite(t, verifying)
	link := s.squat()
	all := users.FieldUUID | users.FieldUsername | users.FieldEmail | users.FieldEmailVerified
	for _, existing := range []users.Existing{users.ExistingSkip, users.ExistingUpdate} {
		equal(t, len(must(s.importRow(s.get(1).User, all, users.ImportOptions{Existing: existing}))(t).Warnings), 1)
		is(t, s.try(anonymous, "squatter", strangersPassword), users.ErrUnverified)
	}
	verified := s.get(1).User
	verified.EmailVerified = true
	ok(t, errOf(s.importRow(verified, all, users.ImportOptions{Existing: users.ExistingUpdate})))
	is(t, s.confirm(link), users.ErrUnknownToken)
	s.strangerIsShutOut()
}

func TestAnImportWarnsOfPromotingAnAddressThatNobodyHadToProve(t *testing.T) {
	s := newSite(t, users.Config{OpenRegistration: true})
	s.signUp(anonymous, "ann", "ann@example.com", password)
	for roles, warnings := range []int{0, 1} {
		row := users.User{Email: "ann@example.com", Roles: []string{"admin"}[:roles]}
		result := must(s.importRow(row, users.FieldEmail|users.FieldRoles, users.ImportOptions{Existing: users.ExistingUpdate}))(t)
		equal(t, len(result.Warnings), warnings)
	}
}

func TestClaimingAnAddressDropsWhatTheSignUpBrought(t *testing.T) {
	byAddress := users.ByLogin("NewHire@example.com")
	for name, claim := range map[string]func(*site){
		"ActorFor": func(s *site) { equal(s.t, must(s.ActorFor(s.ctx, byAddress))(s.t).ID(), 1) },
		"StartSession": func(s *site) {
			equal(s.t, s.works(must(s.StartSession(s.ctx, users.System, byAddress))(s.t).Token), true)
		},
		"staff": func(s *site) { ok(s.t, s.patch(users.System, 1, users.Patch{Password: password})) },
		"a reset": func(s *site) {
			ok(s.t, s.RequestPasswordReset(s.ctx, anonymous, byAddress))
			ok(s.t, s.reset(s.takeMail("newhire@example.com", users.MailReset).Token, password))
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, verifying)
			link := s.squat()
			// A host may sign people in before they confirm.
			early := must(s.StartSession(s.ctx, users.System, users.ByID(1)))(t)
			key := s.newKey(early.Actor, users.NewKey{})
			is(t, s.try(anonymous, "squatter", strangersPassword), users.ErrUnverified)

			claim(s)
			equal(t, []bool{s.works(early.Token), s.works(key.Token)}, []bool{false, false})
			is(t, s.confirm(link), users.ErrUnknownToken)
			ok(t, s.patch(users.System, 1, users.Patch{EmailVerified: new(true)}))
			s.strangerIsShutOut()
		})
	}
}

func TestEachLinkCarriesItsOwnSignUp(t *testing.T) {
	for _, pinned := range []bool{false, true} {
		s := newSite(t, verifying)
		s.reconfigure(func(c *users.Config) { c.PinExternalID = pinned })
		s.squat()
		reg := users.Registration{Username: "vera", Name: "Vera", Email: "newhire@example.com", Password: password, Meta: users.Meta{"team": []byte("7")}}
		ok(t, errOf(s.Register(s.ctx, anonymous, reg)))
		mail := s.takeMail("newhire@example.com", users.MailAccountExists)
		equal(t, mail.User.Name, "Vera")
		s.signUp(anonymous, "third", "newhire@example.com", strangersPassword)

		ok(t, s.reset(mail.Token, password))
		u := s.signIn("vera").User
		equal(t, []string{u.Name, u.Slug, u.URL, u.ExternalID}, []string{"Vera", "vera", "", map[bool]string{true: "vera"}[pinned]})
		equal(t, u.Meta, reg.Meta)
	}
}

func TestAUsernameTakenMeanwhileGivesWayToTheAddress(t *testing.T) {
	s := newSite(t, verifying)
	s.squat()
	s.signUp(anonymous, "vera", "newhire@example.com", password)
	s.add("vera")
	ok(t, s.reset(s.takeMail("newhire@example.com", users.MailAccountExists).Token, password))
	equal(t, []string{s.get(1).Username, s.get(1).Slug}, []string{"newhire@example.com", "newhire"})
}

func TestAnUnclaimedAccountHasNoCard(t *testing.T) {
	s := newSite(t, verifying)
	s.reconfigure(func(c *users.Config) { c.Visibility.Cards = users.CardsAll })
	link := s.squat()
	is(t, errOf(s.Get(s.ctx, anonymous, users.ByID(1), "")), users.ErrNotFound)
	ok(t, s.confirm(link))
	ok(t, errOf(s.Get(s.ctx, anonymous, users.ByID(1), "")))
}

func TestTheSamePasswordRepeatsOrCorrectsASignUp(t *testing.T) {
	s := newSite(t, verifying)
	s.signUp(anonymous, "tom", "tom@exmaple.com", password)
	slip := s.takeMail("tom@exmaple.com", users.MailVerification).Token
	s.signUp(anonymous, "tom", "tom@example.com", password)
	first := s.takeMail("tom@example.com", users.MailVerification).Token
	s.signUp(anonymous, "Tom", "tom@example.com", password)
	s.takeMail("tom@example.com", users.MailVerification)
	is(t, s.confirm(slip), users.ErrUnknownToken)
	is(t, s.try(anonymous, "tom", password), users.ErrUnverified)
	ok(t, s.confirm(first))
	equal(t, s.signIn("tom@example.com").User.ID, 1)

	again := users.Registration{Username: "tom", Email: "else@example.com", Password: password}
	blames(t, errOf(s.Register(s.ctx, anonymous, again)), users.ErrConflict, "username")
}

func TestCorrectingASignUpIsAPasswordGuess(t *testing.T) {
	s := newSite(t, verifying)
	s.squat()
	guess := users.Registration{Username: "squatter", Email: "else@example.com", Password: password}
	for range 6 {
		blames(t, errOf(s.Register(s.ctx, anonymous, guess)), users.ErrConflict, "username")
	}
	is(t, errOf(s.Register(s.ctx, anonymous, guess)), users.ErrThrottled)
	is(t, s.try(anonymous, "squatter", strangersPassword), users.ErrThrottled)
}

func TestACorrectionCarriesNothingThatStaffGave(t *testing.T) {
	for _, gift := range []users.Patch{{AddRoles: []string{"admin"}}, {Groups: &[]string{"board"}}, {Status: new(users.StatusDisabled)}} {
		s := newSite(t, verifying)
		s.squat()
		ok(t, s.patch(users.System, 1, gift))
		moved := users.Registration{Username: "squatter", Email: "thief@example.com", Password: strangersPassword}
		blames(t, errOf(s.Register(s.ctx, anonymous, moved)), users.ErrConflict, "username")
	}
}

func TestCorrectingToAKnownAddressTellsNothing(t *testing.T) {
	s := newSite(t, verifying)
	link := s.squat()
	s.add("ann")
	equal(t, s.signUp(anonymous, "squatter", "ann@example.com", strangersPassword), users.Registered{Pending: true})
	s.takeMail("ann@example.com", users.MailAccountExists)
	is(t, s.confirm(link), users.ErrUnknownToken)
}

func TestAnAbandonedSignUpYieldsItsNames(t *testing.T) {
	for name, claim := range map[string]func(*site) error{
		"to a sign-up": func(s *site) error {
			return errOf(s.Register(s.ctx, anonymous, users.Registration{Username: "squatter", Email: "x@example.com", Password: password}))
		},
		"to staff": func(s *site) error {
			return errOf(s.Create(s.ctx, users.System, users.NewUser{Username: "new", Email: "newhire@example.com"}))
		},
		"to a rename": func(s *site) error { return s.patch(users.System, 2, users.Patch{Username: new("squatter")}) },
		"to an import": func(s *site) error {
			return errOf(s.importRow(users.User{Email: "newhire@example.com"}, users.FieldEmail, users.ImportOptions{}))
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, verifying)
			s.squat()
			s.add("ann")
			s.wait(day / 2)
			ok(t, s.RequestEmailVerification(s.ctx, anonymous, users.ByID(1)))
			s.wait(day - time.Second)
			is(t, claim(s), users.ErrConflict)
			s.wait(time.Second)
			ok(t, claim(s))
			equal(t, s.get(1).Status, users.StatusTrashed)
			trashing := s.events()[2]
			equal(t, []bool{trashing.Action == users.ActionTrash, trashing.System}, []bool{true, true})
		})
	}
}

func TestAnAccountInUseNeverYields(t *testing.T) {
	s := newSite(t, verifying)
	s.squat()
	ok(t, s.patch(must(s.StartSession(s.ctx, users.System, users.ByID(1)))(t).Actor, 1, users.Patch{Name: new("Owner")}))
	moved := users.Registration{Username: "squatter", Email: "thief@example.com", Password: strangersPassword}
	is(t, errOf(s.Register(s.ctx, anonymous, moved)), users.ErrConflict)
	s.wait(9 * day)
	is(t, errOf(s.Create(s.ctx, users.System, users.NewUser{Username: "squatter"})), users.ErrConflict)
}

func TestProvingAnAddressTakesItFromASignUp(t *testing.T) {
	s := newSite(t, verifying)
	s.squat()
	ann := s.add("ann")
	ok(t, s.patch(ann.Actor, ann.User.ID, users.Patch{Email: new("newhire@example.com")}))
	link := s.takeMail("newhire@example.com", users.MailVerification).Token
	is(t, s.confirm(link), users.ErrConflict)
	ok(t, errOf(s.ConfirmEmail(s.ctx, ann.Actor, link)))
	equal(t, []string{s.signIn("newhire@example.com").User.Username, string(s.get(1).Status)}, []string{"ann", "trashed"})
}

func TestConfirmingInAnotherBrowserTakesAPassword(t *testing.T) {
	for name, c := range map[string]struct {
		proof users.SignUpConfirmation
		works users.Secret
	}{
		"the same browser": {users.SignUpConfirmation{Browser: "cookie"}, password},
		"the password":     {users.SignUpConfirmation{Browser: "other", Password: password}, password},
		"a new password":   {users.SignUpConfirmation{NewPassword: otherPassword}, otherPassword},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, verifying)
			ok(t, errOf(s.Register(s.ctx, anonymous, users.Registration{Username: "ann", Email: "ann@example.com", Password: password, Browser: "cookie"})))
			token := s.takeMail("ann@example.com", users.MailVerification).Token
			confirm := func(proof users.SignUpConfirmation) error {
				proof.Token = token
				return errOf(s.ConfirmSignUp(s.ctx, anonymous, proof))
			}
			is(t, confirm(users.SignUpConfirmation{}), users.ErrPasswordNeeded)
			is(t, confirm(users.SignUpConfirmation{Browser: "other"}), users.ErrPasswordNeeded)
			is(t, confirm(users.SignUpConfirmation{Password: otherPassword}), users.ErrWrongPassword)
			blames(t, confirm(users.SignUpConfirmation{NewPassword: "short"}), users.ErrInvalid, "new_password")
			ok(t, confirm(c.proof))
			is(t, confirm(c.proof), users.ErrUnknownToken)
			for _, secret := range []users.Secret{password, otherPassword} {
				equal(t, s.try(anonymous, "ann", secret) == nil, secret == c.works)
			}
		})
	}
}

func TestAPendingEmailIsShownUntilItEnds(t *testing.T) {
	for name, end := range map[string]func(*site, users.Actor){
		"withdrawn":      func(s *site, ann users.Actor) { ok(s.t, s.WithdrawEmailChange(s.ctx, ann, users.ByID(1))) },
		"expired":        func(s *site, _ users.Actor) { s.wait(day) },
		"a new password": func(s *site, ann users.Actor) { ok(s.t, s.patch(ann, 1, users.Patch{Password: otherPassword})) },
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, verifying)
			ann := s.add("ann").Actor
			ok(t, s.patch(ann, 1, users.Patch{Email: new("anm@example.com")}))
			ok(t, s.patch(ann, 1, users.Patch{Email: new("ann@example.com"), Name: new("Ann")}))
			equal(t, s.get(1).PendingEmail, "anm@example.com")
			is(t, s.WithdrawEmailChange(s.ctx, s.add("bob").Actor, users.ByID(1)), users.ErrForbidden)
			end(s, ann)
			equal(t, s.get(1).PendingEmail, "")
			is(t, s.confirm(s.takeMail("anm@example.com", users.MailVerification).Token), users.ErrInvalid)
		})
	}
}

func TestTheOldAddressIsToldWhenAChangeTakesEffect(t *testing.T) {
	s := newSite(t, verifying)
	ok(t, s.patch(s.add("ann").Actor, 1, users.Patch{Email: new("new@example.com")}))
	equal(t, s.takeMail("ann@example.com", users.MailEmailChanged).User.PendingEmail, "new@example.com")
	ok(t, s.confirm(s.takeMail("new@example.com", users.MailVerification).Token))
	notice := s.takeMail("ann@example.com", users.MailEmailChanged)
	equal(t, []string{notice.NewEmail, notice.User.PendingEmail, s.get(1).PendingEmail}, []string{"new@example.com", "", ""})
}

func TestAHookClaimsNoAccount(t *testing.T) {
	s := newSite(t, verifying)
	look := func(ctx context.Context, c users.Change) error {
		return errOf(s.ActorFor(ctx, users.ByLogin(c.User.Email)))
	}
	s.reconfigure(func(c *users.Config) {
		c.BeforeCommit, c.AfterCommit = look, func(ctx context.Context, c users.Change) { ok(t, look(ctx, c)) }
	})
	ok(t, s.confirm(s.squat()))
}

func TestASignUpThatWasLetInIsNeverUnclaimedAgain(t *testing.T) {
	s := newFactorSite(t, verifying)
	s.signUp(anonymous, "ann", "ann@example.com", password)
	s.reconfigure(func(c *users.Config) { c.VerifyEmail = false })
	s.enrol(s.signIn("ann").Actor)
	s.reconfigure(func(c *users.Config) { c.VerifyEmail = true })
	s.signUp(anonymous, "other", "ann@example.com", strangersPassword)
	s.challenge("ann")
	s.takeMails("ann@example.com")
	s.challengeIn(errOf(s.answer(s.annsCode())))
}

// The first release marked a sign-up in its password alone, or not at all.
func TestSignUpsFromTheFirstReleaseAreClaimedToo(t *testing.T) {
	for _, verify := range []bool{false, true} {
		s := newSiteOn(t, &meddler{Store: memory.New()}, users.Config{OpenRegistration: true, VerifyEmail: verify, SignInCodes: true})
		s.signUp(anonymous, "squatter", "ann@example.com", strangersPassword)
		s.takeMails("ann@example.com")
		ok(t, s.store.Update(s.ctx, func(ctx context.Context, tx users.Tx) error {
			u := must(tx.User(ctx, users.ByID(1)))(t)
			u.Unclaimed, u.Meta = false, nil
			return errors.Join(tx.UpdateUser(ctx, u), tx.DeleteCredential(ctx, "unproved_email", "0000000000000001"))
		}))
		if verify {
			ok(t, errOf(s.ActorFor(s.ctx, users.ByLogin("ann@example.com"))))
		} else {
			ok(t, errOf(s.answer(s.annsCode())))
		}
		s.strangerIsShutOut()
	}
}

func TestAClaimReplacesAPinnedIDInAnySpelling(t *testing.T) {
	s := newSite(t, verifying)
	s.reconfigure(func(c *users.Config) { c.PinExternalID = true })
	s.squat()
	s.signUp(anonymous, "Squatter", "newhire@example.com", strangersPassword)
	ok(t, errOf(s.importRow(users.User{Email: "newhire@example.com"}, users.FieldEmail, users.ImportOptions{Existing: users.ExistingUpdate})))
	equal(t, s.get(1).ExternalID, "newhire@example.com")
}
