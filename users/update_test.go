package users_test

import (
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"github.com/userkit/userkit/users"
)

func TestPatchTellsLeaveFromClear(t *testing.T) {
	s := newSite(t, users.Config{})
	ann := s.create(users.NewUser{Username: "ann", Name: "Ann", URL: "ann.example", Slug: "custom", Groups: []string{"g"}})
	s.wait(time.Hour)
	got := must(s.Update(s.ctx, users.System, users.ByID(ann.ID), users.Patch{
		URL: new(""), Location: new("Oslo"), Slug: new(""), Groups: new([]string{}),
	}))(t)
	want := ann.User
	want.URL, want.Location, want.Slug, want.Groups, want.Version, want.UpdatedAt = "", "Oslo", "ann", nil, 2, s.clock()
	equal(t, got.User, want)
	equal(t, s.get(ann.ID).User, want)
	blames(t, s.patch(users.System, ann.ID, users.Patch{Username: new(""), Email: new("x")}), users.ErrInvalid, "username", "email")
	equal(t, s.get(ann.ID).User, want)
}

func TestMetaIsAMergePatch(t *testing.T) {
	s := newSite(t, users.Config{})
	ann := s.create(users.NewUser{Username: "ann", Meta: users.Meta{
		"keep": []byte(`{"x":null}`), "drop": []byte(`1`), "deep": []byte(`{"a":1,"b":2}`), "list": []byte(`[1]`),
	}})
	metaAfter := func(p users.Patch) string {
		ok(t, s.patch(users.System, ann.ID, p))
		return string(must(json.Marshal(s.get(ann.ID).Meta))(t))
	}
	equal(t, metaAfter(users.Patch{Meta: users.Meta{
		"keep": []byte(`{"x": null}`), "drop": []byte(`null`), "deep": []byte(`{"a":null,"c":9007199254740993}`), "list": []byte(`[2]`),
	}}), `{"deep":{"b":2,"c":9007199254740993},"keep":{"x":null},"list":[2]}`)
	equal(t, metaAfter(users.Patch{ClearMeta: true, Meta: users.Meta{"only": []byte(`true`)}}), `{"only":true}`)
}

func TestVersionCountsAcceptedChanges(t *testing.T) {
	s := newSite(t, users.Config{})
	id := s.add("ann").User.ID
	steps := []func() error{
		func() error { return s.patch(users.System, id, users.Patch{Version: 1}) },
		func() error {
			return s.ChangePassword(s.ctx, users.System, users.ByID(id), users.PasswordChange{New: otherPassword})
		},
		func() error { return s.remove(users.System, id, users.DeleteOptions{Version: 3}) },
		func() error {
			return errOf(s.Restore(s.ctx, users.System, users.ByID(id), users.RestoreOptions{Version: 4}))
		},
	}
	for i, step := range steps {
		equal(t, s.get(id).Version, int64(i+1))
		ok(t, step())
	}
	s.wait(time.Hour)
	ok(t, s.try(anonymous, "ann", otherPassword))
	is(t, s.patch(users.System, id, users.Patch{Version: 4, Name: new("Lost")}), users.ErrStale)
	is(t, s.remove(users.System, id, users.DeleteOptions{Version: 4}), users.ErrStale)
	equal(t, s.get(id).Version, 5)
}

func TestPatchesAtOnceKeepEachOther(t *testing.T) {
	s := newSite(t, users.Config{})
	ann := s.create(users.NewUser{Username: "ann"})
	errs := race(20, func(i int) error {
		return s.patch(users.System, ann.ID, users.Patch{Meta: users.Meta{fmt.Sprint("k", i): []byte("1")}, Password: password})
	})
	equal(t, count(errs, nil), 20)
	equal(t, len(s.get(ann.ID).Meta), 20)

	version := s.get(ann.ID).Version
	errs = race(20, func(int) error { return s.patch(users.System, ann.ID, users.Patch{Version: version}) })
	equal(t, count(errs, users.ErrStale), 19)
}

func TestRolesCanBeAddedAndRemoved(t *testing.T) {
	s := newSite(t, users.Config{Roles: map[string][]string{"a": nil, "b": nil, "old": nil}})
	ann := s.create(users.NewUser{Username: "ann", Roles: []string{"a", "old"}})
	s.reconfigure(func(c *users.Config) { c.Roles = map[string][]string{"a": nil, "b": nil} })
	ok(t, s.patch(users.System, ann.ID, users.Patch{AddRoles: []string{"b"}, RemoveRoles: []string{"a"}}))
	equal(t, s.get(ann.ID).Roles, []string{"b", "old"})
	blames(t, s.patch(users.System, ann.ID, users.Patch{AddRoles: []string{"B"}}), users.ErrInvalid, "roles")
}

func TestPatchConflicts(t *testing.T) {
	s := newSite(t, users.Config{})
	s.add("ann")
	bob := s.add("bob").User
	err := s.patch(users.System, bob.ID, users.Patch{Username: new("ANN"), Email: new("ann@example.com"), Slug: new("Ann")})
	blames(t, err, users.ErrConflict, "username", "email", "slug")
	ok(t, s.patch(users.System, bob.ID, users.Patch{Username: new("BOB"), Email: new("BOB@example.com")}))
}

func TestANewEmailIsUnverified(t *testing.T) {
	s := newSite(t, users.Config{})
	id := s.create(users.NewUser{Username: "ann", Email: "ann@example.com", EmailVerified: true, Password: password}).ID
	ann := s.signIn("ann").Actor

	ok(t, s.patch(ann, id, users.Patch{Email: new("ANN@example.com")}))
	equal(t, s.get(id).EmailVerified, true)

	// Sending the old true back along with it vouches for nothing.
	ok(t, s.patch(ann, id, users.Patch{Email: new("new@example.com"), EmailVerified: new(true)}))
	equal(t, s.get(id).EmailVerified, false)
	equal(t, s.takeMail("ANN@example.com", users.MailEmailChanged).NewEmail, "new@example.com")

	ok(t, s.patch(users.System, id, users.Patch{Email: new("third@example.com"), EmailVerified: new(true)}))
	equal(t, s.get(id).EmailVerified, true)
}

func TestEmailLogin(t *testing.T) {
	s := newSite(t, users.Config{EmailLogin: true, OpenRegistration: true})
	blames(t, errOf(s.Create(s.ctx, users.System, users.NewUser{})), users.ErrInvalid, "email")
	blames(t, errOf(s.Register(s.ctx, anonymous, users.Registration{Username: "ida", Email: "ida@example.org", Password: password})),
		users.ErrInvalid, "username")
	ida := must(s.Register(s.ctx, anonymous, users.Registration{Email: "ida@example.org", Password: password}))(t).User
	equal(t, []string{ida.Username, ida.Slug}, []string{"ida@example.org", "ida"})
	blames(t, errOf(s.Create(s.ctx, users.System, users.NewUser{Email: "IDA@example.org"})), users.ErrConflict, "email")

	actor := s.signIn("ida@example.org").Actor
	ok(t, s.patch(actor, ida.ID, users.Patch{Email: new("berg@example.org")}))
	equal(t, s.get(ida.ID).Username, "berg@example.org")
	is(t, s.try(anonymous, "ida@example.org", password), users.ErrUnauthenticated)
	blames(t, s.patch(actor, ida.ID, users.Patch{Username: new("ida")}), users.ErrForbidden, "username")
	blames(t, s.patch(actor, ida.ID, users.Patch{Email: new("")}), users.ErrInvalid, "email")

	named := s.add("named").User
	ok(t, s.patch(users.System, named.ID, users.Patch{Email: new("moved@example.org")}))
	equal(t, s.get(named.ID).Username, "named")
}

func TestAnotherMailboxWithTheSameKeyIsNotVerified(t *testing.T) {
	s := newSite(t, users.Config{})
	s.create(users.NewUser{Username: "ann", Email: "ann@claß.example", EmailVerified: true, Password: password})
	ann := s.signIn("ann")
	ok(t, s.patch(ann.Actor, ann.User.ID, users.Patch{Email: new("Ann@Claß.example")}))
	equal(t, s.get(ann.User.ID).EmailVerified, true)
	ok(t, s.patch(ann.Actor, ann.User.ID, users.Patch{Email: new("ann@class.example")}))
	equal(t, s.get(ann.User.ID).EmailVerified, false)

	s.reconfigure(func(cfg *users.Config) { cfg.VerifyEmail = true })
	s.takeMails("ann@claß.example")
	ok(t, s.patch(ann.Actor, ann.User.ID, users.Patch{Email: new("ann@claß.example")}))
	equal(t, s.get(ann.User.ID).Email, "ann@class.example")
	ok(t, s.confirm(s.takeMail("ann@claß.example", users.MailVerification).Token))
	equal(t, s.get(ann.User.ID).Email, "ann@claß.example")
}
