package storetest

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/userkit/userkit/users"
)

var userRules = []rule{
	{"a new store is empty", checkEmpty},
	{"a user comes back as given", checkRoundTrip},
	{"meta keeps every byte", checkMeta},
	{"times are in UTC and cut to the microsecond", checkTimes},
	{"keys match byte by byte", checkLookups},
	{"the longest keys fit", checkLongKeys},
	{"unique keys conflict", checkConflicts},
	{"the trash frees a user's names", checkTrash},
	{"deleting takes credentials and blobs but not events", checkDelete},
	{"no memory is shared with callers", checkSharing},
}

func checkEmpty(t *trial) {
	t.reading().everything()
	t.reading().lookups(plainUser(1))
	t.reading().credential("session", "key1")
	t.reading().filters(basicFilters(), sampled)
	t.write(func(w *writer) {
		w.insert()
		w.putCredentials()
		w.appendEvents()
		w.purge(users.Purge{ExpiredBy: epoch, EventsBefore: epoch})
	})
	t.reading().everything()
}

func checkRoundTrip(t *trial) {
	empty := plainUser(2)
	empty.Email, empty.ExternalID = "", ""
	empty.Roles, empty.Groups, empty.ExtraCapabilities, empty.Meta = []string{}, []string{}, []string{}, users.Meta{}
	trashed := fullUser(1 << 40)
	trashed.Status = users.StatusDisabled
	trash(&trashed)
	t.write(func(w *writer) { w.insert(trashed, fullUser(1), empty) })
	t.reading().everything()

	// Each field changes alone, since a store may skip what it takes for unchanged.
	for _, change := range []func(*users.User){
		func(u *users.User) { u.UUID = uuidOf(nobody) },
		func(u *users.User) { u.Username = strings.ToUpper(u.Username) },
		func(u *users.User) { u.Email = strings.ToUpper(u.Email) },
		func(u *users.User) { u.EmailVerified = false },
		func(u *users.User) { u.Nickname = "" },
		func(u *users.User) { u.Description = "" },
		func(u *users.User) { u.Location = "" },
		func(u *users.User) { u.Locale = "" },
		func(u *users.User) { u.Avatar = "" },
		func(u *users.User) { u.Level = 0 },
		func(u *users.User) { u.ExtraCapabilities = nil },
		func(u *users.User) { u.Meta = users.Meta{"plan": json.RawMessage(`{"seats":4}`)} },
		func(u *users.User) { u.UpdatedAt = hour(7) },
		func(u *users.User) { u.LastSeenAt = hour(8) },
		func(u *users.User) { u.Version++ },
		func(*users.User) {},
		func(u *users.User) { *u = plainUser(u.ID) },
	} {
		t.write(func(w *writer) { w.edit(1, change) })
		t.reading().lookups(fullUser(1))
	}
	t.write(func(w *writer) { w.update(fullUser(2)) })
	t.reading().everything()
}

func checkMeta(t *trial) {
	u := plainUser(1)
	u.Meta = users.Meta{}
	for key, value := range map[string]string{
		"big":       `123456789012345678901234567890`,
		"odd":       `9007199254740993`,
		"decimals":  `[1.0,1.10,-0,1e400,1E-7]`,
		"unsorted":  `{"b":1,"aa":{"z":null,"a":[]},"a":{}}`,
		"escapes":   `"\u0000 \u00e9 é \/ \ud83d\ude00"`,
		"html":      "\"<a>&\u2028\"",
		"null":      `null`,
		`"<k\é>.$"`: `true`,
		"large":     `"` + newDice().text(60_000) + `"`,
	} {
		u.Meta[key] = json.RawMessage(value)
	}
	t.write(func(w *writer) { w.insert(u, plainUser(2)) })
	t.write(func(w *writer) { w.edit(2, func(other *users.User) { other.Meta = u.Meta }) })
	t.reading().everything()
}

func checkTimes(t *trial) {
	t.write(func(w *writer) {
		for i, at := range oddTimes {
			id, key := int64(len(oddTimes)-i), fmt.Sprint("key", i)
			u := plainUser(id)
			trash(&u)
			u.RegisteredAt, u.UpdatedAt, u.LastSeenAt, u.TrashedAt = at, at, at, at
			w.insert(u)
			w.putCredentials(users.Credential{Kind: "session", Key: key, CreatedAt: at, UsedAt: at, ExpiresAt: at})
			w.putCounter(users.Counter{Key: key, Count: 1, UpdatedAt: at, ExpiresAt: at})
			w.appendEvents(users.Event{ID: int64(i + 1), At: at, Action: users.ActionUpdate})
		}
		w.insert(plainUser(100))
	})
	t.reading().everything()
	for _, at := range oddTimes {
		zone := at.Location()
		keepTimes(&at)
		at = at.In(zone)
		t.reading().filters([]users.Filter{{TrashedBefore: at}, {IdleSince: at}}, sampled)
		t.reading().users(users.Selection{OrderBy: users.OrderRegistered, After: &users.Position{Time: at}, Limit: 20})
		t.write(func(w *writer) {
			w.edit(100, func(u *users.User) { u.LastSeenAt = at })
			w.purge(users.Purge{ExpiredBy: at, EventsBefore: at})
		})
		t.reading().everything()
	}
}

func checkLookups(t *trial) {
	names := []string{"Rene", "René", "Renè", "Straße", "ΣΟΦΊΑ", "山田", "a%", "a_", "ab", `a\`, "a'", "007", "7", "7.0"}
	named := func(id int64, name string) users.User {
		u := plainUser(id)
		u.Username, u.Email, u.Slug, u.ExternalID = name, name+"@example.com", name, name
		return u
	}
	t.write(func(w *writer) {
		for i, name := range names {
			w.insert(named(int64(i+1), name))
		}
		// External ids are compared as they are, and an email can be its owner's username.
		other := plainUser(100)
		other.ExternalID, other.Username = "rene", other.Email
		w.insert(other)
	})
	t.reading().everything()
	for _, near := range []string{"RENE", "Rene\u0301", "Rene ", "Ren", "STRASSE", "σοφία", "%", "_b", "07", "slug-100", "' OR ''='"} {
		t.reading().lookups(named(nobody, near))
	}
	t.reading().filters([]users.Filter{
		{Logins: []string{"user100@example.com"}}, {Logins: []string{"rene", "a%", "7"}},
		{Slugs: []string{"Rene", "a_", "7"}}, {ExternalIDs: []string{"rene", "a%", "007"}},
	}, sampled)
}

func checkLongKeys(t *trial) {
	d := newDice()
	login, key, name := d.text(1998), d.text(maxRecordKey-1), d.text(300)
	t.write(func(w *writer) {
		for id, last := range []string{"b", "a"} {
			u := plainUser(int64(id + 1))
			u.Username, u.Email = login+last, "@"+login[1:]+last
			u.Slug, u.ExternalID = key+last, key+last
			u.Name, u.URL = name+last, name+last // their sort keys are cut, and so tie
			w.insert(u)
			w.putCredentials(users.Credential{Kind: "session", Key: key + last, UserID: u.ID})
			w.putCounter(users.Counter{Key: key + last, Count: 1, ExpiresAt: epoch})
		}
	})
	t.reading().everything()
	t.reading().credential("session", key+"a")
	t.reading().credential("session", key)
	t.reading().counters(users.CounterSelection{Keys: []string{key, key + "b"}})
	t.reading().filters([]users.Filter{{}, search(login[1900:] + "a"), search(name + "b")}, exhaustive)
}

// clashes are the ways in which u can take a unique key of another user.
var clashes = map[string]func(u *users.User, other users.User){
	"UUID":        func(u *users.User, other users.User) { u.UUID = other.UUID },
	"username":    func(u *users.User, other users.User) { u.Username = strings.ToUpper(other.Username) },
	"email":       func(u *users.User, other users.User) { u.Email = strings.ToUpper(other.Email) },
	"slug":        func(u *users.User, other users.User) { u.Slug = other.Slug },
	"external id": func(u *users.User, other users.User) { u.ExternalID = other.ExternalID },
}

func (t *trial) wantConflict(what string, update updater, fn func(*writer)) {
	t.Helper()
	t.wantError(what, t.attempt(update, fn), users.ErrConflict)
}

// refusesClashes checks update's transactions against a store with users 1 and 2.
func (t *trial) refusesClashes(update updater) {
	t.Helper()
	for key, clash := range clashes {
		twin := plainUser(nobody + 1)
		clash(&twin, plainUser(1))
		t.wantConflict("inserting a stored "+key, update, func(w *writer) { w.insert(plainUser(nobody), twin) })
		clash(&twin, plainUser(nobody))
		t.wantConflict("inserting one "+key+" twice", update, func(w *writer) { w.insert(plainUser(nobody), twin) })
		t.wantConflict("updating to a stored "+key, update, func(w *writer) {
			w.edit(2, func(u *users.User) { clash(u, plainUser(1)) })
		})
	}
	twin := plainUser(nobody)
	twin.ID = 1
	t.wantConflict("inserting a stored ID", update, func(w *writer) { w.insert(twin) })
	twin.ID = nobody + 1
	t.wantConflict("inserting one ID twice", update, func(w *writer) { w.insert(plainUser(nobody+1), twin) })
	t.reading().everything()
}

func checkConflicts(t *trial) {
	t.seed()
	t.write(func(w *writer) { w.edit(2, func(u *users.User) { u.Status = users.StatusDisabled }) })
	t.refusesClashes(t.store.Update)

	// Keys that are given up are free at once, and empty ones never clash.
	t.write(func(w *writer) {
		w.edit(1, func(u *users.User) { u.Username, u.Slug, u.Email, u.ExternalID = "new", "new", "", "" })
		w.edit(2, func(u *users.User) { u.Email, u.ExternalID = "", "" })
		heir := plainUser(1)
		heir.ID, heir.UUID = 4, uuidOf(4)
		w.insert(heir)
	})
	t.reading().everything()
}

func checkTrash(t *trial) {
	namesake := func(id int64) users.User {
		u := fullUser(1)
		u.ID, u.UUID, u.Groups = id, uuidOf(id), []string{fmt.Sprint("group", id)}
		return u
	}
	t.write(func(w *writer) { w.insert(namesake(1)) })
	t.write(func(w *writer) { w.edit(1, trash) })
	t.reading().everything()

	born := namesake(3)
	trash(&born)
	t.write(func(w *writer) { w.insert(namesake(2), born) })
	t.reading().everything()
	t.reading().filters([]users.Filter{
		{Logins: []string{"user1"}}, {Slugs: []string{born.Slug}}, {ExternalIDs: []string{born.ExternalID}},
		{Logins: []string{"user1@example.com"}, Statuses: outsideTrash},
	}, sampled)

	t.wantConflict("restoring over a namesake", t.store.Update, func(w *writer) { w.edit(1, restore) })
	twin := plainUser(4)
	twin.UUID = born.UUID
	t.wantConflict("inserting a UUID that is in the trash", t.store.Update, func(w *writer) { w.insert(twin) })

	t.write(func(w *writer) {
		w.edit(2, trash)
		w.edit(3, restore)
	})
	t.reading().everything()
}

func checkDelete(t *trial) {
	t.seed()
	t.write(func(w *writer) {
		w.putCredentials(users.Credential{Kind: "password", Key: "1", UserID: 1}, users.Credential{Kind: "token", Key: "unowned"})
		w.putBlob(users.Blob{UserID: 1, Name: "banner", Data: []byte("x")})
		w.edit(3, trash)
	})
	t.write(func(w *writer) {
		for _, id := range []int64{1, 1, 3, nobody, 0} {
			w.deleteUser(id)
		}
		// ErrNotFound doesn't spoil the transaction.
		if err := w.tx.UpdateUser(w.ctx, plainUser(1)); !errors.Is(err, users.ErrNotFound) {
			w.fail(errors.Join(errors.New("updating a deleted user must give ErrNotFound"), err))
		}
		w.reading().lookups(plainUser(1))
		w.furnish(2)
	})
	t.reading().everything()
	t.reading().lookups(plainUser(1))
	t.reading().credential("session", "key1")
	t.reading().credentials(users.CredentialSelection{UserIDs: []int64{1, 2, 3}})
	t.reading().events(users.EventSelection{UserID: 1})
}

func checkSharing(t *trial) {
	t.write(func(w *writer) {
		list, updated, data, fields := []users.User{fullUser(1), plainUser(2)}, fullUser(2), []byte("data"), []string{"name"}
		w.insert(list...)
		w.update(updated)
		w.putCredentials(users.Credential{Kind: "session", Key: "key", UserID: 1, Data: data})
		w.putBlob(users.Blob{UserID: 1, Name: "avatar", Data: data})
		w.appendEvents(users.Event{ID: 1, At: epoch, Action: users.ActionUpdate, Fields: fields})
		scribble(list[0], updated)
		clear(list)
		clear(data)
		clear(fields)
		w.fail(w.reading().scribbleOnAnswers())
	})
	t.must(t.reading().scribbleOnAnswers())
	t.reading().everything()
	t.reading().credential("session", "key")

	// Nor does a store change what it is given.
	given := []users.User{plainUser(4), plainUser(3)}
	ids := []int64{2, 1, 2}
	t.write(func(w *writer) { w.insert(given...) })
	t.reading().users(users.Selection{Filter: users.Filter{IDs: ids}, Limit: 5})
	t.reading().credentials(users.CredentialSelection{UserIDs: ids})
	if given[0].ID != 4 || !slices.Equal(ids, []int64{2, 1, 2}) {
		t.Error("the store reordered a slice of its caller")
	}
}

func scribble(list ...users.User) {
	for _, u := range list {
		clear(u.Roles)
		clear(u.Groups)
		clear(u.ExtraCapabilities)
		for _, value := range u.Meta {
			clear(value)
		}
		clear(u.Meta)
	}
}

func (c checker) scribbleOnAnswers() error {
	u, userErr := c.reader.User(c.ctx, users.ByID(1))
	page, usersErr := c.reader.Users(c.ctx, users.Selection{Limit: 5})
	groups, groupsErr := c.reader.Groups(c.ctx)
	credential, owner, credentialErr := c.reader.Credential(c.ctx, "session", "key")
	credentials, credentialsErr := c.reader.Credentials(c.ctx, users.CredentialSelection{})
	blobs, blobsErr := c.reader.Blobs(c.ctx, users.BlobSelection{})
	events, eventsErr := c.reader.Events(c.ctx, users.EventSelection{})
	scribble(append(page.Users, u, owner)...)
	clear(groups)
	for _, held := range append(credentials, credential) {
		clear(held.Data)
	}
	for _, b := range blobs {
		clear(b.Data)
	}
	for _, e := range events {
		clear(e.Fields)
	}
	return errors.Join(userErr, usersErr, groupsErr, credentialErr, credentialsErr, blobsErr, eventsErr)
}
