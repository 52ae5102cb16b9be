package storetest

import (
	"bytes"
	"fmt"
	"time"

	"github.com/userkit/userkit/users"
)

var recordRules = []rule{
	{"credentials are put replaced selected and deleted", checkCredentials},
	{"blobs are put replaced selected and removed", checkBlobs},
	{"counters are put replaced selected and removed", checkCounters},
	{"events are read by user in both directions", checkEvents},
	{"purge removes only what has expired", checkPurge},
	{"sequences start at 1 and never go back", checkSequences},
}

// everyByte is data that is no text.
func everyByte() []byte {
	data := make([]byte, 256)
	for i := range data {
		data[i] = byte(i)
	}
	return data
}

func checkCredentials(t *trial) {
	kinds := []string{"a", "B", "a_b", "session"}
	t.write(func(w *writer) {
		w.insert(fullUser(1), plainUser(2), plainUser(3))
		w.edit(2, trash)
		var list []users.Credential
		for i, key := range oddNames {
			for j, kind := range kinds {
				list = append(list, users.Credential{
					Kind: kind, Key: key, UserID: int64((i + j) % 4), Secret: users.Secret("$argon2id$" + key),
					Data:      [][]byte{nil, {}, everyByte()}[i%3],
					CreatedAt: hour(i), UsedAt: hour(j), ExpiresAt: []time.Time{{}, hour(-1), hour(1 << 20)}[j%3],
				})
			}
		}
		w.putCredentials(list...)
	})
	check := func() {
		c := t.reading()
		for _, key := range append([]string{"A", "a ", "%", "new"}, oddNames...) {
			c.credential("a", key)
		}
		c.credential("A", "a")
		for _, ids := range [][]int64{nil, {1}, {3, 2, 3}, {nobody}} {
			for _, kind := range []string{"", "a", "a_b", "none"} {
				c.credentials(users.CredentialSelection{UserIDs: ids, Kind: kind})
				c.credentials(users.CredentialSelection{UserIDs: ids, Kind: kind, Limit: 3})
				c.credentials(users.CredentialSelection{UserIDs: ids, Kind: kind, AfterKind: "a", AfterKey: "a_b", Limit: 15})
				c.credentials(users.CredentialSelection{UserIDs: ids, Kind: kind, AfterKind: "a_", AfterKey: "unheld"})
			}
		}
	}
	check()
	t.write(func(w *writer) {
		w.putCredentials(
			users.Credential{Kind: "a", Key: "a", UserID: 3, Data: []byte("replaced")},
			users.Credential{Kind: "a", Key: "B"},
			users.Credential{Kind: "a", Key: "new", UserID: 1, Secret: "first"},
			users.Credential{Kind: "a", Key: "new", UserID: 2, Secret: "the later one of a batch wins"},
		)
		w.deleteCredential("a", "a%b")
		w.deleteCredential("a", "unknown")
		w.edit(1, func(u *users.User) { u.Roles = nil })
	})
	check()
}

func checkBlobs(t *trial) {
	t.write(func(w *writer) {
		w.insert(plainUser(1), plainUser(2), plainUser(10))
		for _, id := range []int64{10, 1, 2} {
			for _, name := range []string{"avatar", "B", "a_b", "é"} {
				w.putBlob(users.Blob{UserID: id, Name: name, ContentType: fmt.Sprint("image/", id), Data: everyByte()})
			}
		}
	})
	check := func() {
		for _, id := range []int64{0, 1, 2, nobody} {
			for _, name := range []string{"", "avatar", "b"} {
				t.reading().blobs(users.BlobSelection{UserID: id, Name: name})
				t.reading().blobs(users.BlobSelection{UserID: id, Name: name, Limit: 2})
				t.reading().blobs(users.BlobSelection{UserID: id, Name: name, AfterUserID: 2, AfterName: "a_b", Limit: 4})
			}
		}
	}
	check()
	t.write(func(w *writer) {
		w.putBlob(users.Blob{UserID: 1, Name: "avatar", Data: []byte{0}})
		w.putBlob(users.Blob{UserID: 2, Name: "avatar", ContentType: "image/png"})
		w.putBlob(users.Blob{UserID: 2, Name: "B", Data: []byte{}})
		w.putBlob(users.Blob{UserID: 2, Name: "never stored"})
		w.putBlob(users.Blob{UserID: 10, Name: "large", Data: bytes.Repeat(everyByte(), 1<<13)})
	})
	check()
}

func checkCounters(t *trial) {
	t.write(func(w *writer) {
		for i, key := range oddNames {
			w.putCounter(users.Counter{Key: key, Count: i + 1, UpdatedAt: hour(i), ExpiresAt: hour(-i)})
		}
	})
	check := func() {
		for _, keys := range [][]string{nil, {"a%b"}, {"z", "a", "B", "z", "b", "é"}, {"unknown"}} {
			t.reading().counters(users.CounterSelection{Keys: keys})
			t.reading().counters(users.CounterSelection{Keys: keys, Limit: 2})
			t.reading().counters(users.CounterSelection{Keys: keys, After: "a", Limit: 6})
			t.reading().counters(users.CounterSelection{Keys: keys, After: "unheld"})
		}
	}
	check()
	t.write(func(w *writer) {
		w.putCounter(users.Counter{Key: "a", Count: 1<<31 - 1, ExpiresAt: hour(100)})
		w.putCounter(users.Counter{Key: "z", ExpiresAt: epoch})
		w.putCounter(users.Counter{Key: "never stored", ExpiresAt: epoch})
	})
	check()
}

func checkEvents(t *trial) {
	// An event may name users who don't exist, and its time needn't follow its ID.
	event := func(id int64) users.Event {
		return users.Event{
			ID: id, At: hour(int(id % 7)), Action: []users.Action{users.ActionUpdate, "of a later release"}[id%2],
			ActorID: id % 3 << 40, System: id%3 == 0, UserID: id % 4,
			Fields: [][]string{nil, {}, {"email"}, {"email", "name", "password"}, sorted(oddNames)}[id%5],
		}
	}
	t.write(func(w *writer) {
		for id := int64(1); id < 40; id += 3 {
			w.appendEvents(event(id), event(id+1))
		}
		w.appendEvents(event(1<<40 + 1))
	})
	for _, userID := range []int64{0, 1, 2, nobody} {
		for _, after := range []int64{0, 1, 9, 10, nobody} {
			for _, limit := range []int{0, 3} {
				t.reading().events(users.EventSelection{UserID: userID, After: after, Limit: limit})
				t.reading().events(users.EventSelection{UserID: userID, After: after, Limit: limit, Desc: true})
			}
		}
	}
}

func checkPurge(t *trial) {
	t.write(func(w *writer) {
		w.insert(plainUser(1))
		w.putCredentials(users.Credential{Kind: "password", Key: "never expires", UserID: 1, CreatedAt: hour(-100)})
		for i, at := range []time.Time{epoch.Add(time.Microsecond), epoch, epoch.Add(-time.Microsecond), hour(5)} {
			key := fmt.Sprint("key", i)
			w.putCredentials(users.Credential{Kind: "session", Key: key, UserID: int64(i % 2), ExpiresAt: at})
			w.putCounter(users.Counter{Key: key, Count: 1, ExpiresAt: at})
			w.appendEvents(users.Event{ID: int64(i + 1), At: at, Action: users.ActionUpdate, UserID: 1})
		}
	})
	for _, p := range []users.Purge{{}, {ExpiredBy: epoch}, {EventsBefore: epoch}, {ExpiredBy: hour(9), EventsBefore: hour(9)}} {
		t.write(func(w *writer) { w.purge(p) })
		t.reading().everything()
		t.reading().credentials(users.CredentialSelection{UserIDs: []int64{1}})
		t.reading().events(users.EventSelection{UserID: 1})
	}
}

func checkSequences(t *trial) {
	t.write(func(w *writer) {
		w.reserve(users.SequenceUsers, 1)
		w.reserve(users.SequenceUsers, 10)
		w.reserve(users.SequenceEvents, 3)
		w.reading().everything()
	})
	t.write(func(w *writer) { w.insert(plainUser(5), plainUser(12)) })
	t.write(func(w *writer) { w.deleteUser(12) })
	t.reading().everything()
	t.write(func(w *writer) {
		w.reserve(users.SequenceUsers, 1<<40)
		w.reserve(users.SequenceEvents, 1)
	})
	t.reading().everything()
}
