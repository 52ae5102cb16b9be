package users_test

import (
	"strconv"
	"testing"

	"github.com/userkit/userkit/users"
)

const strangersPassword = "the stranger's choice"

var verifying = users.Config{OpenRegistration: true, VerifyEmail: true, Guests: true}

func (s *site) signUp(actor users.Actor, username, email string, secret users.Secret) users.Registered {
	s.t.Helper()
	return must(s.Register(s.ctx, actor, users.Registration{Username: username, Email: email, Password: secret}))(s.t)
}

func TestSignUpAnswersWithTheUserAsTheySeeThemselves(t *testing.T) {
	s := newSite(t, users.Config{OpenRegistration: true})
	registered := s.signUp(anonymous, "ann", "ann@example.com", password)
	equal(t, registered, users.Registered{User: s.get(1)})
	equal(t, registered.User.Roles, []string{"member"})
	s.signIn("ann")
	blames(t, errOf(s.Register(s.ctx, anonymous, users.Registration{Username: "ANN", Password: password})), users.ErrConflict, "username")
}

func TestSignUpWithoutAPasswordMailsALink(t *testing.T) {
	s := newSite(t, users.Config{OpenRegistration: true})
	blames(t, errOf(s.Register(s.ctx, anonymous, users.Registration{Username: "ann"})), users.ErrInvalid, "email")
	s.signUp(anonymous, "ann", "ann@example.com", "")
	ok(t, s.reset(s.takeMail("ann@example.com", users.MailInvitation).Token, password))
	s.signIn("ann")
}

func TestVerificationComesBeforeSignIn(t *testing.T) {
	s := newSite(t, verifying)
	equal(t, s.signUp(anonymous, "ann", "ann@example.com", password), users.Registered{Pending: true})
	is(t, s.try(anonymous, "ann", otherPassword), users.ErrUnauthenticated)
	is(t, s.try(anonymous, "ann", password), users.ErrForbidden, users.ErrUnverified)
	equal(t, s.firstUsersHash(), "")
	ok(t, s.confirm(s.takeMail("ann@example.com", users.MailVerification).Token))
	s.signIn("ann")

	// Staff can vouch instead, and the accounts that they make need no confirming.
	s.signUp(anonymous, "bob", "bob@example.com", password)
	ok(t, s.patch(users.System, 2, users.Patch{EmailVerified: new(true)}))
	s.signIn("bob")
	s.add("cy")
}

func TestAKnownAddressGetsTheSameAnswerAndItsOwnerAWayBackIn(t *testing.T) {
	for _, emailLogin := range []bool{false, true} {
		s := newSite(t, verifying)
		ann := s.add("ann")
		s.reconfigure(func(c *users.Config) { c.EmailLogin = emailLogin })
		username := map[bool]string{false: "stranger", true: ""}[emailLogin]
		equal(t, s.signUp(anonymous, username, "ANN@example.com", strangersPassword), users.Registered{Pending: true})
		equal(t, s.usernames(users.System, users.Query{}), []string{"ann"})
		equal(t, s.works(ann.Token), true)
		s.signIn("ann")
		ok(t, s.reset(s.takeMail("ann@example.com", users.MailAccountExists).Token, otherPassword))
	}
}

func TestATakenUsernameTellsNothingOfTheAddress(t *testing.T) {
	s := newSite(t, verifying)
	s.add("ann")
	for _, email := range []string{"ann@example.com", "new@example.com"} {
		blames(t, errOf(s.Register(s.ctx, anonymous, users.Registration{Username: "ann", Email: email, Password: password})),
			users.ErrConflict, "username")
		blames(t, errOf(s.Register(s.ctx, anonymous, users.Registration{Username: email, Email: "x@example.com", Password: password})),
			users.ErrInvalid, "username")
	}
}

func TestNoStrangersPasswordOpensTheVerifiedAccount(t *testing.T) {
	orders := map[string][2]users.Secret{"stranger first": {strangersPassword, password}, "owner first": {password, strangersPassword}}
	for order, passwords := range orders {
		for _, clicked := range []users.MailKind{users.MailVerification, users.MailAccountExists} {
			t.Run(order+", the owner opens the "+string(clicked)+" mail", func(t *testing.T) {
				s := newSite(t, verifying)
				s.signUp(anonymous, "first", "ann@example.com", passwords[0])
				verification := s.takeMail("ann@example.com", users.MailVerification).Token
				s.signUp(anonymous, "second", "ann@example.com", passwords[1])
				wayIn := s.takeMail("ann@example.com", users.MailAccountExists).Token
				shutOut := func() {
					for _, login := range []string{"first", "second", "ann@example.com"} {
						is(t, s.try(anonymous, login, strangersPassword), users.ErrUnauthenticated)
					}
				}
				if clicked == users.MailVerification {
					ok(t, s.confirm(verification))
					shutOut()
				}
				ok(t, s.reset(wayIn, password))
				shutOut()
				equal(t, s.signIn("ann@example.com").User.EmailVerified, true)
			})
		}
	}
}

func TestAnEmailChangeWaitsForTheNewMailboxAndTellsTheOld(t *testing.T) {
	s := newSite(t, verifying)
	s.reconfigure(func(c *users.Config) { c.EmailLogin = true })
	id := s.create(users.NewUser{Email: "ann@example.com", EmailVerified: true, Password: password}).ID
	ann := s.signIn("ann@example.com").Actor
	ask := func(email string) {
		shown := must(s.Update(s.ctx, ann, users.ByID(id), users.Patch{Email: &email}))(t)
		equal(t, []string{shown.Username, shown.Email}, []string{"ann@example.com", "ann@example.com"})
		equal(t, shown.EmailVerified, true)
		notice := s.takeMail("ann@example.com", users.MailEmailChanged)
		equal(t, []string{notice.NewEmail, string(notice.Token)}, []string{email, ""})
	}

	s.add("bob")
	ask("bob@example.com")
	equal(t, s.takeMails("bob@example.com"), nil)

	ask("typo@example.com")
	ask("late@example.com")
	is(t, s.confirm(s.takeMail("typo@example.com", users.MailVerification).Token), users.ErrUnknownToken)
	s.add("late")
	is(t, s.confirm(s.takeMail("late@example.com", users.MailVerification).Token), users.ErrConflict)

	ask("new@example.com")
	ok(t, s.confirm(s.takeMail("new@example.com", users.MailVerification).Token))
	moved := s.signIn("new@example.com").User
	equal(t, []string{moved.Username, moved.Email}, []string{"new@example.com", "new@example.com"})
}

func TestAGuestIsNamedByAFreeID(t *testing.T) {
	s := newSite(t, users.Config{Guests: true})
	s.create(users.NewUser{Username: "2"})
	guest := must(s.CreateGuest(s.ctx, anonymous))(t)
	equal(t, []string{guest.User.Username, strconv.FormatInt(guest.User.ID, 10), guest.User.Roles[0]}, []string{"3", "3", "guest"})
	equal(t, []bool{guest.User.Guest, s.works(guest.Token)}, []bool{true, true})
	ok(t, s.try(anonymous, "3", guest.Password))
	equal(t, s.create(users.NewUser{Username: "next"}).ID, 4)
}

func TestAGuestBecomesAFullAccountUnderTheSameID(t *testing.T) {
	upgrades := map[string]func(*site, users.Actor){
		"by signing up": func(s *site, guest users.Actor) { s.signUp(guest, "ann", "", password) },
		"by a patch": func(s *site, guest users.Actor) {
			ok(t, s.patch(guest, guest.ID(), users.Patch{Username: new("ann"), Password: password}))
		},
	}
	for name, upgrade := range upgrades {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, users.Config{Guests: true, OpenRegistration: true})
			guest := must(s.CreateGuest(s.ctx, anonymous))(t)
			ok(t, s.patch(guest.Actor, guest.User.ID, users.Patch{Meta: users.Meta{"cart": []byte("[7]")}}))
			s.wait(20 * day)
			upgrade(s, guest.Actor)
			ann := s.signIn("ann").User
			equal(t, []bool{ann.ID == guest.User.ID, ann.Guest, s.works(guest.Token)}, []bool{true, false, true})
			equal(t, []string{ann.Roles[0], string(ann.Meta["cart"])}, []string{"member", "[7]"})
			is(t, s.try(anonymous, "ann", guest.Password), users.ErrUnauthenticated)
		})
	}
}

func TestAGuestSkipsNoRuleOfSignUp(t *testing.T) {
	for _, cfg := range []users.Config{{Guests: true}, verifying} {
		s := newSite(t, cfg)
		guest := must(s.CreateGuest(s.ctx, anonymous))(t)
		is(t, s.patch(guest.Actor, guest.User.ID, users.Patch{Password: password}), users.ErrForbidden)
		is(t, s.patch(guest.Actor, guest.User.ID, users.Patch{Email: new("g@example.com")}), users.ErrForbidden)
	}

	s := newSite(t, verifying)
	guest := must(s.CreateGuest(s.ctx, anonymous))(t)
	s.signUp(guest.Actor, "ann", "ann@example.com", password)
	equal(t, s.works(guest.Token), false)
	is(t, s.try(anonymous, "ann", password), users.ErrUnverified)
	ok(t, s.confirm(s.takeMail("ann@example.com", users.MailVerification).Token))
	equal(t, s.signIn("ann").User.ID, guest.User.ID)
}

func TestDroppingAnUnconfirmedPasswordIsInTheAuditLog(t *testing.T) {
	s := newSite(t, users.Config{OpenRegistration: true, VerifyEmail: true})
	for _, name := range []string{"ann", "stranger", "third"} {
		ok(t, errOf(s.Register(s.ctx, anonymous, users.Registration{Username: name, Email: "ann@example.com", Password: password})))
	}
	events := s.events()
	equal(t, len(events), 2)
	equal(t, events[1], users.Event{ID: 2, At: s.clock(), Action: users.ActionUpdate, UserID: 1, Fields: []string{"password"}})
}
