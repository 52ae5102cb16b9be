package users_test

import (
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/users"
)

func TestAKeysLife(t *testing.T) {
	s := newSite(t, users.Config{})
	ann := s.add("ann")
	s.add("bob")
	me := users.ByID(ann.User.ID)
	key := s.newKey(ann.Actor, users.NewKey{Name: " deploy ", App: "ci", ExpiresAt: s.clock().Add(day)})
	equal(t, strings.HasPrefix(string(key.Token), users.KeyPrefix), true)
	equal(t, must(s.Keys(s.ctx, ann.Actor, me))(t), []users.Key{
		{ID: key.ID, Name: "deploy", App: "ci", CreatedAt: s.clock(), ExpiresAt: s.clock().Add(day)},
	})

	actor := must(s.Authenticate(s.ctx, from("192.0.2.1"), users.Proof{Login: "ANN", Token: key.Token}))(t)
	equal(t, actor.KeyID(), key.ID)
	is(t, errOf(s.Authenticate(s.ctx, anonymous, users.Proof{Login: "bob", Token: key.Token})), users.ErrUnauthenticated)
	is(t, s.try(anonymous, "ann", key.Token), users.ErrUnauthenticated)
	is(t, s.SignOut(s.ctx, actor), users.ErrInvalid)
	s.wait(0)
	renamed := must(s.UpdateKey(s.ctx, ann.Actor, me, key.ID, users.KeyPatch{Name: new("release")}))(t)
	equal(t, []string{renamed.Name, renamed.Client.Addr.String()}, []string{"release", "192.0.2.1"})
	equal(t, renamed.LastUsedAt, s.clock())

	s.wait(day)
	equal(t, s.works(key.Token), false)

	first, second := s.newKey(ann.Actor, users.NewKey{}), s.newKey(ann.Actor, users.NewKey{})
	s.wait(20 * day)
	ok(t, s.RevokeKey(s.ctx, ann.Actor, me, first.ID))
	equal(t, []bool{s.works(first.Token), s.works(second.Token)}, []bool{false, true})
	equal(t, must(s.RevokeKeys(s.ctx, ann.Actor, me))(t), 1)
}

func TestFaultyKeys(t *testing.T) {
	s := newSite(t, users.Config{})
	ann := s.add("ann")
	me := users.ByID(ann.User.ID)
	_, err := s.CreateKey(s.ctx, ann.Actor, me, users.NewKey{Capabilities: []string{users.CapEditUsers}, ExpiresAt: s.clock().Add(-time.Hour)})
	blames(t, err, users.ErrInvalid, "name", "capabilities", "expires_at")
	for range users.MaxKeys {
		s.newKey(ann.Actor, users.NewKey{})
	}
	is(t, errOf(s.CreateKey(s.ctx, ann.Actor, me, users.NewKey{Name: "one more"})), users.ErrConflict)
}

func TestANarrowedKeyHoldsNoMoreThanItsList(t *testing.T) {
	s := newSite(t, users.Config{})
	s.add("spare", "admin")
	root := s.add("root", "admin")
	narrow := s.newKey(root.Actor, users.NewKey{Capabilities: []string{users.CapListUsers, users.CapPromoteUsers}}).Token
	empty := s.newKey(root.Actor, users.NewKey{Capabilities: []string{}}).Token
	bob := s.add("bob").User.ID

	actor := must(s.use(narrow))(t)
	must(s.List(s.ctx, actor, users.Query{}))(t)
	is(t, s.patch(actor, bob, users.Patch{Name: new("x")}), users.ErrForbidden)
	is(t, s.patch(actor, bob, users.Patch{AddRoles: []string{"admin"}}), users.ErrOutranked)
	is(t, errOf(s.List(s.ctx, must(s.use(empty))(t), users.Query{})), users.ErrForbidden)

	ok(t, s.patch(users.System, root.User.ID, users.Patch{Roles: new([]string{"member"})}))
	equal(t, must(s.use(narrow))(t).Can(users.CapListUsers), false)
}

func TestAKeyMakesNoKeysAndLeavesItsOwnersCredentialsAlone(t *testing.T) {
	s := newSite(t, users.Config{})
	root := s.add("root", "admin")
	id, bob := root.User.ID, s.add("bob").User.ID
	key := must(s.use(s.newKey(root.Actor, users.NewKey{}).Token))(t)
	changes := map[string]users.Patch{
		"email":    {Email: new("new@example.com"), CurrentPassword: password},
		"password": {Password: password, CurrentPassword: password},
	}
	for field, change := range changes {
		blames(t, s.patch(key, id, change), users.ErrForbidden, field)
	}
	ok(t, s.patch(key, id, users.Patch{Name: new("Root")}))

	s.reconfigure(func(c *users.Config) { c.InsecureKeysChangeCredentials = true })
	for _, change := range changes {
		ok(t, s.patch(key, id, change))
	}
	for _, owner := range []int64{id, bob} {
		is(t, errOf(s.CreateKey(s.ctx, key, users.ByID(owner), users.NewKey{Name: "k"})), users.ErrForbidden)
	}
}

func TestANarrowedKeyDoesNotReachItsOwnersSessionsAndKeys(t *testing.T) {
	s := newSite(t, users.Config{})
	ann := s.add("ann")
	self, full := users.ByID(ann.User.ID), s.newKey(ann.Actor, users.NewKey{})
	narrowed := must(s.use(s.newKey(ann.Actor, users.NewKey{Capabilities: []string{}}).Token))(t)

	is(t, errOf(s.Sessions(s.ctx, narrowed, self)), users.ErrForbidden)
	is(t, errOf(s.RevokeSessions(s.ctx, narrowed, self)), users.ErrForbidden)
	is(t, errOf(s.Keys(s.ctx, narrowed, self)), users.ErrForbidden)
	is(t, s.RevokeKey(s.ctx, narrowed, self, full.ID), users.ErrForbidden)
	equal(t, must(s.Permissions(s.ctx, narrowed, self))(t).Credentials, false)
	ok(t, s.patch(narrowed, ann.User.ID, users.Patch{Name: new("Ann")}))
	ok(t, errOf(s.Sessions(s.ctx, must(s.use(full.Token))(t), self)))
}
