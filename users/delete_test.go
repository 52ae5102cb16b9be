package users_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/userkit/userkit/users"
)

func (s *site) restore(actor users.Actor, id int64, opts users.RestoreOptions) error {
	return errOf(s.Restore(s.ctx, actor, users.ByID(id), opts))
}

func TestTrashAndRestore(t *testing.T) {
	s := newSite(t, users.Config{})
	id := s.add("ann").User.ID
	is(t, s.restore(users.System, id, users.RestoreOptions{}), users.ErrConflict)
	ok(t, s.remove(users.System, id, users.DeleteOptions{}))

	is(t, s.try(anonymous, "ann", password), users.ErrUnauthenticated)
	equal(t, s.usernames(users.System, users.Query{}), nil)
	equal(t, s.usernames(users.System, users.Query{Statuses: []users.Status{users.StatusTrashed}}), []string{"ann"})
	is(t, s.remove(users.System, id, users.DeleteOptions{}), users.ErrConflict, users.ErrTrashed)
	is(t, s.patch(users.System, id, users.Patch{Status: new(users.StatusActive)}), users.ErrTrashed)

	ok(t, s.restore(users.System, id, users.RestoreOptions{}))
	s.signIn("ann")

	ok(t, s.patch(users.System, id, users.Patch{Status: new(users.StatusDisabled)}))
	ok(t, s.remove(users.System, id, users.DeleteOptions{}))
	ok(t, s.restore(users.System, id, users.RestoreOptions{}))
	equal(t, s.get(id).Status, users.StatusDisabled)
}

func TestRestoreUnderNewNames(t *testing.T) {
	s := newSite(t, users.Config{Roles: map[string][]string{"janitor": {users.CapDeleteUsers}}})
	janitor := s.add("janitor", "janitor").Actor
	id := s.create(users.NewUser{Username: "ann", Email: "ann@example.com", EmailVerified: true}).ID
	ok(t, s.remove(janitor, id, users.DeleteOptions{}))
	blames(t, s.restore(janitor, id, users.RestoreOptions{Email: new("janitor2@example.com")}), users.ErrForbidden, "email")

	equal(t, s.add("ann").User.Slug, "ann")
	blames(t, s.restore(janitor, id, users.RestoreOptions{}), users.ErrConflict, "username", "email")
	blames(t, s.restore(users.System, id, users.RestoreOptions{Username: new(""), Email: new("x")}), users.ErrInvalid, "username", "email")
	renamed := users.RestoreOptions{Username: new("ann1"), Email: new("ann1@example.com")}
	blames(t, s.restore(janitor, id, renamed), users.ErrForbidden, "email")
	ok(t, s.restore(users.System, id, renamed))
	back := s.get(id)
	equal(t, []string{back.Username, back.Email, back.Slug}, []string{"ann1", "ann1@example.com", "ann-2"})
	equal(t, back.EmailVerified, false)
}

func TestEraseLeavesNothingOfTheUser(t *testing.T) {
	s := newSite(t, users.Config{})
	ann := s.add("ann")
	s.newKey(ann.Actor, users.NewKey{})
	ok(t, s.patch(ann.Actor, ann.User.ID, users.Patch{Avatar: &users.NewAvatar{Data: picture(t, 600, 600)}}))
	gone := must(s.Delete(s.ctx, users.System, users.ByID(ann.User.ID), users.DeleteOptions{Force: true}))(t)
	equal(t, gone.Version, 3)

	is(t, errOf(s.Get(s.ctx, users.System, users.ByID(gone.ID), "")), users.ErrNotFound)
	equal(t, must(s.store.Credentials(s.ctx, users.CredentialSelection{UserIDs: []int64{gone.ID}}))(t), nil)
	equal(t, must(s.store.Blobs(s.ctx, users.BlobSelection{}))(t), nil)
	equal(t, s.add("ann").User.ID, gone.ID+1)
}

func TestReassignMustBeAnotherLiveUser(t *testing.T) {
	s := newSite(t, users.Config{SelfDelete: true})
	ann, bob, cy := s.add("ann"), s.add("bob").User.ID, s.add("cy").User.ID
	ok(t, s.remove(users.System, cy, users.DeleteOptions{}))
	for _, heir := range []int64{ann.User.ID, cy, 99, -1} {
		blames(t, s.remove(users.System, ann.User.ID, users.DeleteOptions{ReassignTo: heir}), users.ErrInvalid, "reassign")
	}
	is(t, s.remove(ann.Actor, ann.User.ID, users.DeleteOptions{ReassignTo: bob}), users.ErrForbidden)
}

func TestSelfDelete(t *testing.T) {
	s := newSite(t, users.Config{SelfDelete: true})
	ann, bob := s.add("ann"), s.add("bob")
	byKey := must(s.use(s.newKey(ann.Actor, users.NewKey{}).Token))(t)
	is(t, s.remove(byKey, ann.User.ID, users.DeleteOptions{}), users.ErrForbidden)
	is(t, s.remove(bob.Actor, ann.User.ID, users.DeleteOptions{}), users.ErrForbidden)
	ok(t, s.remove(ann.Actor, ann.User.ID, users.DeleteOptions{Force: true}))
}

func TestTheLastAdministratorStays(t *testing.T) {
	s := newSite(t, users.Config{})
	id := s.add("root", "admin").User.ID
	s.create(users.NewUser{Username: "asleep", Roles: []string{"admin"}, Status: users.StatusDisabled})
	for _, err := range []error{
		s.patch(users.System, id, users.Patch{Roles: new([]string{"member"})}),
		s.patch(users.System, id, users.Patch{Status: new(users.StatusDisabled)}),
		s.remove(users.System, id, users.DeleteOptions{}),
		s.remove(users.System, id, users.DeleteOptions{Force: true}),
	} {
		is(t, err, users.ErrConflict, users.ErrLastAdmin)
	}
	s.add("heir", "admin")
	ok(t, s.remove(users.System, id, users.DeleteOptions{}))
}

func TestSweep(t *testing.T) {
	vetoed := errors.New("still has invoices")
	s := newSite(t, users.Config{
		Guests: true, Lifetimes: users.Lifetimes{Events: 40 * day},
		BeforeCommit: func(_ context.Context, c users.Change) error {
			if c.Event.Action == users.ActionErase && c.User.Username == "owing" {
				return vetoed
			}
			return nil
		},
	})
	for _, name := range []string{"owing", "old"} {
		ok(t, s.remove(users.System, s.add(name).User.ID, users.DeleteOptions{}))
	}
	s.add("ann")
	s.annsResetToken()
	is(t, s.try(from("192.0.2.1"), "ann", "wrong"), users.ErrUnauthenticated)
	must(s.CreateGuest(s.ctx, anonymous))(t)
	regular := must(s.CreateGuest(s.ctx, anonymous))(t)

	s.wait(29 * day)
	must(s.use(regular.Token))(t)
	ok(t, s.remove(users.System, s.create(users.NewUser{Username: "recent"}).ID, users.DeleteOptions{}))
	equal(t, must(s.Sweep(s.ctx))(t), users.Swept{})

	s.wait(day + time.Second)
	swept, err := s.Sweep(s.ctx)
	is(t, err, vetoed)
	equal(t, swept, users.Swept{Trashed: 1, Guests: 1})
	everyone := users.Query{Statuses: []users.Status{users.StatusActive, users.StatusTrashed}}
	equal(t, s.usernames(users.System, everyone), []string{"owing", "ann", regular.User.Username, "recent"})
	equal(t, must(s.store.Counters(s.ctx, users.CounterSelection{}))(t), nil)
	for _, c := range must(s.store.Credentials(s.ctx, users.CredentialSelection{}))(t) {
		if !c.ExpiresAt.IsZero() && !c.ExpiresAt.After(s.clock()) {
			t.Errorf("an expired %s is left", c.Kind)
		}
	}

	equal(t, s.events()[0].ID, 1)
	s.wait(10 * day)
	is(t, errOf(s.Sweep(s.ctx)), vetoed)
	equal(t, len(s.events()), 4)
}
