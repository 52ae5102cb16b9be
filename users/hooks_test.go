package users_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

func TestTheAuditLogNamesFieldsButNoValues(t *testing.T) {
	s := newSite(t, users.Config{})
	root := s.add("root", "admin")
	ann := must(s.Create(s.ctx, root.Actor, users.NewUser{Username: "ann"}))(t)
	ok(t, s.patch(root.Actor, ann.ID, users.Patch{Name: new("Ann"), Location: new(""), Password: password}))
	ok(t, s.remove(root.Actor, ann.ID, users.DeleteOptions{}))
	ok(t, s.restore(root.Actor, ann.ID, users.RestoreOptions{}))
	ok(t, s.remove(users.System, ann.ID, users.DeleteOptions{Force: true}))

	at := s.clock()
	want := []users.Event{
		{ID: 2, At: at, Action: users.ActionCreate, ActorID: 1, UserID: 2, Fields: []string{"username", "slug", "roles"}},
		{ID: 3, At: at, Action: users.ActionUpdate, ActorID: 1, UserID: 2, Fields: []string{"name", "password"}},
		{ID: 4, At: at, Action: users.ActionTrash, ActorID: 1, UserID: 2, Fields: []string{"status"}},
		{ID: 5, At: at, Action: users.ActionRestore, ActorID: 1, UserID: 2, Fields: []string{"status"}},
		{ID: 6, At: at, Action: users.ActionErase, System: true, UserID: 2},
	}
	for i := range 4 {
		want[i].SessionID = root.Session.ID
	}
	page := func(q users.EventQuery) users.EventPage { return must(s.Events(s.ctx, root.Actor, q))(t) }
	equal(t, page(users.EventQuery{UserID: ann.ID}), users.EventPage{Items: want})
	equal(t, page(users.EventQuery{After: 2, PerPage: 2}), users.EventPage{Items: want[1:3], More: true})
	equal(t, page(users.EventQuery{After: 6, PerPage: 1, Desc: true}), users.EventPage{Items: want[3:4], More: true})
}

func TestBeforeCommitCanVeto(t *testing.T) {
	veto := &users.Error{Kind: users.ErrForbidden, Message: "not that name"}
	after := 0
	s := newSite(t, users.Config{
		BeforeCommit: func(_ context.Context, c users.Change) error {
			if c.User.Name == "Bad" {
				return veto
			}
			c.User.Roles[0] = "admin" // a hook gets its own copy
			return nil
		},
		AfterCommit: func(context.Context, users.Change) { after++ },
	})
	is(t, errOf(s.Create(s.ctx, users.System, users.NewUser{Username: "x", Name: "Bad", Email: "x@example.com", Invite: true})), veto)
	equal(t, s.takeMails("x@example.com"), nil)
	ann := s.create(users.NewUser{Username: "ann"})
	is(t, s.patch(users.System, ann.ID, users.Patch{Name: new("Bad")}), veto)
	equal(t, s.get(1), ann)
	equal(t, ann.Roles, []string{"member"})
	equal(t, []int{len(s.events()), after}, []int{1, 1})
}

func TestAfterCommitRunsOnceWhenATransactionIsRunAgain(t *testing.T) {
	var before, after []users.Change
	s := newSiteOn(t, rerunner{memory.New()}, users.Config{
		BeforeCommit: func(_ context.Context, c users.Change) error { before = append(before, c); return nil },
		AfterCommit:  func(_ context.Context, c users.Change) { after = append(after, c) },
	})
	ann := s.create(users.NewUser{Username: "ann", Email: "ann@example.com", Invite: true})
	s.takeMail("ann@example.com", users.MailInvitation)
	imported := must(s.importAs(users.System, users.ImportOptions{}, row("bob"), row("cy")))(t)
	equal(t, imported, users.Imported{Created: 2, IDs: []int64{2, 3}})
	options := map[string]string{"keep": "files"}
	ok(t, s.remove(users.System, ann.ID, users.DeleteOptions{ReassignTo: 2, HookOptions: options}))

	equal(t, []int{len(before), len(after)}, []int{8, 4})
	equal(t, after[3], users.Change{Event: s.events()[3], Before: ann.User, User: s.get(ann.ID).User, ReassignTo: 2, HookOptions: options})
	equal(t, before[7], after[3])
}

func TestAHookReadsInsideItsTransactionAndCannotWrite(t *testing.T) {
	var s *site
	var leaked context.Context
	s = newSite(t, users.Config{BeforeCommit: func(ctx context.Context, c users.Change) error {
		if leaked != nil {
			return nil
		}
		leaked = ctx
		equal(t, must(s.Get(ctx, users.System, users.ByID(c.User.ID), ""))(t).Username, "ann")
		equal(t, len(must(collect(s.All(ctx, users.System, users.Query{})))(t)), 1)
		for _, err := range []error{
			errOf(s.Create(ctx, users.System, users.NewUser{Username: "bob"})),
			errOf(s.SignIn(ctx, anonymous, users.Proof{Login: "ann", Password: password})),
		} {
			if err == nil || users.Explain(err) != nil {
				t.Errorf("a write inside the hook gave %v, want a fault of the host's", err)
			}
		}
		return nil
	}})
	s.add("ann")
	must(s.Create(context.WithoutCancel(leaked), users.System, users.NewUser{Username: "later"}))(t)
}

func TestAHookThatWritesWithAnotherContextFailsInsteadOfHanging(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var s *site
		s = newSite(t, users.Config{BeforeCommit: func(context.Context, users.Change) error {
			return errOf(s.Create(s.ctx, users.System, users.NewUser{Username: "bob"}))
		}})
		is(t, errOf(s.Create(s.ctx, users.System, users.NewUser{Username: "ann"})), users.ErrUnavailable)
	})
}

func TestAfterCommitMayUseTheService(t *testing.T) {
	var s *site
	s = newSite(t, users.Config{AfterCommit: func(ctx context.Context, c users.Change) {
		if c.Event.Action == users.ActionCreate {
			must(s.Update(ctx, users.System, users.ByID(c.User.ID), users.Patch{Groups: new([]string{"new"})}))(t)
		}
	}})
	equal(t, s.get(s.create(users.NewUser{Username: "ann"}).ID).Groups, []string{"new"})
}

func TestACancelledCallChangesNothing(t *testing.T) {
	s := newSite(t, users.Config{})
	ctx, cancel := context.WithCancel(s.ctx)
	cancel()
	_, err := s.Create(ctx, users.System, users.NewUser{Username: "ann", Password: password})
	equal(t, errors.Is(err, context.Canceled), true)
	equal(t, s.events(), nil)
}
