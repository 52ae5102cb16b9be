package postgres_test

import (
	"context"
	"errors"
	"fmt"
	neturl "net/url"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/userkit/userkit/internal/pgtest"
	"github.com/userkit/userkit/store/internal/sqltest"
	"github.com/userkit/userkit/users"
)

func newService(t *testing.T, store users.Store, cfg users.Config) *users.Service {
	t.Helper()
	cfg.Logger = sqltest.Quiet
	service, err := users.New(store, cfg)
	must(t, err)
	t.Cleanup(func() { must(t, service.Drain(context.Background())) })
	return service
}

func create(t *testing.T, service *users.Service, name string) error {
	_, err := service.Create(t.Context(), users.System, users.NewUser{Username: name})
	return err
}

// eventually repeats try until it returns nil. Its patience is for a busy machine.
func eventually(t *testing.T, try func() error) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(20 * time.Millisecond) {
		if err := try(); err == nil {
			return
		} else if time.Now().After(deadline) {
			t.Fatal(err)
		}
	}
}

// A pair is a primary and its synchronous standby, with the URLs of one database.
type pair struct {
	primary, standby    *pgtest.Cluster
	onStandby, onEither string
}

func newPair(t *testing.T) pair {
	p := pair{primary: pgtest.NewCluster(t)}
	url := p.primary.URL(t)
	open(t, url)
	p.standby = p.primary.Standby(t, true)
	p.onStandby = edited(t, url, func(u *neturl.URL) { u.Host = p.standby.Address(t) })
	p.onEither = edited(t, url, func(u *neturl.URL) { u.Host += "," + p.standby.Address(t) })
	return p
}

func TestEveryInstanceFollowsASwitchover(t *testing.T) {
	t.Parallel()
	ctx, p := t.Context(), newPair(t)
	writer := newService(t, open(t, p.onEither), users.Config{})
	must(t, create(t, writer, "ann"))
	session, err := writer.StartSession(ctx, users.System, users.ByID(1))
	must(t, err)

	t.Run("a standby can be read, but is unavailable", func(t *testing.T) {
		store := open(t, p.onStandby)
		service := newService(t, store, users.Config{})
		sqltest.WantUsers(t, store, 1)
		_, editErr := service.Update(ctx, users.System, users.ByID(1), users.Patch{Name: new("Ann")})
		for _, err := range []error{editErr, create(t, service, "bob"), sqltest.Add(ctx, store), sqltest.Fill(ctx, store, 1), service.Ping(ctx)} {
			sqltest.WantError(t, err, users.ErrUnavailable, "read-only")
		}
	})

	var readers []*users.Service
	for _, store := range []users.Store{open(t, p.onEither), newOn(t, openDB(t, p.onEither+"&target_session_attrs=read-write", 6))} {
		reader := newService(t, store, users.Config{})
		readers = append(readers, reader)
		must(t, errors.Join(sqltest.Together(8, func(int) error { return reader.Ping(ctx) })...))
	}
	// The old primary stays up, with its connections.
	p.primary.Set(t, "default_transaction_read_only", "on")
	p.standby.Promote(t)

	eventually(t, func() error {
		_, err := writer.RevokeSessions(ctx, users.System, users.ByID(1))
		return err
	})
	time.Sleep(time.Second) // which is how long a connection is trusted
	for _, reader := range readers {
		for _, err := range sqltest.Together(8, func(int) error {
			_, err := reader.Authenticate(ctx, users.Actor{}, users.Proof{Token: session.Token})
			return err
		}) {
			sqltest.WantError(t, err, users.ErrUnauthenticated, "")
		}
	}
}

func TestAFailoverUnderLoadLosesNoAcknowledgedWrite(t *testing.T) {
	t.Parallel()
	ctx, p := t.Context(), newPair(t)
	stores := []users.Store{open(t, p.onEither), open(t, p.onEither)}
	var acknowledged sync.Map
	var counts [2]atomic.Int64
	var stop atomic.Bool
	var writers sync.WaitGroup
	defer writers.Wait()
	defer stop.Store(true)
	for instance, store := range stores {
		service := newService(t, store, users.Config{})
		for writer := range 3 {
			writers.Go(func() {
				for n := 0; !stop.Load(); n++ {
					name := fmt.Sprintf("user-%d-%d-%d", instance, writer, n)
					if err := create(t, service, name); err == nil {
						acknowledged.Store(name, nil)
						counts[instance].Add(1)
					} else if !errors.Is(err, users.ErrUnavailable) {
						t.Errorf("creating %s: %v", name, err)
					}
					time.Sleep(5 * time.Millisecond)
				}
			})
		}
	}
	eachWritesMore := func() {
		one, other := counts[0].Load(), counts[1].Load()
		eventually(t, func() error {
			if counts[0].Load() < one+20 || counts[1].Load() < other+20 {
				return errors.New("an instance doesn't write")
			}
			return nil
		})
	}
	eachWritesMore()
	p.primary.Stop(t)
	p.standby.Promote(t)
	eachWritesMore()
	stop.Store(true)
	writers.Wait()

	for name := range acknowledged.Range {
		if _, err := stores[0].User(ctx, users.ByLogin(name.(string))); err != nil {
			t.Errorf("%s was acknowledged, but: %v", name, err)
		}
	}
	events, err := stores[1].Events(ctx, users.EventSelection{})
	must(t, err)
	sqltest.WantUsers(t, stores[1], len(events))
	if last := events[len(events)-1].ID; last != int64(len(events)) {
		t.Errorf("the last of %d events has the number %d", len(events), last)
	}
}

func newLink(t *testing.T, url string) *pgtest.Link {
	link, err := pgtest.NewLink(url, 0)
	must(t, err)
	t.Cleanup(func() { link.Close() })
	return link
}

func TestConnectionsThatFallSilentAreGivenUp(t *testing.T) {
	t.Parallel()
	for name, through := range map[string]func(*testing.T, string) users.Store{
		"Open": func(t *testing.T, url string) users.Store { return open(t, url) },
		"New":  func(t *testing.T, url string) users.Store { return newOn(t, openDB(t, url, 0)) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			link := newLink(t, pgtest.URL(t))
			store := through(t, link.URL)
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			read := func(int) error {
				_, err := store.Users(ctx, users.Selection{Count: true})
				return err
			}

			// While they lie idle, nobody need notice.
			must(t, errors.Join(sqltest.Together(6, read)...))
			link.CutOff()
			time.Sleep(1100 * time.Millisecond)
			must(t, read(0))

			// In a transaction the call fails, and the server lets go of its locks.
			err := store.Update(ctx, func(ctx context.Context, tx users.Tx) error {
				_, err := tx.Reserve(ctx, users.SequenceUsers, 1)
				link.CutOff()
				return err
			})
			sqltest.WantError(t, err, users.ErrUnavailable, "doesn't answer")
			must(t, sqltest.Add(ctx, store))
			sqltest.WantUsers(t, store, 1)
		})
	}
}
