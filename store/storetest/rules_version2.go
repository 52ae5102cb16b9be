package storetest

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/userkit/userkit/users"
)

// version2Rules are what a [users.VersionedStore] of version 2 adds.
var version2Rules = []rule{
	{"the fields of version 2 come back as given", checkLaterFields},
	{"the filters of version 2 work with every order and page", checkLaterFilters},
	{"words are found each in any chosen key", checkWords},
	{"periods are exact to the microsecond", checkPeriods},
	{"exact logins have keys of their own", checkExactLogins},
	{"events keep their origin until its user is deleted", checkOrigins},
	{"a NumberingTx shares the sequences with Reserve", checkNumbering},
}

var laterOrders = []users.Order{users.OrderDisplayName, users.OrderCardName}

// laterChanges each set one field that version 2 adds.
var laterChanges = []func(*users.User){
	func(u *users.User) { u.Unclaimed = true },
	func(u *users.User) { u.SecondFactor = true },
	func(u *users.User) { u.PendingEmail = "Zoë@example.org" },
	func(u *users.User) { u.PendingEmailExpiresAt = oddTimes[5] },
	func(u *users.User) { u.SuspendedUntil = oddTimes[8] },
	func(u *users.User) { u.SuspensionReason = "spam,\n\"twice\" <b>" },
}

func checkLaterFields(t *trial) {
	all := fullUser(1)
	for _, change := range laterChanges {
		change(&all)
	}
	t.write(func(w *writer) {
		w.insert(all, plainUser(2))
		w.furnish(1)
	})
	t.reading().credential("session", "key1")
	for _, change := range laterChanges {
		t.write(func(w *writer) {
			w.update(plainUser(2))
			w.reading().lookups(plainUser(2))
			w.edit(2, change)
		})
		t.reading().everything()
	}
}

var metaValues = []string{`"a"`, `"A"`, `"\u0061"`, `"a\u0000"`, `""`, `"7"`, `7`, `7.0`, `true`, `null`, `["a"]`, `{"a":"a"}`}

// laterUser is randomUser with the fields of version 2, and with times over days.
func (d dice) laterUser(id int64) users.User {
	u := d.randomUser(id)
	u.Unclaimed, u.EmailVerified, u.SecondFactor = d.oneIn(6), d.oneIn(2), d.oneIn(4)
	u.SuspendedUntil = pick(d, []time.Time{{}, {}, {}, hour(d.IntN(10))})
	u.RegisteredAt, u.LastSeenAt = hour(d.IntN(200)), pick(d, []time.Time{{}, hour(d.IntN(200)), hour(d.IntN(200))})
	u.Meta = users.Meta{}
	for _, key := range d.some([]string{"plan", "Plan", "é.x"}, 2) {
		u.Meta[key] = json.RawMessage(pick(d, metaValues))
	}
	return u
}

func laterFilters() []users.Filter {
	const midnight = 12 // in hours from the epoch
	meta := func(key string, values ...string) map[string][]string { return map[string][]string{key: values} }
	var filters []users.Filter
	for _, yes := range []*bool{new(true), new(false)} {
		filters = append(filters,
			users.Filter{Unclaimed: yes}, users.Filter{EmailVerified: yes}, users.Filter{SecondFactor: yes},
			users.Filter{Unclaimed: yes, Statuses: []users.Status{users.StatusActive}},
			users.Filter{Unclaimed: new(false), Statuses: []users.Status{users.StatusActive}, Published: yes},
			users.Filter{Suspended: yes, SuspendedAt: hour(5)},
			users.Filter{Suspended: yes, SuspendedAt: hour(5).Add(-time.Nanosecond), Roles: []string{"author"}, ExcludeIDs: []int64{1, 2, 3}},
			users.Filter{Suspended: yes, SuspendedAt: hour(2), SeenFrom: hour(40), SecondFactor: new(false)},
		)
	}
	for _, hours := range [][2]int{{midnight, midnight + 48}, {5, 100}, {20, 30}, {30, 40}, {50, 50}, {60, 50}, {-500, 500}} {
		from, before := hour(hours[0]), hour(hours[1])
		filters = append(filters,
			users.Filter{RegisteredFrom: from, RegisteredBefore: before}, users.Filter{SeenFrom: from, SeenBefore: before},
			users.Filter{RegisteredFrom: from, EmailVerified: new(true)}, users.Filter{SeenBefore: before})
	}
	return append(filters,
		users.Filter{RegisteredBefore: hour(100), SeenFrom: hour(100)},
		users.Filter{RegisteredFrom: hour(50), Roles: []string{"admin"}},
		users.Filter{SeenFrom: hour(150), Roles: []string{"member"}, ExcludeIDs: []int64{4, 5, 6}},
		users.Filter{SeenFrom: hour(50), IDs: []int64{1, 2, 3, 4, 5, 6}, Meta: meta("plan", "a", "7", "true")},
		users.Filter{Meta: meta("plan", "a")}, users.Filter{Meta: meta("plan", "7", "7", "true", "")}, users.Filter{Meta: meta("plan")},
		users.Filter{Meta: meta("plan", "null", `["a"]`, `"a"`)}, users.Filter{Meta: meta("é.x", "a\x00", "7.0")},
		users.Filter{Meta: map[string][]string{"plan": {"a", "A", "7"}, "Plan": padded([]string{"a", "7"}, func(i int) string { return fmt.Sprint("x", i) })}},
		users.Filter{Meta: meta("plan", "a"), Roles: []string{"admin", "editor"}, Search: "e", SearchIn: everyKey},
		users.Filter{Words: []string{"smith", "an"}, SearchIn: everyKey, RegisteredFrom: hour(30)},
	)
}

func checkLaterFilters(t *trial) {
	d := newDice()
	t.write(func(w *writer) {
		for id := range int64(200) {
			w.insert(d.laterUser(id + 1))
		}
	})
	t.reading().filters([]users.Filter{{}, {Statuses: outsideTrash, Roles: []string{"author"}}, {RegisteredFrom: hour(20), RegisteredBefore: hour(90)}}, exhaustive)
	t.reading().filters(andOutsideTrash(laterFilters()), sampled)
	t.write(func(w *writer) {
		for _, id := range w.model.ids() {
			switch other := d.laterUser(id); d.IntN(6) {
			case 0:
				w.update(other)
			case 1:
				w.edit(id, func(u *users.User) { u.LastSeenAt = other.LastSeenAt })
			case 2:
				w.edit(id, func(u *users.User) {
					u.Meta, u.SuspendedUntil, u.SecondFactor = other.Meta, other.SuspendedUntil, other.SecondFactor
				})
			case 3:
				w.deleteUser(id)
			}
		}
		w.reading().filters(laterFilters(), sampled)
	})
	t.reading().everything()
	t.reading().filters(andOutsideTrash(laterFilters()), sampled)
}

func checkWords(t *trial) {
	joined := plainUser(1000)
	joined.Username, joined.Email, joined.ExternalID = "q'qj", "k'kq@jjq", "Y'YQ"
	joined.Name, joined.FirstName, joined.LastName = "w-wq", "v’vq", "xxq"
	t.write(func(w *writer) { w.insert(append(newDice().randomUsers(1, 150), joined)...) })

	find := func(f users.Filter) { t.reading().users(users.Selection{Filter: f, Limit: 3, Count: true}) }
	for _, words := range [][]string{
		{"ann", "smith"}, {"smith", "ann", "example", "e", "1"}, {"a", "z"}, {"obrien"}, {"annmarie"}, {"marie", "an"},
		{"山田太郎"}, {"山田", "太郎"}, {"иван", "smith"}, {"ив"}, {"😀"}, {"ann", "absent"}, {"qqj", "kkq", "yyq", "wwq", "vvq"},
	} {
		t.reading().filters(andOutsideTrash([]users.Filter{{Words: words, SearchIn: everyKey}}), sampled)
		find(users.Filter{Words: words, Search: "e1", SearchIn: users.FieldEmail | users.FieldFirstName})
	}
	for _, word := range []string{"qqj", "kkq", "yyq", "wwq", "vvq", "xxq", "qjk"} {
		find(search(word)) // which doesn't see the joined keys
		for _, field := range searchFields {
			find(users.Filter{Words: []string{word}, SearchIn: field})
			find(users.Filter{Words: []string{word}, SearchIn: everyKey &^ field})
		}
	}
}

func checkPeriods(t *trial) {
	midnight := hour(12)
	times := append(slices.Clone(oddTimes), midnight, midnight.Add(-time.Microsecond), midnight.Add(time.Microsecond))
	t.write(func(w *writer) {
		for i, at := range times {
			u := plainUser(int64(i + 1))
			u.RegisteredAt, u.LastSeenAt, u.SuspendedUntil = at, at, at
			w.insert(u)
		}
		w.insert(plainUser(100))
	})
	for _, at := range times {
		t.reading().filters([]users.Filter{
			{RegisteredFrom: at}, {RegisteredBefore: at}, {SeenFrom: at}, {SeenBefore: at},
			{Suspended: new(true), SuspendedAt: at}, {Suspended: new(false), SuspendedAt: at},
		}, sampled)
	}
}

func checkExactLogins(t *trial) {
	first, second := plainUser(1), plainUser(2)
	first.Username, first.Email = "ᏣᎳᎩ", "ida@bücher.example"
	second.Username, second.Email = "ꮳꮃꭹ", "ida@xn--bcher-kva.example"
	second.ExactLogins = users.FieldUsername | users.FieldEmail
	t.write(func(w *writer) { w.insert(first, second) })
	t.write(func(w *writer) { w.edit(2, func(u *users.User) { u.Name = "Ida" }) })
	t.reading().everything()
	for _, u := range t.model.users {
		t.reading().user(users.ByLogin(u.keys.Username))
		t.reading().user(users.ByLogin(u.keys.Email))
	}
	t.reading().filters([]users.Filter{{}, search("bucher")}, everyOrder)
}

func checkOrigins(t *trial) {
	addrs := []netip.Addr{{}, netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("::ffff:192.0.2.1"), netip.MustParseAddr("fe80::1%eth0")}
	t.write(func(w *writer) {
		w.insert(plainUser(1), plainUser(2), plainUser(3))
		for id := int64(1); id <= 54; id++ {
			e := users.Event{ID: id, At: hour(int(id % 2)), Action: users.ActionUpdate, Addr: addrs[id%4]}
			e.UserID, e.ActorID, e.ImpersonatorID = id%3+1, id/3%3, id/9%3
			if id%2 == 0 {
				e.SessionID = uuidOf(id)
			} else if id%3 == 0 {
				e.KeyID = uuidOf(id)
			}
			w.appendEvents(e)
		}
	})
	t.reading().everything()
	for id := int64(1); id <= 3; id++ {
		t.write(func(w *writer) {
			w.deleteUser(id)
			w.purge(users.Purge{EventsBefore: hour(int(id / 2))})
		})
		t.reading().everything()
		t.reading().events(users.EventSelection{UserID: 2})
	}
}

func checkNumbering(t *trial) {
	t.seed()
	var id int64
	var events [2]users.Event
	errPlain, errUndone := errors.New("it is a plain Tx"), errors.New("undone")
	for _, outcome := range []error{errUndone, nil} {
		err := t.store.Update(t.ctx, func(ctx context.Context, tx users.Tx) (err error) {
			numbering, ok := tx.(users.NumberingTx)
			if !ok {
				return errPlain
			}
			if id, err = numbering.NewUserID(ctx); err == nil {
				err = tx.InsertUsers(ctx, []users.User{plainUser(id)})
			}
			for i := 0; i < len(events) && err == nil; i++ {
				events[i] = users.Event{At: hour(i), Action: users.ActionCreate, UserID: id, Fields: []string{"name"}}
				err = numbering.LogEvent(ctx, &events[i])
			}
			return cmp.Or(err, outcome)
		})
		if errors.Is(err, errPlain) {
			t.Skip("the store's transactions are no NumberingTx")
		} else if !errors.Is(err, outcome) {
			t.Fatalf("Update gave the error %v, want %v", err, outcome)
		}
	}
	if id <= 3 || events[0].ID != 4 || events[1].ID != 5 {
		t.Fatalf("after 3 users and 3 events, the user got %d and the events %d and %d", id, events[0].ID, events[1].ID)
	}
	t.model.putUser(plainUser(id))
	t.model.putEvent(events[0])
	t.model.putEvent(events[1])
	t.model.sequences[users.SequenceUsers], t.model.sequences[users.SequenceEvents] = id, 5
	t.reading().everything()
	t.write(func(w *writer) { w.reserve(users.SequenceUsers, 1) })
}
