package store_test

import (
	"context"
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/userkit/userkit/store"
	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/store/storetest"
	"github.com/userkit/userkit/users"
)

// hiding is a wrapper that doesn't pass ContractVersion on.
type hiding struct{ users.Store }

// forgetful is a store of the first release: it loses the fields that came later,
// and fails the test if it is asked what it couldn't know.
type forgetful struct {
	users.Store
	t *testing.T
}

func (f forgetful) Users(ctx context.Context, sel users.Selection) (users.Selected, error) {
	return forgetfulReader{f.Store, f.t}.Users(ctx, sel)
}

func (f forgetful) View(ctx context.Context, fn func(context.Context, users.Reader) error) error {
	return f.Store.View(ctx, func(ctx context.Context, r users.Reader) error { return fn(ctx, forgetfulReader{r, f.t}) })
}

func (f forgetful) Update(ctx context.Context, fn func(context.Context, users.Tx) error) error {
	return f.Store.Update(ctx, func(ctx context.Context, tx users.Tx) error { return fn(ctx, forgetfulTx{tx, f.t}) })
}

type forgetfulReader struct {
	users.Reader
	t *testing.T
}

func (r forgetfulReader) Users(ctx context.Context, sel users.Selection) (users.Selected, error) {
	later := false
	for field, value := range reflect.ValueOf(sel.Filter).Fields() {
		if later && !value.IsZero() {
			r.t.Errorf("a store of the first release was given Filter.%s", field.Name)
		}
		later = later || field.Name == "IdleSince"
	}
	if sel.OrderBy == users.OrderDisplayName || sel.OrderBy == users.OrderCardName {
		r.t.Errorf("a store of the first release was given the order %s", sel.OrderBy)
	}
	return r.Reader.Users(ctx, sel)
}

type forgetfulTx struct {
	users.Tx
	t *testing.T
}

func forget(u users.User) users.User {
	u.Unclaimed, u.SecondFactor, u.PendingEmail, u.SuspensionReason = false, false, "", ""
	u.PendingEmailExpiresAt, u.SuspendedUntil = time.Time{}, time.Time{}
	return u
}

func (tx forgetfulTx) Users(ctx context.Context, sel users.Selection) (users.Selected, error) {
	return forgetfulReader{tx.Tx, tx.t}.Users(ctx, sel)
}

func (tx forgetfulTx) InsertUsers(ctx context.Context, list []users.User) error {
	var forgotten []users.User
	for _, u := range list {
		forgotten = append(forgotten, forget(u))
	}
	return tx.Tx.InsertUsers(ctx, forgotten)
}

func (tx forgetfulTx) UpdateUser(ctx context.Context, u users.User) error {
	return tx.Tx.UpdateUser(ctx, forget(u))
}

func TestAnAdaptedStoreMeetsVersion2(t *testing.T) {
	storetest.Run(t, func(t *testing.T) users.Store {
		if strings.Contains(t.Name(), "events_keep_their_origin") {
			t.Skip("the adapter drops an event's origin, as TestLaterFieldsSurviveEveryWayOfUsingADatabase checks")
		}
		return users.AdaptStore(forgetful{memory.New(), t})
	})
}

func TestLaterFieldsSurviveEveryWayOfUsingADatabase(t *testing.T) {
	ctx, at := t.Context(), time.Date(2031, 1, 2, 3, 4, 5, 0, time.UTC)
	want := users.User{
		ID: 1, Username: "ann", Slug: "ann", Status: users.StatusActive, Meta: users.Meta{"plan": []byte(`"pro"`)},
		SecondFactor: true, SuspendedUntil: at, SuspensionReason: "spam",
	}
	event := users.Event{ID: 1, At: at, Action: users.ActionCreate, UserID: 1, Addr: netip.MustParseAddr("192.0.2.1")}
	fill := func(db users.Store) {
		check(t, users.AdaptStore(db).Update(ctx, func(ctx context.Context, tx users.Tx) error {
			check(t, tx.AppendEvents(ctx, []users.Event{event}))
			return tx.InsertUsers(ctx, []users.User{want})
		}))
	}
	holds := func(how string, db users.Reader, addr netip.Addr) {
		t.Helper()
		got, err := db.User(ctx, users.ByID(1))
		check(t, err)
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%s:\n%s", how, diff)
		}
		events, err := db.Events(ctx, users.EventSelection{})
		if check(t, err); len(events) != 1 || events[0].Addr != addr {
			t.Errorf("%s: the events are %+v, want one from %v", how, events, addr)
		}
	}
	copied := func(dst, src users.Store) users.Store {
		t.Helper()
		_, err := store.Copy(ctx, dst, src, nil)
		check(t, err)
		return dst
	}

	wrapped := memory.New()
	fill(hiding{wrapped})
	holds("written through a wrapper, and read without", wrapped, netip.Addr{})

	plain := memory.New()
	fill(plain)
	holds("written directly, and read through a wrapper", users.AdaptStore(hiding{plain}), event.Addr)
	holds("copied to an old store", users.AdaptStore(copied(forgetful{memory.New(), t}, plain)), netip.Addr{})

	old := forgetful{memory.New(), t}
	fill(old)
	holds("copied from an old store", copied(memory.New(), old), netip.Addr{})
	holds("in an old store that has moved to version 2", users.AdaptStore(old.Store), netip.Addr{})

	_, err := newSite(t, memory.New()).Create(ctx, users.System, users.NewUser{Username: "eve", Meta: users.Meta{" userkit": []byte(`{}`)}})
	if users.Explain(err) == nil {
		t.Errorf("setting the adapter's key of meta gives %v", err)
	}
}
