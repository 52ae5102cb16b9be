//go:build unix

package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/userkit/userkit/users"
)

// A stage is all that is stored of one user after some of their writes. Each
// write touches several tables, so one that is half there matches no stage.
type stage struct {
	Status        users.Status
	Name, Meta    string
	Roles, Groups []string
	Version       int64
	Keys          int
	Events        []users.Action
}

// lifeWrites are the writes in a user's life, after their creation.
var lifeWrites = []struct {
	method, suffix string
	body           any
	apply          func(*stage)
	event          users.Action
}{
	{http.MethodPatch, "", fields{"name": "Second", "roles": []string{"guest"}, "groups": []string{"c"}, "meta": fields{"n": 2}},
		func(s *stage) {
			s.Name, s.Roles, s.Groups, s.Meta, s.Version = "Second", []string{"guest"}, []string{"c"}, "2", 2
		}, users.ActionUpdate},
	{http.MethodPost, "/keys", fields{"name": "script"}, func(s *stage) { s.Keys = 1 }, users.ActionCreateKey},
	{http.MethodDelete, "", nil, func(s *stage) { s.Status, s.Keys, s.Version = users.StatusTrashed, 0, 3 }, users.ActionTrash},
	{http.MethodDelete, "?force=true", nil, func(s *stage) { *s = stage{Events: s.Events} }, users.ActionErase},
}

func stageAfter(writes int) stage {
	if writes == 0 {
		return stage{}
	}
	s := stage{
		Status: users.StatusActive, Name: "First", Meta: "1", Roles: []string{"member"}, Groups: []string{"a", "b"},
		Version: 1, Events: []users.Action{users.ActionCreate},
	}
	for _, write := range lifeWrites[:writes-1] {
		write.apply(&s)
		s.Events = append(s.Events, write.event)
	}
	return s
}

// A life records how many of one user's writes were sent, and how many answered.
type life struct {
	username           string
	id                 int64
	sent, acknowledged int
}

// live makes the first n writes of a life, and reports whether all were answered.
func (l *life) live(c client, n int, acknowledged *atomic.Int64) bool {
	write := func(method, path string, body any) (reply, bool) {
		l.sent++
		r, err := c.try(method, path, body)
		if err != nil {
			return r, false
		}
		if r.status >= 300 {
			c.test.Errorf("%s %s: got %d: %s", method, path, r.status, r.body)
			return r, false
		}
		l.acknowledged++
		acknowledged.Add(1)
		return r, true
	}
	created, ok := write(http.MethodPost, "/api/users",
		fields{"username": l.username, "name": "First", "groups": []string{"a", "b"}, "meta": fields{"n": 1}})
	if !ok || json.Unmarshal(created.ID, &l.id) != nil {
		return false
	}
	for _, next := range lifeWrites[:n-1] {
		if _, ok := write(next.method, created.path()+next.suffix, next.body); !ok {
			return false
		}
	}
	return true
}

func TestKilledInTheMiddleOfWrites(t *testing.T) {
	t.Parallel()
	onEachBackend(t, func(t *testing.T, db string) {
		const kills, writers = 20, 4
		sh, random := newShell(t), rand.New(rand.NewPCG(1, 2))
		var (
			token string
			lives [writers][]*life
		)
		for range kills {
			s := sh.serve("-db", db)
			if token == "" {
				token = s.signIn("admin", adminPassword)
			}
			var (
				load         sync.WaitGroup
				acknowledged atomic.Int64
			)
			for w := range writers {
				load.Go(func() {
					for going := true; going; {
						n := len(lives[w])
						lives[w] = append(lives[w], &life{username: fmt.Sprintf("user-%d-%d", w, n)})
						going = lives[w][n].live(s.as(token), 1+(w+n)%(len(lifeWrites)+1), &acknowledged)
					}
				})
			}
			enough := 10 + random.Int64N(20)
			eventually(t, "writes", func() bool { return acknowledged.Load() >= enough || t.Failed() })
			time.Sleep(time.Duration(random.IntN(3000)) * time.Microsecond)
			s.kill()
			load.Wait()
		}
		inspect(t, db, users.Config{}, func(ctx context.Context, svc *users.Service) {
			checkLives(ctx, t, svc, slices.Concat(lives[:]...))
		})
	})
}

func checkLives(ctx context.Context, t *testing.T, svc *users.Service, lives []*life) {
	history := allEvents(ctx, t, svc)
	delete(history, 1) // the administrator's
	var stages []stage
	for _, l := range lives {
		got := storedStage(ctx, t, svc, l)
		got.Events = history[l.id]
		delete(history, l.id)
		if diff := cmp.Diff(stageAfter(l.acknowledged), got); diff != "" && !cmp.Equal(stageAfter(l.sent), got) {
			t.Errorf("%s, after %d of %d writes were acknowledged (-want +got):\n%s", l.username, l.acknowledged, l.sent, diff)
		}
		stages = append(stages, got)
	}
	if len(history) > 0 {
		t.Errorf("there are events of users who were never stored: %v", history)
	}

	for _, check := range []struct {
		query  users.Query
		name   string
		status users.Status
		admins int
	}{
		{query: users.Query{}, status: users.StatusActive, admins: 1},
		{query: users.Query{Statuses: []users.Status{users.StatusTrashed}}, status: users.StatusTrashed},
		{query: users.Query{Groups: []string{"a"}}, name: "First", status: users.StatusActive},
		{query: users.Query{Groups: []string{"c"}}, name: "Second", status: users.StatusActive},
		{query: users.Query{Roles: []string{"member"}}, name: "First", status: users.StatusActive},
		{query: users.Query{Roles: []string{"guest"}}, name: "Second", status: users.StatusActive},
		{query: users.Query{Search: "first"}, name: "First", status: users.StatusActive},
		{query: users.Query{Search: "second"}, name: "Second", status: users.StatusActive},
	} {
		want := check.admins
		for _, s := range stages {
			if s.Status == check.status && (check.name == "" || s.Name == check.name) {
				want++
			}
		}
		page, err := svc.List(ctx, users.System, check.query)
		must(t, err)
		if page.Total != want || want == 0 {
			t.Errorf("%+v has a total of %d, want %d, and more than none", check.query, page.Total, want)
		}
	}
}

// storedStage reads a user back, and fills in an ID that no answer gave.
func storedStage(ctx context.Context, t *testing.T, svc *users.Service, l *life) stage {
	ref := users.ByID(l.id)
	if l.id == 0 {
		ref = users.ByLogin(l.username)
	}
	u, err := svc.Get(ctx, users.System, ref, users.ContextEdit)
	if errors.Is(err, users.ErrNotFound) {
		return stage{}
	}
	must(t, err)
	l.id = u.ID
	wantEqual(t, "the username", u.Username, l.username)
	keys, err := svc.Keys(ctx, users.System, users.ByID(u.ID))
	must(t, err)
	return stage{
		Status: u.Status, Name: u.Name, Meta: string(u.Meta["n"]), Roles: u.Roles, Groups: u.Groups,
		Version: u.Version, Keys: len(keys),
	}
}

func allEvents(ctx context.Context, t *testing.T, svc *users.Service) map[int64][]users.Action {
	history := map[int64][]users.Action{}
	for query, more := (users.EventQuery{PerPage: users.MaxPerPage}), true; more; {
		page, err := svc.Events(ctx, users.System, query)
		must(t, err)
		for _, event := range page.Items {
			history[event.UserID] = append(history[event.UserID], event.Action)
			query.After = event.ID
		}
		more = page.More
	}
	return history
}
