package users_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

var staffRoles = map[string][]string{
	"lister": {users.CapListUsers}, "creator": {users.CapCreateUsers}, "editor": {users.CapEditUsers},
	"deleter": {users.CapDeleteUsers}, "promoter": {users.CapPromoteUsers},
}

var actorNames = []string{"anonymous", "member", "lister", "creator", "editor", "deleter", "promoter", "admin", "system"}

// cast returns a site with one actor, and a target: "self", a "member", an
// "admin", or a "missing" user.
func cast(t *testing.T, actorName, targetName string) (*site, users.Actor, users.Ref) {
	s := newSite(t, users.Config{Roles: staffRoles})
	targets := map[string]int64{"member": s.add("target").User.ID, "admin": s.add("root", "admin").User.ID, "missing": 99}
	actor, special := map[string]users.Actor{"anonymous": anonymous, "system": users.System}[actorName]
	if !special {
		actor = s.add("actor", actorName).Actor
	}
	targets["self"] = actor.ID()
	return s, actor, users.ByID(targets[targetName])
}

func patching(p users.Patch) func(*site, users.Actor, users.Ref) error {
	return func(s *site, actor users.Actor, ref users.Ref) error { return errOf(s.Update(s.ctx, actor, ref, p)) }
}

// Each operation lists who may do it to themselves, to a member and to an
// administrator. Administrators and System may always; nobody else may.
func TestWhoMayDoWhat(t *testing.T) {
	const anyUser = "member lister creator editor deleter promoter"
	operations := []struct {
		name                string
		do                  func(*site, users.Actor, users.Ref) error
		self, member, admin string
	}{
		{"read", func(s *site, a users.Actor, ref users.Ref) error { return errOf(s.Get(s.ctx, a, ref, "")) }, anyUser, "lister", "lister"},
		{"name", patching(users.Patch{Name: new("New")}), anyUser, "editor", "editor"},
		{"meta", patching(users.Patch{Meta: users.Meta{"k": []byte("1")}}), anyUser, "editor", "editor"},
		{"avatar", patching(users.Patch{Avatar: &users.NewAvatar{}}), anyUser, "editor", "editor"},
		{"username", patching(users.Patch{Username: new("new")}), anyUser, "editor", ""},
		{"email", patching(users.Patch{Email: new("new@example.com")}), anyUser, "editor", ""},
		{"password", patching(users.Patch{Password: otherPassword}), anyUser, "editor", ""},
		{"published", patching(users.Patch{Published: new(true)}), "editor", "editor", "editor"},
		{"verified", patching(users.Patch{EmailVerified: new(true)}), "editor", "editor", ""},
		{"external id", patching(users.Patch{ExternalID: new("x")}), "editor", "editor", ""},
		{"status", patching(users.Patch{Status: new(users.StatusDisabled)}), "editor", "editor", ""},
		{"groups", patching(users.Patch{Groups: new([]string{"g"})}), "promoter", "promoter", ""},
		{"no roles", patching(users.Patch{Roles: new([]string{})}), "promoter", "promoter", ""},
		{"a role that the promoter lacks", patching(users.Patch{AddRoles: []string{"editor"}, Groups: new([]string{"g"})}), "", "", ""},
		{"a capability", patching(users.Patch{ExtraCapabilities: new([]string{users.CapPromoteUsers})}), "promoter", "promoter", ""},
		{"an unnamed capability", patching(users.Patch{ExtraCapabilities: new([]string{"fly"})}), "", "", ""},
		{"trash", func(s *site, a users.Actor, ref users.Ref) error { return s.remove(a, ref.ID, users.DeleteOptions{}) }, "deleter", "deleter", ""},
		{"erase", func(s *site, a users.Actor, ref users.Ref) error {
			return s.remove(a, ref.ID, users.DeleteOptions{Force: true})
		}, "deleter", "deleter", ""},
		{"sessions", func(s *site, a users.Actor, ref users.Ref) error { return errOf(s.Sessions(s.ctx, a, ref)) }, anyUser, "editor", ""},
		{"revoke sessions", func(s *site, a users.Actor, ref users.Ref) error { return errOf(s.RevokeSessions(s.ctx, a, ref)) }, anyUser, "editor", ""},
		{"keys", func(s *site, a users.Actor, ref users.Ref) error { return errOf(s.Keys(s.ctx, a, ref)) }, anyUser, "editor", ""},
		{"new key", func(s *site, a users.Actor, ref users.Ref) error {
			return errOf(s.CreateKey(s.ctx, a, ref, users.NewKey{Name: "k"}))
		}, anyUser, "editor", ""},
		{"revoke keys", func(s *site, a users.Actor, ref users.Ref) error { return errOf(s.RevokeKeys(s.ctx, a, ref)) }, anyUser, "editor", ""},
		{"invite", func(s *site, a users.Actor, ref users.Ref) error { return s.Invite(s.ctx, a, ref) }, "editor", "editor", ""},
	}
	for _, op := range operations {
		for target, allowed := range map[string]string{"self": op.self, "member": op.member, "admin": op.admin} {
			for _, actorName := range actorNames {
				if target == "self" && actorName == "system" {
					continue
				}
				t.Run(fmt.Sprintf("%s/%s on %s", op.name, actorName, target), func(t *testing.T) {
					s, actor, ref := cast(t, actorName, target)
					s.create(users.NewUser{Username: "spare", Roles: []string{"admin"}})
					before := s.events()
					expectAccess(t, op.do(s, actor, ref), actorName, allowed)
					if !slices.Contains(strings.Fields(allowed+" admin system"), actorName) {
						equal(t, s.events(), before)
					}
				})
			}
		}
		t.Run(op.name+"/strangers can't tell who exists", func(t *testing.T) {
			for _, actorName := range []string{"anonymous", "member", "creator"} {
				equal(t, op.do(cast(t, actorName, "missing")).Error(), op.do(cast(t, actorName, "member")).Error())
			}
			is(t, op.do(cast(t, "admin", "missing")), users.ErrNotFound)
		})
	}
}

func expectAccess(t *testing.T, err error, actorName, allowed string) {
	t.Helper()
	switch {
	case slices.Contains(strings.Fields(allowed+" admin system"), actorName):
		ok(t, err)
	case actorName == "anonymous":
		is(t, err, users.ErrUnauthenticated)
	default:
		is(t, err, users.ErrForbidden)
	}
}

func TestWhoMayDoWhatToTheWhole(t *testing.T) {
	operations := map[string]struct {
		do      func(*site, users.Actor) error
		allowed string
	}{
		"list":   {func(s *site, a users.Actor) error { return errOf(s.List(s.ctx, a, users.Query{})) }, "lister"},
		"all":    {func(s *site, a users.Actor) error { return errOf(collect(s.All(s.ctx, a, users.Query{}))) }, "lister"},
		"groups": {func(s *site, a users.Actor) error { return errOf(s.Groups(s.ctx, a)) }, "lister"},
		"events": {func(s *site, a users.Actor) error { return errOf(s.Events(s.ctx, a, users.EventQuery{})) }, "lister"},
		"roles":  {func(s *site, a users.Actor) error { return errOf(s.Roles(s.ctx, a)) }, "member lister creator editor deleter promoter"},
		"create": {func(s *site, a users.Actor) error {
			return errOf(s.Create(s.ctx, a, users.NewUser{Username: "new", Roles: []string{"member"}, Password: password}))
		}, "creator"},
		"import": {func(s *site, a users.Actor) error { return errOf(s.importAs(a, users.ImportOptions{}, row("new"))) }, "creator"},
		"restore": {func(s *site, a users.Actor) error {
			ok(t, s.remove(users.System, 1, users.DeleteOptions{}))
			return s.restore(a, 1, users.RestoreOptions{})
		}, "deleter"},
	}
	for name, op := range operations {
		for _, actorName := range actorNames {
			t.Run(name+"/"+actorName, func(t *testing.T) {
				s, actor, _ := cast(t, actorName, "self")
				expectAccess(t, op.do(s, actor), actorName, op.allowed)
			})
		}
	}
}

func TestOnlySystemReadsHashesAndStartsSessions(t *testing.T) {
	s, admin, member := cast(t, "admin", "member")
	is(t, errOf(collect(s.Accounts(s.ctx, admin, users.Query{}))), users.ErrForbidden)
	is(t, errOf(s.StartSession(s.ctx, admin, member)), users.ErrForbidden)
	is(t, errOf(s.StartSession(s.ctx, admin, users.ByID(admin.ID()))), users.ErrForbidden)
	equal(t, s.works(must(s.StartSession(s.ctx, users.System, member))(t).Token), true)

	byPassword := must(s.Authenticate(s.ctx, anonymous, users.Proof{Login: "actor", Password: password}))(t)
	is(t, errOf(s.StartSession(s.ctx, byPassword, member)), users.ErrForbidden)
	must(s.StartSession(s.ctx, byPassword, users.ByID(admin.ID())))(t)
}

func TestCreatingWithGrantsOrStaffFieldsNeedsThoseCapabilities(t *testing.T) {
	s, creator, _ := cast(t, "creator", "self")
	_, err := s.Create(s.ctx, creator, users.NewUser{
		Username: "new", Roles: []string{"creator"}, Groups: []string{"g"}, Level: 1, ExtraCapabilities: []string{"x"},
		Email: "new@example.com", EmailVerified: true, Published: true, ExternalID: "x", Status: users.StatusDisabled,
	})
	blames(t, err, users.ErrForbidden, "roles", "groups", "level", "extra_capabilities", "email_verified", "published", "external_id", "status")
}

func TestNobodyGrantsWhatTheyLack(t *testing.T) {
	every := []string{users.CapListUsers, users.CapCreateUsers, users.CapEditUsers, users.CapDeleteUsers, users.CapPromoteUsers}
	s := newSite(t, users.Config{Roles: map[string][]string{"manager": every}, Levels: map[string]int{users.CapEditUsers: 10}})
	s.create(users.NewUser{Username: "boss", Password: password, Roles: []string{"manager"}, Level: 500})
	boss := s.signIn("boss").Actor
	ann := s.create(users.NewUser{Username: "ann"})
	senior := s.create(users.NewUser{Username: "senior", Level: 501})

	// The top role is more than the sum of all that has a name.
	err := s.patch(boss, ann.ID, users.Patch{AddRoles: []string{"admin"}, Level: new(501), ExtraCapabilities: new([]string{"fly"})})
	blames(t, err, users.ErrForbidden, "roles", "level", "extra_capabilities")
	is(t, err, users.ErrOutranked)
	is(t, errOf(s.Create(s.ctx, boss, users.NewUser{Username: "x", Roles: []string{"admin"}})), users.ErrOutranked)
	is(t, s.patch(boss, boss.ID(), users.Patch{Level: new(501)}), users.ErrOutranked)
	is(t, s.patch(boss, senior.ID, users.Patch{Level: new(0)}), users.ErrOutranked)
	is(t, s.remove(boss, senior.ID, users.DeleteOptions{}), users.ErrOutranked)

	ok(t, s.patch(boss, ann.ID, users.Patch{Level: new(500)}))
	equal(t, s.get(ann.ID).Capabilities, []string{users.CapEditUsers})

	var grantable []string
	for _, role := range must(s.Roles(s.ctx, boss))(t) {
		if role.Grantable {
			grantable = append(grantable, role.Name)
		}
	}
	equal(t, grantable, []string{"manager", "member"})
}

func TestRankIsReadInsideTheTransaction(t *testing.T) {
	store := &meddler{Store: memory.New()}
	s := newSiteOn(t, store, users.Config{Roles: staffRoles})
	s.add("root", "admin")
	editor, ann := s.add("editor", "editor"), s.add("ann").User.ID

	store.before(1, func() { ok(t, s.patch(users.System, ann, users.Patch{AddRoles: []string{"admin"}})) })
	is(t, s.patch(editor.Actor, ann, users.Patch{Password: otherPassword}), users.ErrOutranked)

	store.before(1, func() { ok(t, s.patch(users.System, editor.User.ID, users.Patch{Roles: new([]string{})})) })
	is(t, s.patch(editor.Actor, ann, users.Patch{Name: new("x")}), users.ErrForbidden)

	store.before(1, func() { ok(t, s.SignOut(s.ctx, editor.Actor)) })
	is(t, s.patch(editor.Actor, editor.User.ID, users.Patch{Name: new("x")}), users.ErrUnauthenticated)
}

func TestUnchangedValuesNeedNoPermissionUnlessHidden(t *testing.T) {
	s, member, self := cast(t, "member", "self")
	ok(t, s.patch(member, self.ID, users.Patch{Roles: new([]string{"member"}), Status: new(users.StatusActive), Level: new(0)}))

	s, promoter, target := cast(t, "promoter", "member")
	is(t, s.patch(promoter, target.ID, users.Patch{Email: new("target@example.com")}), users.ErrForbidden)
	written := must(s.Update(s.ctx, promoter, target, users.Patch{Groups: new([]string{"g"})}))(t)
	equal(t, written.Shown, users.FieldID|users.FieldUUID)
}

func TestStaffMetaKeys(t *testing.T) {
	s := newSite(t, users.Config{StaffMetaKeys: []string{"plan"}, OpenRegistration: true})
	ann, pro := s.add("ann"), users.Meta{"plan": []byte(`"pro"`)}
	blames(t, s.patch(ann.Actor, ann.User.ID, users.Patch{Meta: pro}), users.ErrForbidden, "meta.plan")
	is(t, errOf(s.Register(s.ctx, anonymous, users.Registration{Username: "bob", Password: password, Meta: pro})), users.ErrForbidden)
	ok(t, s.patch(users.System, ann.User.ID, users.Patch{Meta: pro}))
	ok(t, s.patch(ann.Actor, ann.User.ID, users.Patch{Meta: users.Meta{"plan": pro["plan"], "theme": []byte(`"dark"`)}}))
	is(t, s.patch(ann.Actor, ann.User.ID, users.Patch{ClearMeta: true}), users.ErrForbidden)
}

func TestPermissionsForetellTheCalls(t *testing.T) {
	for _, actorName := range actorNames[1:8] {
		for _, target := range []string{"self", "member", "admin"} {
			s, actor, ref := cast(t, actorName, target)
			ok(t, s.patch(users.System, actor.ID(), users.Patch{AddRoles: []string{"lister"}}))
			actor = s.signIn("actor").Actor
			p := must(s.Permissions(s.ctx, actor, ref))(t)
			foretold := []bool{p.Edit.Has(users.FieldName), p.Edit.Has(users.FieldEmail), p.Edit.Has(users.FieldGroups), p.Credentials, p.Password, p.Delete}
			for i, err := range []error{
				s.patch(actor, ref.ID, users.Patch{Name: new("x")}),
				s.patch(actor, ref.ID, users.Patch{Email: new("x@example.com")}),
				s.patch(actor, ref.ID, users.Patch{Groups: new([]string{"x"})}),
				errOf(s.Keys(s.ctx, actor, ref)),
				s.patch(actor, ref.ID, users.Patch{Password: otherPassword}),
				s.remove(actor, ref.ID, users.DeleteOptions{}),
			} {
				if foretold[i] == errors.Is(err, users.ErrForbidden) {
					t.Errorf("%s on %s, call %d: foretold %v, got %v", actorName, target, i, foretold[i], err)
				}
			}
		}
	}
}

func TestAPromotionDoesNotOutrankOnesOwnActor(t *testing.T) {
	s, member, self := cast(t, "member", "self")
	ok(t, s.patch(users.System, self.ID, users.Patch{AddRoles: []string{"admin"}}))
	ok(t, s.patch(member, self.ID, users.Patch{Password: otherPassword}))
}

func TestTheTopRoleRanksAtTheTopUnlessLevelsAreConfigured(t *testing.T) {
	s := newSite(t, users.Config{})
	first, _, err := s.EnsureAdmin(s.ctx, users.NewUser{Username: "first", Password: password})
	ok(t, err)
	second, ann := s.add("second", "admin").Actor, s.add("ann").User.ID
	equal(t, []int{first.Level, second.User().Level, second.Level()}, []int{1000, 0, 1000})
	ok(t, s.patch(second, ann, users.Patch{Level: new(1000)}))
	is(t, s.patch(second, ann, users.Patch{Level: new(1001)}), users.ErrOutranked)
	ok(t, s.patch(second, first.ID, users.Patch{Roles: new([]string{"member"})}))

	s.reconfigure(func(c *users.Config) { c.Levels = map[string]int{"review": 500} })
	is(t, s.patch(second, ann, users.Patch{Level: new(0)}), users.ErrOutranked)
}
