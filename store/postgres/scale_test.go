package postgres_test

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/userkit/userkit/internal/pgtest"
	"github.com/userkit/userkit/store/internal/sqltest"
	"github.com/userkit/userkit/store/postgres"
	"github.com/userkit/userkit/users"
)

func TestAnEditTakesFewRoundTrips(t *testing.T) {
	ctx, link := t.Context(), newLink(t, pgtest.URL(t))
	service := newService(t, open(t, link.URL), users.Config{})
	_, err := service.Create(ctx, users.System, users.NewUser{Username: "root", Roles: []string{"admin"}})
	must(t, errors.Join(err, create(t, service, "ann")))
	session, err := service.StartSession(ctx, users.System, users.ByID(1))
	must(t, err)
	// Checking a connection, or folding the totals, adds one now and then.
	var trips []int64
	for i := range 9 {
		before := link.RoundTrips()
		actor, err := service.Authenticate(ctx, users.Actor{}, users.Proof{Token: session.Token})
		must(t, err)
		_, err = service.Update(ctx, actor, users.ByID(2), users.Patch{Name: new(fmt.Sprint("Ann ", i))})
		must(t, err)
		trips = append(trips, link.RoundTrips()-before)
	}
	if t.Log(trips); slices.Min(trips) > 6 {
		t.Errorf("edits took %v round trips", trips)
	}
}

func TestAWriterThatIsStillThinkingHoldsUpNobody(t *testing.T) {
	ctx, store := t.Context(), open(t, pgtest.URL(t))
	must(t, sqltest.Fill(ctx, store, 2))
	runs := map[int64]int{}
	for _, other := range []int64{2, 1} {
		must(t, store.Update(ctx, func(inner context.Context, tx users.Tx) error {
			u, err := tx.User(inner, users.ByID(1))
			if runs[other]++; runs[other] == 1 {
				must(t, sqltest.Edit(ctx, store, other, func(u *users.User) { u.Level++ }))
			}
			u.Level += 10
			return errors.Join(err, tx.UpdateUser(inner, u))
		}))
	}
	u, err := store.User(ctx, users.ByID(1))
	if must(t, err); u.Level != 21 || runs[2] != 1 || runs[1] != 2 {
		t.Errorf("the level is %d after the runs %v; want 21, with a second run only after a change to the same user", u.Level, runs)
	}
}

// together commits a change to each of some users while one commit is held up, and
// returns their errors. The first is that commit's.
func together(t *testing.T, store *postgres.Store, url string, ids []int64, change func(*users.User)) []error {
	ctx := t.Context()
	obstacle, err := openDB(t, url, 1).BeginTx(ctx, nil)
	must(t, err)
	_, err = obstacle.ExecContext(ctx, "SELECT pg_advisory_xact_lock(1)")
	must(t, err)
	errs := make([]error, len(ids))
	var writers sync.WaitGroup
	for i, id := range ids {
		writers.Go(func() { errs[i] = sqltest.Edit(ctx, store, id, change) })
		eventually(t, func() error {
			held := queryText(t, url, "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory'")
			if held != "1" || postgres.WaitingDrafts(store) != i {
				return errors.New("the writer isn't waiting yet")
			}
			return nil
		})
	}
	must(t, obstacle.Rollback())
	writers.Wait()
	return errs
}

func TestWritersThatWaitShareACommit(t *testing.T) {
	url := pgtest.URL(t)
	store := open(t, url)
	must(t, sqltest.Fill(t.Context(), store, 6))
	pgtest.Exec(t, url, `CREATE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql SET lock_timeout = 0 AS $$
		BEGIN
			PERFORM pg_advisory_xact_lock(1);
			IF NEW.id = 5 THEN RAISE EXCEPTION 'the host refuses'; END IF;
			IF NEW.id = 6 THEN RAISE query_canceled; END IF;
			RETURN NEW;
		END $$;
		CREATE TRIGGER hold BEFORE UPDATE ON userkit_users FOR EACH ROW EXECUTE FUNCTION hold()`)
	promote := func(u *users.User) { u.Level += 10 }
	must(t, errors.Join(together(t, store, url, []int64{1, 2, 3, 4}, promote)...))
	if commits := queryText(t, url, "SELECT count(DISTINCT xmin::text) FROM userkit_users WHERE id <= 4"); commits != "2" {
		t.Errorf("four writers made %s commits, want 2", commits)
	}

	// One that is refused fails alone, and two that change one user both count.
	errs := together(t, store, url, []int64{1, 2, 5, 3, 3}, promote)
	sqltest.WantError(t, errs[2], nil, "the host refuses")
	must(t, errors.Join(slices.Delete(errs, 2, 3)...))

	// A cancel doesn't prove a rollback, so no draft of that commit is sent again.
	errs = together(t, store, url, []int64{1, 2, 6}, promote)
	must(t, errs[0])
	sqltest.WantError(t, errs[1], users.ErrUnavailable, "")
	for id, want := range map[int64]int{1: 30, 2: 20, 3: 30, 4: 10, 5: 0} {
		u, err := store.User(t.Context(), users.ByID(id))
		if must(t, err); u.Level-sqltest.Person(id).Level != want {
			t.Errorf("user %d has the level %d, want %d more than at first", id, u.Level, want)
		}
	}
}

func TestEventsAreNumberedAsTheyCommit(t *testing.T) {
	t.Parallel()
	direct := pgtest.URL(t)
	var announced sync.Map
	cfg := users.Config{AfterCommit: func(_ context.Context, c users.Change) { announced.Store(c.Event.ID, c.User.ID) }}
	hooked := cfg
	hooked.BeforeCommit = func(context.Context, users.Change) error { return nil }
	store := open(t, direct)
	services := []*users.Service{
		newService(t, store, cfg), newService(t, open(t, pgtest.Bouncer(t, direct)), cfg), newService(t, open(t, direct), hooked),
	}
	const writers, each = 9, 10
	written := make(chan error, 1)
	go func() {
		written <- errors.Join(sqltest.Together(writers, func(i int) (err error) {
			for n := 0; n < each && err == nil; n++ {
				err = create(t, services[i%len(services)], fmt.Sprint("user-", i, "-", n))
			}
			return err
		})...)
	}()
	var log []users.Event
	for finished := false; !finished; {
		select {
		case err := <-written:
			must(t, err)
			finished = true
		default:
		}
		events, err := store.Events(t.Context(), users.EventSelection{After: int64(len(log))})
		must(t, err)
		log = append(log, events...)
	}
	for i, e := range log {
		if user, _ := announced.Load(e.ID); e.ID != int64(i+1) || user != e.UserID {
			t.Fatalf("event %d came as number %d, for user %d, and was announced for %v", e.ID, i+1, e.UserID, user)
		}
	}
	if sqltest.WantUsers(t, store, writers*each); len(log) != writers*each {
		t.Errorf("the log has %d events", len(log))
	}
}

func TestTheTotalsAreFolded(t *testing.T) {
	url := pgtest.URL(t)
	store := open(t, url)
	n := 0
	for ; n < 2 || n < 2000 && queryText(t, url, "SELECT count(*) FROM userkit_totals WHERE label = '' AND folded") == "0"; n += 10 {
		for range 10 {
			must(t, sqltest.Add(t.Context(), store))
		}
	}
	sqltest.WantUsers(t, store, n)
	if n >= 2000 {
		t.Error("no rows were folded")
	}
}

func TestStalledViewsLeaveConnectionsForOtherWork(t *testing.T) {
	url := pgtest.URL(t)
	store := open(t, with(t, url, "pool_max_conns", "5"))
	must(t, sqltest.Add(t.Context(), store))
	ctx, release := context.WithCancel(t.Context())
	started := make(chan struct{}, 20)
	var views sync.WaitGroup
	for range cap(started) {
		views.Go(func() {
			_ = store.View(ctx, func(ctx context.Context, _ users.Reader) error {
				started <- struct{}{}
				<-ctx.Done()
				return nil
			})
		})
	}
	for range 3 {
		<-started
	}
	must(t, errors.Join(sqltest.Together(10, func(int) error { return sqltest.Add(t.Context(), store) })...))
	sqltest.WantUsers(t, store, 11)
	if len(started) > 0 {
		t.Errorf("%d views ran at once on 5 connections", 3+len(started))
	}
	release()
	views.Wait()

	for _, size := range []string{"2", "many", "-1"} {
		_, err := postgres.Open(t.Context(), with(t, url, "pool_max_conns", size))
		sqltest.WantError(t, err, nil, "pool_max_conns must be")
	}
}

func TestATenantNeverSharesAnothersUsersUnawares(t *testing.T) {
	url := pgtest.URL(t)
	must(t, sqltest.Add(t.Context(), open(t, url)))
	pgtest.Exec(t, url, "CREATE SCHEMA tenant; CREATE SCHEMA app; CREATE TABLE app.userkit_shared (); CREATE SCHEMA AUTHORIZATION CURRENT_USER")
	_, err := postgres.Open(t.Context(), with(t, url, "search_path", "tenant,public"))
	sqltest.WantError(t, err, nil, "search_path=tenant alone")

	open(t, with(t, url, "search_path", "tenant"))
	for path, want := range map[string]int{"tenant,public": 0, "public,tenant": 1, "app,public": 1, "absent,public": 1, `"$user",public`: 1} {
		sqltest.WantUsers(t, open(t, with(t, url, "search_path", path)), want)
	}
}

func TestEveryScriptIsSearchedByTrigramsInTheCLocale(t *testing.T) {
	ctx, url := t.Context(), pgtest.URL(t, "TEMPLATE template0 LOCALE 'C'")
	store := open(t, with(t, url, "enable_seqscan", "off"))
	must(t, sqltest.Fill(ctx, store, 500))
	for id, name := range map[int64]string{2: "Иван Петров", 3: "Пётр Иванов", 4: "山田太郎", 5: "Мария Смирнова"} {
		must(t, sqltest.Edit(ctx, store, id, func(u *users.User) { u.Name = name }))
	}
	for text, want := range map[string]string{"иван": "rows=2 ", "山田": "rows=1 "} {
		plan := postgres.ExplainSearch(t, store, text)
		if !slices.ContainsFunc(plan, func(line string) bool {
			return strings.Contains(line, "Index Scan on userkit_users_search_ascii") && strings.Contains(line, "actual "+want)
		}) {
			t.Errorf("the index doesn't narrow the search for %s:\n%s", text, strings.Join(plan, "\n"))
		}
	}
}

// wrappedConn is what a library for tracing makes of pgx's connection.
type wrappedConn struct{ *stdlib.Conn }

type wrappingConnector struct{ driver.Connector }

func (c wrappingConnector) Connect(ctx context.Context) (driver.Conn, error) {
	conn, err := c.Connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	return &wrappedConn{conn.(*stdlib.Conn)}, nil
}

func TestAWrappedDriverWorks(t *testing.T) {
	url := pgtest.URL(t)
	config, err := pgx.ParseConfig(url)
	must(t, err)
	db := sql.OpenDB(wrappingConnector{stdlib.GetConnector(*config)})
	defer db.Close()
	sqltest.RacingCreatesGetTrueAnswers(t, newOn(t, db), open(t, url))
	sqltest.WantUsers(t, newOn(t, db), 1)

	_, err = db.ExecContext(t.Context(), "DROP SCHEMA public CASCADE; CREATE SCHEMA public")
	must(t, err)
	sqltest.HostRowsShareTheTransaction(t, db, newOn(t, db), postgres.Tx)
}
