package users_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

func TestStatsCountSignInsAndHashes(t *testing.T) {
	s := newSite(t, users.Config{})
	s.add("ann")
	is(t, s.try(anonymous, "ann", otherPassword), users.ErrUnauthenticated)
	is(t, s.try(anonymous, "nobody", password), users.ErrUnauthenticated)
	stats := s.Stats()
	equal(t, stats.SignIns, map[users.Outcome]int64{"success": 1, "failure": 2, "challenged": 0, "throttled": 0, "refused": 0})
	equal(t, []int64{stats.Hashes.Work.Count, stats.Hashes.Wait.Count, int64(stats.Hashes.Running)}, []int64{4, 4, 0})
}

func TestStatsShowTheMailQueue(t *testing.T) {
	withMailServerDown(t, func(t *testing.T, m *mailServer, svc *users.Service) {
		m.set(errServerDown, time.Second)
		for range 5 {
			askForReset(t, svc)
		}
		equal(t, svc.Stats().Mails, users.QueueStats{Waiting: 1, Running: 4, Wait: users.Timing{Count: 4}})
		ok(t, svc.Drain(t.Context()))
		equal(t, svc.Stats().Mails, users.QueueStats{
			Wait: users.Timing{Count: 5, Total: time.Second}, Work: users.Timing{Count: 5, Failed: 5, Total: 5 * time.Second},
		})
	})
}

// A slowStore takes a second to fail at reading a sequence.
type slowStore struct{ users.Store }

func (slowStore) Last(context.Context, users.Sequence) (int64, error) {
	time.Sleep(time.Second)
	return 0, errors.New("the disk is gone")
}

func TestStatsCountFaultsOfTheStoreButNoRefusals(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSiteOn(t, slowStore{memory.New()}, users.Config{})
		is(t, errOf(s.Get(s.ctx, users.System, users.ByID(1), users.ContextEdit)), users.ErrNotFound)
		equal(t, s.Ping(s.ctx).Error(), "the disk is gone")
		s.create(users.NewUser{Username: "ann"})
		equal(t, s.Stats().StoreReads, users.Timing{Count: 2, Failed: 1, Total: time.Second})
		is(t, errOf(s.Create(s.ctx, users.System, users.NewUser{Username: "ann"})), users.ErrConflict)
		equal(t, s.Stats().StoreWrites, users.Timing{Count: 2})
	})
}
