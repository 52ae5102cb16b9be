package users_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/users"
	"github.com/userkit/userkit/users/internal/totp"
)

const secretKey, newerKey = "AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8=", "ICEiIyQlJicoKSorLC0uLzAxMjM0NTY3ODk6Ozw9Pj8="

func newFactorSite(t *testing.T, cfg users.Config) *site {
	cfg.SecretKeys, cfg.SignInCodes = []users.Secret{secretKey}, true
	return newSite(t, cfg)
}

// An app is a user's authenticator, with their recovery codes.
type app struct {
	site     *site
	key      totp.Key
	recovery []users.Secret
}

func (s *site) enrol(actor users.Actor) *app {
	s.t.Helper()
	setup := must(s.BeginTOTP(s.ctx, actor, users.ByID(actor.ID())))(s.t)
	a := &app{site: s, key: must(totp.Parse(string(setup.URI)))(s.t)}
	a.recovery = must(s.ConfirmTOTP(s.ctx, actor, users.ByID(actor.ID()), a.codeIn(0)))(s.t)
	s.takeMails(actor.User().Email)
	return a
}

func (a *app) codeIn(d time.Duration) users.Secret {
	return users.Secret(a.key.Code(a.site.clock().Add(d)))
}

// signIn waits for a new code, and signs in with both factors.
func (a *app) signIn(login string) users.SignedIn {
	a.site.t.Helper()
	a.site.wait(30 * time.Second)
	return must(a.site.answer(a.site.challenge(login), a.codeIn(0)))(a.site.t)
}

func (s *site) challengeIn(err error) users.Secret {
	s.t.Helper()
	is(s.t, err, users.ErrForbidden, users.ErrSecondFactorNeeded)
	return users.Explain(err).Challenge
}

func (s *site) challenge(login string) users.Secret {
	s.t.Helper()
	return s.challengeIn(s.try(anonymous, login, password))
}

func (s *site) answer(challenge, code users.Secret) (users.SignedIn, error) {
	return s.SignIn(s.ctx, anonymous, users.Proof{Challenge: challenge, Code: code})
}

func (s *site) annsCode() (challenge, code users.Secret) {
	s.t.Helper()
	challenge = must(s.RequestSignInCode(s.ctx, anonymous, users.ByLogin("ann@example.com")))(s.t)
	return challenge, s.takeMail("ann@example.com", users.MailSignInCode).Code
}

func TestNoDoorOpensForOneFactor(t *testing.T) {
	s := newFactorSite(t, users.Config{OpenRegistration: true})
	s.signUp(anonymous, "ann", "ann@example.com", password)
	byPassword := users.Proof{Login: "ann", Password: password}
	earlier := must(s.Authenticate(s.ctx, anonymous, byPassword))(t)
	app := s.enrol(s.signIn("ann").Actor)

	refusal := users.Explain(s.try(anonymous, "ann", password))
	equal(t, refusal.Factors, []users.Way{users.WayTOTP, users.WayRecoveryCode})
	equal(t, s.works(refusal.Challenge), false)
	equal(t, s.challengeIn(errOf(s.Authenticate(s.ctx, anonymous, byPassword))), "")
	is(t, errOf(s.Authenticate(s.ctx, anonymous, users.Proof{Challenge: refusal.Challenge, Code: app.recovery[0]})), users.ErrInvalid)
	is(t, errOf(s.StartSession(s.ctx, earlier, users.ByID(1))), users.ErrUnauthenticated)

	ok(t, s.reset(s.annsResetToken(), password))
	is(t, errOf(s.answer(refusal.Challenge, app.recovery[0])), users.ErrDeadChallenge)
	s.challenge("ann")
	challenge := s.challengeIn(errOf(s.answer(s.annsCode())))
	in := must(s.answer(challenge, app.codeIn(30*time.Second)))(t)
	equal(t, must(s.use(in.Token))(t).Authentication(), users.Authentication{At: s.clock(), Way: users.WaySignInCode, SecondFactor: users.WayTOTP, MultiFactor: true})
}

func TestAnAppCountsOnlyOnceItIsConfirmed(t *testing.T) {
	s := newFactorSite(t, users.Config{SiteName: "Acme"})
	ann, ref := s.add("ann").Actor, users.ByID(1)
	is(t, errOf(s.ConfirmTOTP(s.ctx, ann, ref, "123456")), users.ErrConflict)
	setup := must(s.BeginTOTP(s.ctx, ann, ref))(t)
	equal(t, strings.HasPrefix(string(setup.URI), "otpauth://totp/Acme:ann?"), true)
	blames(t, errOf(s.ConfirmTOTP(s.ctx, ann, ref, "abc")), users.ErrInvalid, "code")
	s.signIn("ann")

	code := users.Secret(must(totp.Parse(string(setup.Secret)))(t).Code(s.clock()))
	equal(t, len(must(s.ConfirmTOTP(s.ctx, ann, ref, code))(t)), 10)
	equal(t, s.takeMail("ann@example.com", users.MailFactorAdded).Data["factor"], "totp")
	equal(t, s.events()[1].Fields, []string{"second_factor", "totp"})
	equal(t, must(s.Factors(s.ctx, ann, ref))(t), users.Factors{TOTP: true, RecoveryCodes: 10, Password: true})
	is(t, errOf(s.answer(s.challenge("ann"), code)), users.ErrWrongCode)
	equal(t, s.enrol(ann).recovery, nil)

	for _, c := range must(s.store.Credentials(s.ctx, users.CredentialSelection{}))(t) {
		equal(t, strings.Contains(string(c.Secret)+string(c.Data), string(setup.Secret)), false)
	}
}

func TestACodeWorksOnceAndOneStepEitherSide(t *testing.T) {
	s := newFactorSite(t, users.Config{})
	app := s.enrol(s.add("ann").Actor)
	for steps, want := range map[int]error{-2: users.ErrWrongCode, -1: nil, 0: nil, 1: nil, 2: users.ErrWrongCode} {
		s.wait(time.Hour)
		is(t, errOf(s.answer(s.challenge("ann"), app.codeIn(time.Duration(steps*30)*time.Second))), want)
	}
	s.wait(time.Hour)
	for _, code := range []users.Secret{app.codeIn(0), app.recovery[0]} {
		challenges := []users.Secret{s.challenge("ann"), s.challenge("ann"), s.challenge("ann")}
		equal(t, count(race(3, func(i int) error { return errOf(s.answer(challenges[i], code)) }), nil), 1)
	}
}

func TestAChallengeWorksOnceAndForMinutes(t *testing.T) {
	s := newFactorSite(t, users.Config{})
	app := s.enrol(s.add("ann").Actor)
	challenge, late := s.challenge("ann"), s.challenge("ann")
	is(t, errOf(s.answer(challenge, "000")), users.ErrUnauthenticated, users.ErrWrongCode)
	typed := strings.ToUpper(strings.ReplaceAll(string(app.recovery[0]), "-", " "))
	equal(t, must(s.answer(challenge, users.Secret(typed)))(t).Session.SecondFactor, users.WayRecoveryCode)
	equal(t, s.takeMail("ann@example.com", users.MailRecoveryCodeUsed).Data["left"], "9")
	is(t, errOf(s.answer(challenge, app.recovery[1])), users.ErrDeadChallenge)
	s.wait(10 * time.Minute)
	is(t, errOf(s.answer(late, app.recovery[1])), users.ErrDeadChallenge)
}

func TestWrongCodesCountByAccount(t *testing.T) {
	s := newFactorSite(t, users.Config{})
	app := s.enrol(s.add("ann").Actor)
	s.wait(time.Minute)
	errs := race(9, func(int) error { return errOf(s.answer(s.challenge("ann"), "0")) })
	equal(t, []int{count(errs, users.ErrWrongCode), count(errs, users.ErrThrottled)}, []int{6, 3})
	is(t, errOf(s.answer(s.challenge("ann"), app.codeIn(0))), users.ErrThrottled)

	for range 94 {
		s.wait(15 * time.Minute)
		is(t, errOf(s.answer(s.challenge("ann"), "0")), users.ErrWrongCode)
	}
	s.wait(day)
	is(t, errOf(s.answer(s.challenge("ann"), app.codeIn(0))), users.ErrThrottled)
	ok(t, errOf(s.answer(s.challenge("ann"), app.recovery[0])))
	app.signIn("ann")
}

func TestChangingFactorsTakesARecentSignInWithThem(t *testing.T) {
	s := newFactorSite(t, users.Config{InsecureSkipReauth: true, InsecureKeysChangeCredentials: true})
	thief, ref := s.add("ann"), users.ByID(1)
	key := s.newKey(thief.Actor, users.NewKey{})
	own := s.signIn("ann")
	app := s.enrol(own.Actor)
	refused := func(actor users.Actor) {
		t.Helper()
		is(t, errOf(s.BeginTOTP(s.ctx, actor, ref)), users.ErrReauthNeeded)
		is(t, errOf(s.ReplaceRecoveryCodes(s.ctx, actor, ref)), users.ErrReauthNeeded)
		is(t, s.RemoveTOTP(s.ctx, actor, ref), users.ErrReauthNeeded)
		is(t, s.RemoveFactors(s.ctx, actor, ref), users.ErrReauthNeeded)
	}
	refused(thief.Actor)
	refused(must(s.use(key.Token))(t))
	equal(t, must(s.RevokeOtherSessions(s.ctx, own.Actor))(t), 1)

	codes := must(s.ReplaceRecoveryCodes(s.ctx, own.Actor, ref))(t)
	is(t, errOf(s.answer(s.challenge("ann"), app.recovery[0])), users.ErrWrongCode)
	s.wait(11 * time.Minute)
	refused(own.Actor)
	again := must(s.answer(s.challenge("ann"), codes[0]))(t).Actor
	s.takeMails("ann@example.com")
	ok(t, s.RemoveTOTP(s.ctx, again, ref))
	s.takeMail("ann@example.com", users.MailFactorRemoved)
	equal(t, must(s.Factors(s.ctx, s.signIn("ann").Actor, ref))(t), users.Factors{Password: true})
}

func TestStaffRemoveFactorsWithinTheirRank(t *testing.T) {
	s := newFactorSite(t, withStaff)
	s.enrol(s.add("root", "admin").Actor)
	s.enrol(s.add("sam", "support").Actor)
	support := s.add("sue", "support").Actor
	is(t, s.RemoveFactors(s.ctx, s.add("bob").Actor, users.ByID(2)), users.ErrForbidden)
	is(t, s.RemoveFactors(s.ctx, support, users.ByID(1)), users.ErrOutranked)
	is(t, errOf(s.BeginTOTP(s.ctx, support, users.ByID(2))), users.ErrForbidden)
	is(t, errOf(s.ReplaceRecoveryCodes(s.ctx, support, users.ByID(2))), users.ErrForbidden)
	ok(t, s.RemoveFactors(s.ctx, support, users.ByID(2)))
	ok(t, s.RemoveFactors(s.ctx, users.System, users.ByID(1)))
	s.signIn("sam")
	s.signIn("root")
}

func TestRotatingTheSecretKey(t *testing.T) {
	s := newFactorSite(t, users.Config{})
	ann, bob := s.enrol(s.add("ann").Actor), s.enrol(s.add("bob").Actor)
	useKeys := func(keys ...users.Secret) { s.reconfigure(func(c *users.Config) { c.SecretKeys = keys }) }
	reseal := func(dryRun bool) users.Resealed {
		return must(s.Reseal(s.ctx, users.System, users.ResealOptions{DryRun: dryRun}))(t)
	}
	for _, wrong := range [][]users.Secret{{newerKey}, nil} {
		useKeys(wrong...)
		is(t, errOf(s.answer(s.challenge("ann"), ann.codeIn(30*time.Second))), users.ErrWrongCode)
		equal(t, reseal(false), users.Resealed{Unreadable: 2})
	}
	useKeys(newerKey, secretKey)
	ann.signIn("ann")
	equal(t, []users.Resealed{reseal(true), reseal(false), reseal(false)}, []users.Resealed{{Seeds: 1}, {Seeds: 1}, {}})
	useKeys(newerKey)
	ann.signIn("ann")
	bob.signIn("bob")
}

func TestWhoLacksARequiredFactorCanOnlyEnrol(t *testing.T) {
	s := newFactorSite(t, withStaff)
	thief, ref := s.add("sue", "support"), users.ByID(1)
	key := s.newKey(thief.Actor, users.NewKey{})
	s.reconfigure(func(c *users.Config) { c.RequireSecondFactor.Capabilities = []string{users.CapListUsers} })
	ok(t, s.add("ann").Actor.RequireUser())

	own := s.signIn("sue")
	for _, actor := range []users.Actor{own.Actor, must(s.use(key.Token))(t), must(s.ActorFor(s.ctx, ref))(t)} {
		equal(t, []bool{actor.MustEnrol(), actor.Can(users.CapListUsers)}, []bool{true, false})
		for _, err := range []error{
			actor.RequireUser(), actor.Require(users.CapListUsers), s.RequireRecentSignIn(actor, 0),
			errOf(s.Get(s.ctx, actor, ref, "")), errOf(s.List(s.ctx, actor, users.Query{})), errOf(s.Roles(s.ctx, actor)),
			errOf(s.Sessions(s.ctx, actor, ref)), s.patch(actor, 1, users.Patch{Name: new("Sue")}),
		} {
			is(t, err, users.ErrForbidden, users.ErrEnrolmentNeeded)
		}
	}
	is(t, s.patch(thief.Actor, 2, users.Patch{Name: new("Ann")}), users.ErrEnrolmentNeeded)
	is(t, errOf(s.CreateKey(s.ctx, own.Actor, ref, users.NewKey{Name: "k"})), users.ErrEnrolmentNeeded)
	equal(t, must(s.Factors(s.ctx, own.Actor, ref))(t), users.Factors{Password: true, Required: true})
	ok(t, s.SignOut(s.ctx, s.signIn("sue").Actor))

	s.enrol(own.Actor)
	equal(t, []bool{must(s.use(own.Token))(t).Can(users.CapListUsers), s.works(key.Token), s.works(thief.Token)}, []bool{true, true, false})
}

func TestAMailedCodeIsTiedToItsRequest(t *testing.T) {
	s := newFactorSite(t, users.Config{})
	s.add("ann")
	first, firstCode := s.annsCode()
	second, secondCode := s.annsCode()
	if firstCode != secondCode {
		is(t, errOf(s.answer(second, firstCode)), users.ErrWrongCode)
	}
	in := must(s.answer(first, " "+firstCode[:3]+" "+firstCode[3:]))(t)
	equal(t, []bool{in.User.EmailVerified, in.Actor.Authentication().MultiFactor}, []bool{true, false})
	is(t, errOf(s.answer(first, firstCode)), users.ErrDeadChallenge)
	s.signIn("ann")
	s.wait(10 * time.Minute)
	is(t, errOf(s.answer(second, secondCode)), users.ErrDeadChallenge)

	s.reconfigure(func(c *users.Config) { c.SignInCodes = false })
	is(t, errOf(s.RequestSignInCode(s.ctx, anonymous, users.ByID(1))), users.ErrForbidden)
}

func TestAskingForACodeTellsNothing(t *testing.T) {
	s := newFactorSite(t, users.Config{})
	s.add("ann")
	for _, login := range []string{"ann", "nobody"} {
		for _, want := range append(slices.Repeat([]error{users.ErrWrongCode}, 6), users.ErrThrottled) {
			is(t, errOf(s.answer(must(s.RequestSignInCode(s.ctx, anonymous, users.ByLogin(login)))(t), "x")), want)
		}
	}
}

func TestAMailedCodeShutsOutWhoeverTookTheAddress(t *testing.T) {
	for _, cfg := range []users.Config{verifying, {OpenRegistration: true}} {
		s := newFactorSite(t, cfg)
		s.signUp(anonymous, "squatter", "ann@example.com", strangersPassword)
		stranger := must(s.StartSession(s.ctx, users.System, users.ByID(1)))(t)
		s.takeMails("ann@example.com")
		ok(t, errOf(s.answer(s.annsCode())))
		equal(t, s.works(stranger.Token), false)
		s.strangerIsShutOut()
	}
}

func TestRevokingEverybodysSessions(t *testing.T) {
	s := newSite(t, withStaff)
	root, support := s.add("root", "admin"), s.add("sue", "support")
	key := s.newKey(support.Actor, users.NewKey{})
	is(t, errOf(s.RevokeAllSessions(s.ctx, support.Actor)), users.ErrForbidden)
	equal(t, must(s.RevokeAllSessions(s.ctx, root.Actor))(t), 2)
	equal(t, []bool{s.works(root.Token), s.works(support.Token), s.works(key.Token)}, []bool{false, false, true})
	equal(t, s.events()[3].Action, users.ActionRevokeAllSessions)
}

func TestPasswordsCanBeTurnedOff(t *testing.T) {
	s := newFactorSite(t, users.Config{OpenRegistration: true})
	s.add("ann")
	token := s.annsResetToken()
	s.reconfigure(func(c *users.Config) { c.NoPasswordSignIn = true })
	for _, err := range []error{
		s.try(anonymous, "ann", password), s.reset(token, otherPassword), s.RequestPasswordReset(s.ctx, anonymous, users.ByID(1)),
		errOf(s.Authenticate(s.ctx, anonymous, users.Proof{Login: "ann", Password: password})),
		errOf(s.Register(s.ctx, anonymous, users.Registration{Username: "bob", Password: password})),
	} {
		is(t, err, users.ErrForbidden, users.ErrNoPasswords)
	}
	ok(t, errOf(s.answer(s.annsCode())))
}

func TestASessionIsNoStrongerThanTheFactorsThatAreLeft(t *testing.T) {
	s := newFactorSite(t, users.Config{Hardened: true})
	thief := s.add("root", "admin")
	s.enrol(thief.Actor)
	ok(t, s.RemoveFactors(s.ctx, users.System, users.ByID(1)))
	equal(t, must(s.use(thief.Token))(t).MustEnrol(), true)
	s.enrol(s.signIn("root").Actor)
	equal(t, s.works(thief.Token), false)
}
