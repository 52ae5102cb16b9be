package users_test

import (
	"testing"

	"github.com/userkit/userkit/users"
)

var withStaff = users.Config{Roles: map[string][]string{
	"janitor": {users.CapDeleteUsers}, "support": {users.CapEditUsers, users.CapListUsers}, "billing": {"refund"},
}}

func TestDeletingAndRestoringTakesNoAccount(t *testing.T) {
	s := newSite(t, withStaff)
	s.create(users.NewUser{Username: "ann", Email: "ann@example.com", ExternalID: "sso-1"})
	janitor := s.add("jan", "janitor").Actor
	ok(t, s.remove(janitor, 1, users.DeleteOptions{}))
	s.create(users.NewUser{Username: "ann", Email: "ann@example.com", ExternalID: "sso-1"})
	restore := func(username, email, externalID string) error {
		return errOf(s.Restore(s.ctx, janitor, users.ByID(1), users.RestoreOptions{Username: &username, Email: &email, ExternalID: &externalID}))
	}
	blames(t, restore("thief@example.com", "thief@example.com", "sso-2"), users.ErrForbidden, "username", "email", "external_id")
	ok(t, restore("ann2", "", ""))
}

func TestAKeyThatStaffMakeNeverOutgrowsThem(t *testing.T) {
	s := newSite(t, withStaff)
	s.add("ann")
	support := s.add("sue", "support")
	key := must(s.CreateKey(s.ctx, support.Actor, users.ByID(1), users.NewKey{Name: "sync"}))(t)
	equal(t, key.MakerID, support.User.ID)
	equal(t, s.takeMail("ann@example.com", users.MailKeyCreated).Data["name"], "sync")
	equal(t, must(s.use(key.Token))(t).IsNarrowed(), false)

	for _, role := range []string{"billing", "admin"} {
		ok(t, s.patch(users.System, support.User.ID, users.Patch{AddRoles: []string{role}}))
		ok(t, s.patch(users.System, 1, users.Patch{AddRoles: []string{role}}))
		actor := must(s.use(key.Token))(t)
		equal(t, []bool{actor.Can("refund"), actor.Can(users.CapDeleteUsers), actor.Can(users.CapListUsers), actor.IsNarrowed()},
			[]bool{false, false, role == "admin", true})
		equal(t, actor.Level(), 0)
		is(t, errOf(s.Sessions(s.ctx, actor, users.ByID(1))), users.ErrForbidden)
	}
}

func TestAKeyNarrowedToEditUsersMissesItsOwnersSessions(t *testing.T) {
	s := newSite(t, users.Config{Roles: map[string][]string{"editor": {users.CapEditUsers}}})
	key := s.newKey(s.add("ann", "editor").Actor, users.NewKey{Capabilities: []string{users.CapEditUsers}})
	actor := must(s.use(key.Token))(t)
	is(t, errOf(s.RevokeSessions(s.ctx, actor, users.ByID(1))), users.ErrForbidden)
	is(t, errOf(s.Keys(s.ctx, actor, users.ByID(1))), users.ErrForbidden)
	equal(t, len(must(s.Sessions(s.ctx, actor, users.ByID(s.add("bob").User.ID)))(t)), 1)
}

func TestAGuestsCredentialsDoNotOwnTheFullAccount(t *testing.T) {
	for name, upgrade := range map[string]func(*site, users.Actor){
		"by signing up": func(s *site, guest users.Actor) { s.signUp(guest, "ann", "", password) },
		"by a patch": func(s *site, guest users.Actor) {
			ok(t, s.patch(guest, 1, users.Patch{Username: new("ann"), Password: password}))
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, users.Config{Guests: true, OpenRegistration: true})
			guest := must(s.CreateGuest(s.ctx, anonymous))(t)
			key := s.newKey(guest.Actor, users.NewKey{})
			other := must(s.SignIn(s.ctx, anonymous, users.Proof{Login: "1", Password: guest.Password}))(t)
			upgrade(s, guest.Actor)
			equal(t, []bool{s.works(key.Token), s.works(other.Token)}, []bool{false, false})
			for _, old := range []users.Actor{guest.Actor, must(s.use(guest.Token))(t)} {
				is(t, s.patch(old, 1, users.Patch{Password: otherPassword}), users.ErrReauthNeeded)
			}
		})
	}
}

func TestInvitingKeepsToRankAndIsAudited(t *testing.T) {
	s := newSite(t, withStaff)
	s.add("root", "admin")
	s.add("ann")
	support := s.add("sue", "support").Actor
	is(t, s.Invite(s.ctx, support, users.ByID(1)), users.ErrOutranked)
	ok(t, s.Invite(s.ctx, support, users.ByID(2)))
	event := s.events()[3]
	equal(t, []bool{event.Action == users.ActionInvite, event.ActorID == 3, event.UserID == 2}, []bool{true, true, true})
}

func TestRestoringChoosesNoPinnedID(t *testing.T) {
	s := newSite(t, users.Config{Roles: withStaff.Roles, PinExternalID: true})
	s.add("ann")
	janitor := s.add("jan", "janitor").Actor
	ok(t, s.remove(janitor, 1, users.DeleteOptions{}))
	ok(t, s.patch(janitor, 2, users.Patch{Username: new("ann")}))
	ok(t, s.restore(janitor, 1, users.RestoreOptions{Username: new("my-other-id")}))
	equal(t, s.get(1).ExternalID, "ann")
}

func TestAKeyThatUpgradesAGuestEndsToo(t *testing.T) {
	s := newSite(t, users.Config{Guests: true, OpenRegistration: true, InsecureKeysChangeCredentials: true})
	key := s.newKey(must(s.CreateGuest(s.ctx, anonymous))(t).Actor, users.NewKey{})
	ok(t, s.patch(must(s.use(key.Token))(t), 1, users.Patch{Username: new("ann"), Password: password}))
	equal(t, s.works(key.Token), false)
}
