package storetest

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/userkit/userkit/users"
)

var concurrencyRules = []rule{
	{"a view is a snapshot and holds nobody up", checkViews},
	{"readers neither wait for a writer nor see its changes", checkIsolation},
	{"a writer waits as long as its context allows", checkWaiting},
	{"racing writers are serializable", checkSerializable},
	{"readers see whole commits in the order of their numbers", checkCommitOrder},
}

func checkViews(t *trial) {
	t.seed()
	var nest func(depth int)
	nest = func(depth int) {
		t.viewing(func(c checker) {
			c.user(users.ByID(1))
			if depth == 0 {
				t.write((*writer).upset)
			} else {
				t.write(func(w *writer) { w.insert(fullUser(int64(10 + depth))) })
			}
			t.reading().everything()
			if depth < 5 {
				nest(depth + 1)
			}
			c.everything()
			c.credential("session", "key1")
			c.filters([]users.Filter{search("smith"), {Roles: []string{"admin"}, Statuses: outsideTrash}}, sampled)
		})
	}
	nest(0)
}

func checkIsolation(t *trial) {
	t.seed()
	t.write(func(w *writer) {
		w.upset()
		t.reading().everything()
		t.reading().credential("session", "key1")
		t.reading().filters(andOutsideTrash(basicFilters()), sampled)
		t.viewing(checker.everything)
	})
	t.reading().everything()
}

// levelUp is a read, then a write that depends on it.
func levelUp(ctx context.Context, tx users.Tx) error {
	u, err := tx.User(ctx, users.ByID(2))
	if err != nil {
		return err
	}
	u.Level++
	return tx.UpdateUser(ctx, u)
}

func (t *trial) wantLevel(want int) {
	t.Helper()
	u, err := t.store.User(t.ctx, users.ByID(2))
	if t.must(err); u.Level != want {
		t.Errorf("%d transactions each added 1, and the sum is %d", want, u.Level)
	}
}

func checkWaiting(t *trial) {
	t.seed()
	held, release := make(chan struct{}), make(chan struct{})
	holding := sync.OnceFunc(func() { close(held) })
	results := make(chan error, 2)
	go func() {
		defer holding()
		results <- t.store.Update(t.ctx, func(ctx context.Context, tx users.Tx) error {
			err := levelUp(ctx, tx)
			holding()
			select {
			case <-release:
			case <-ctx.Done():
			}
			return err
		})
	}()
	<-held
	go func() { results <- t.store.Update(t.ctx, levelUp) }()

	// A store that takes no lock lets this one through, and reruns the first.
	commits := 2
	brief, cancel := context.WithTimeout(t.ctx, 200*time.Millisecond)
	defer cancel()
	if err := t.store.Update(brief, levelUp); err == nil {
		commits++
	} else {
		t.wantError("Update, out of time behind another,", err, context.DeadlineExceeded)
	}
	close(release)
	t.must(errors.Join(<-results, <-results))
	t.wantLevel(commits)
}

// race runs n transactions at once, and returns how many committed. The others
// must fail with the given error.
func (t *trial) race(n int, allowed error, fn func(ctx context.Context, tx users.Tx, i int) error) int {
	var commits atomic.Int32
	var racers sync.WaitGroup
	for i := range n {
		racers.Go(func() {
			err := t.store.Update(t.ctx, func(ctx context.Context, tx users.Tx) error { return fn(ctx, tx, i) })
			if err == nil {
				commits.Add(1)
			} else {
				t.wantError("a racing transaction", err, allowed)
			}
		})
	}
	racers.Wait()
	return int(commits.Load())
}

// linger gives a rival the time to come between a read and a write.
func linger() { time.Sleep(2 * time.Millisecond) }

func checkSerializable(t *trial) {
	const racers = 12
	t.write(func(w *writer) {
		for i := range racers {
			w.insert(fullUser(int64(i + 10)))
		}
		w.insert(plainUser(2))
		w.furnish(2)
		w.reserveUpTo(users.SequenceUsers, 200)
	})
	want := func(what string, got, want int) {
		if got != want {
			t.Errorf("%s: %d of %d transactions committed, want %d", what, got, racers, want)
		}
	}

	want("adding to one number", t.race(racers, nil, func(ctx context.Context, tx users.Tx, _ int) error {
		defer linger()
		return levelUp(ctx, tx)
	}), racers)
	t.wantLevel(racers)

	want("inserting one name", t.race(racers, users.ErrConflict, func(ctx context.Context, tx users.Tx, i int) error {
		u := plainUser(int64(100 + i))
		u.Username = "wanted"
		return tx.InsertUsers(ctx, []users.User{u})
	}), 1)

	want("stepping down unless last", t.race(racers, errRefused, func(ctx context.Context, tx users.Tx, i int) error {
		admins, err := tx.Users(ctx, users.Selection{Filter: users.Filter{Roles: []string{"admin"}}, Limit: 2})
		if err != nil || len(admins.Users) < 2 {
			return errors.Join(err, errRefused)
		}
		linger()
		return tx.UpdateUser(ctx, plainUser(int64(i+10)))
	}), racers-1)

	want("spending one token", t.race(racers, users.ErrNotFound, func(ctx context.Context, tx users.Tx, _ int) error {
		if _, _, err := tx.Credential(ctx, "session", "key2"); err != nil {
			return err
		}
		linger()
		return tx.DeleteCredential(ctx, "session", "key2")
	}), 1)

	want("starting one counter", t.race(racers, errRefused, func(ctx context.Context, tx users.Tx, _ int) error {
		found, err := tx.Counters(ctx, users.CounterSelection{Keys: []string{"first"}})
		if err != nil || len(found) > 0 {
			return errors.Join(err, errRefused)
		}
		linger()
		return tx.PutCounter(ctx, users.Counter{Key: "first", Count: 1, ExpiresAt: epoch})
	}), 1)
}

// enrol adds a user and an event under the next numbers.
func enrol(ctx context.Context, tx users.Tx, i int) error {
	id, err := tx.Reserve(ctx, users.SequenceEvents, 1)
	if err != nil {
		return err
	}
	if i%3 == 0 {
		linger()
	}
	if err := tx.AppendEvents(ctx, []users.Event{{ID: id, At: epoch, Action: users.ActionCreate}}); err != nil {
		return err
	}
	if id, err = tx.Reserve(ctx, users.SequenceUsers, 1); err != nil {
		return err
	}
	if i%5 == 0 {
		return errRefused
	}
	return tx.InsertUsers(ctx, []users.User{plainUser(id)})
}

func checkCommitOrder(t *trial) {
	const rounds, racers = 5, 10
	var commits int
	finished := make(chan struct{})
	go func() {
		defer close(finished)
		for range rounds {
			commits += t.race(racers, errRefused, enrol)
		}
	}()
	for running := true; running; {
		select {
		case <-finished:
			running = false
		default:
		}
		if err := t.lookForGaps(); err != nil {
			t.report("%v", err)
		}
	}
	events, err := t.store.Events(t.ctx, users.EventSelection{})
	if t.must(err); len(events) != commits || commits != rounds*racers*4/5 {
		t.Errorf("%d transactions committed %d events, want %d", commits, len(events), rounds*racers*4/5)
	}
}

func (t *trial) lookForGaps() error {
	events, err := t.store.Events(t.ctx, users.EventSelection{})
	if err != nil {
		return err
	}
	if n := len(events); n > 0 && events[n-1].ID != int64(n) {
		return fmt.Errorf("event %d is visible, but only %d before it", events[n-1].ID, n-1)
	}
	page, err := t.store.Users(t.ctx, users.Selection{Desc: true, Limit: 1, Count: true})
	if err != nil {
		return err
	}
	var newest int64
	if len(page.Users) > 0 {
		newest = page.Users[0].ID
	}
	if newest != int64(page.Total) || page.Total < len(events) {
		return fmt.Errorf("after %d commits were seen, the newest user is %d and the total is %d", len(events), newest, page.Total)
	}
	return nil
}
