package store_test

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"

	"github.com/userkit/userkit/users"
)

// twoSites returns two services on one store, with no connection in common.
func twoSites(t *testing.T, b backend) [2]*site {
	url := b.url(t)
	first := newSite(t, open(t, url))
	if b.name == inMemory.name {
		return [2]*site{first, newSite(t, first.db)}
	}
	return [2]*site{first, newSite(t, open(t, url))}
}

// atOnce makes n calls together, and returns the errors of those that fail.
func atOnce(n int, call func(i int) error) (failures []error) {
	errs, start := make([]error, n), make(chan struct{})
	var callers sync.WaitGroup
	for i := range n {
		callers.Go(func() {
			<-start
			errs[i] = call(i)
		})
	}
	close(start)
	callers.Wait()
	for _, err := range errs {
		if err != nil {
			failures = append(failures, err)
		}
	}
	return failures
}

func TestTwoAdministratorsRemovingEachOtherLeaveOne(t *testing.T) {
	type removal func(ctx context.Context, s *site, actor users.Actor, other users.Ref) (users.Profile, error)
	removals := []removal{
		func(ctx context.Context, s *site, actor users.Actor, other users.Ref) (users.Profile, error) {
			return s.Update(ctx, actor, other, users.Patch{Roles: &[]string{"member"}})
		},
		func(ctx context.Context, s *site, actor users.Actor, other users.Ref) (users.Profile, error) {
			return s.Update(ctx, actor, other, users.Patch{Status: new(users.StatusDisabled)})
		},
		func(ctx context.Context, s *site, actor users.Actor, other users.Ref) (users.Profile, error) {
			return s.Delete(ctx, actor, other, users.DeleteOptions{Force: true})
		},
	}
	onEveryBackend(t, func(t *testing.T, b backend) {
		ctx, sites := t.Context(), twoSites(t, b)
		survivor := sites[0].create(t, users.NewUser{Username: "first", Roles: []string{"admin"}}).ID
		for round := range 36 {
			rival := sites[0].create(t, users.NewUser{Username: fmt.Sprint("rival", round), Roles: []string{"admin"}}).ID
			refs := [2]users.Ref{users.ByID(survivor), users.ByID(rival)}

			// In half of the rounds the host's code acts, so that nothing but the
			// rule of the last administrator stands in the way.
			actors := [2]users.Actor{users.System, users.System}
			for i := 0; round < 18 && i < 2; i++ {
				var err error
				actors[i], err = sites[i].ActorFor(ctx, refs[i])
				check(t, err)
			}
			failures := atOnce(2, func(i int) error {
				_, err := removals[[2]int{round % 3, round / 3 % 3}[i]](ctx, sites[i], actors[i], refs[1-i])
				return err
			})

			left, err := sites[0].List(ctx, users.System, users.Query{Roles: []string{"admin"}, Statuses: []users.Status{users.StatusActive}})
			if check(t, err); left.Total != 1 || len(failures) != 1 {
				t.Fatalf("round %d left %d administrators, with the errors %v", round, left.Total, failures)
			}
			lostRights := round < 18 && (errors.Is(failures[0], users.ErrForbidden) || errors.Is(failures[0], users.ErrUnauthenticated))
			if !lostRights && !errors.Is(failures[0], users.ErrLastAdmin) {
				t.Errorf("in round %d the loser got %v", round, failures[0])
			}
			survivor = left.Items[0].ID
		}
	})
}

func TestFiftyCreatesOfOneNameGiveOneUser(t *testing.T) {
	onEveryBackend(t, func(t *testing.T, b backend) {
		sites := twoSites(t, b)
		failures := atOnce(50, func(i int) error {
			_, err := sites[i%2].Create(t.Context(), users.System, users.NewUser{Username: []string{"ann", "Ann", "ANN"}[i%3], Password: password})
			return err
		})
		for _, err := range failures {
			if field, _ := errors.AsType[users.FieldError](err); !errors.Is(err, users.ErrConflict) || field.Field != "username" {
				t.Errorf("got %v, want a conflict over the username", err)
			}
		}
		if held := contentsOf(t, sites[0].db); len(failures) != 49 || len(held.Users) != 1 || len(held.Credentials) != 1 || len(held.Events) != 1 {
			t.Errorf("%d creates failed, and the store holds %+v", len(failures), held.counts())
		}
	})
}
