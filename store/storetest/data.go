package storetest

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users"
)

const (
	maxList            = 10_000
	maxRecordKey       = 1000
	nobody       int64 = 1 << 50 // an ID that no user has
)

var epoch = time.Date(2024, time.February, 29, 12, 0, 0, 0, time.UTC)

func hour(n int) time.Time { return epoch.Add(time.Duration(n) * time.Hour) }

// oddTimes are those that a careless encoding loses.
var oddTimes = []time.Time{
	time.Date(1, time.January, 1, 0, 0, 0, 1000, time.UTC),
	time.Date(999, time.December, 31, 23, 59, 59, 0, time.UTC),
	time.Date(1582, time.October, 10, 0, 0, 0, 0, time.UTC),
	time.Date(1969, time.December, 31, 23, 59, 59, 999_999_999, time.UTC),
	time.Unix(0, 0),
	time.Date(2024, time.March, 1, 1, 0, 0, 123_456_789, time.FixedZone("east", 13*3600+45*60)),
	time.Date(2024, time.February, 29, 1, 0, 0, 500_000_000, time.FixedZone("west", -11*3600)),
	time.Date(2263, time.January, 1, 0, 0, 0, 0, time.UTC),
	time.Date(9999, time.December, 31, 23, 59, 59, 999_999_999, time.UTC),
}

// oddNames are those that a collation, a pattern or a list encoding mistreats.
var oddNames = []string{
	"a", "B", "a b", "a-b", "a_b", "a%b", "a,b", "ab", `a"b`, "a'b", `a\b`, "{a}", "NULL", "10", "9", "1e3",
	"é", "z", "山田", "\uFA0E", "😀",
}

func uuidOf(id int64) uuid.UUID { return uuid.NewSHA1(uuid.Nil, strconv.AppendInt(nil, id, 10)) }

// plainUser returns a user with every unique key, and little else.
func plainUser(id int64) users.User {
	name := fmt.Sprint("User", id)
	return users.User{
		ID: id, UUID: uuidOf(id), Username: name, Email: name + "@Example.com",
		Slug: fmt.Sprint("slug-", id), ExternalID: fmt.Sprint("Ext-", id),
		Status: users.StatusActive, RegisteredAt: epoch, UpdatedAt: epoch, Version: 1,
	}
}

// fullUser returns a user with every field set, and no two alike.
func fullUser(id int64) users.User {
	u := plainUser(id)
	u.Name, u.FirstName, u.LastName, u.Nickname = "Zoë O'Brien-山田", "Zoë", "O'Brien", `"Z" \ 😀`
	u.URL, u.Location, u.Locale, u.Avatar = "https://example.com/?a=1&b=%20", " Århus ", "da_DK", "0042"
	u.Description = "one\r\n\ttwo'); DROP TABLE users; -- <b>$1 ? :name</b>\n"
	u.Roles, u.Groups, u.ExtraCapabilities = []string{"admin", "editor"}, sorted(oddNames), []string{"a b", "c,d"}
	u.EmailVerified, u.Guest, u.Published = true, true, true
	u.Level, u.Version = 1<<31-1, 1<<40
	u.Meta = users.Meta{"plan": json.RawMessage(`{"seats":3}`)}
	u.RegisteredAt, u.UpdatedAt, u.LastSeenAt = hour(1), hour(2), hour(3)
	return u
}

func trash(u *users.User) {
	if u.Status != users.StatusTrashed {
		u.Status, u.TrashedFrom, u.TrashedAt = users.StatusTrashed, u.Status, hour(int(u.ID%10))
	}
}

func restore(u *users.User) {
	u.Status, u.TrashedFrom, u.TrashedAt = users.StatusActive, "", time.Time{}
}

func sorted(names []string) []string { return slices.Compact(slices.Sorted(slices.Values(names))) }

// dice are seeded, so that every run sees the same data.
type dice struct{ *rand.Rand }

func newDice() dice { return dice{rand.New(rand.NewPCG(1, 2))} }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

func pick[T any](d dice, list []T) T { return list[d.IntN(len(list))] }

// text returns n letters that don't compress, and that folding leaves alone.
func (d dice) text(n int) string {
	letters := make([]byte, n)
	for i := range letters {
		letters[i] = pick(d, []byte("abcdefghijklmnopqrstuvwxyz0123456789"))
	}
	return string(letters)
}

// some returns each name with a chance of one in its number.
func (d dice) some(names []string, oneIn ...int) []string {
	var chosen []string
	for i, name := range names {
		if d.oneIn(oneIn[min(i, len(oneIn)-1)]) {
			chosen = append(chosen, name)
		}
	}
	return sorted(chosen)
}

var (
	firstNames = []string{
		"", "Ann", "ann", "Ánn", "Anna", "Ann-Marie", "Ann Marie", "Bob", "Émile", "İpek", "Øyvind", "Zoë", "zed",
		"Σοφία", "Иван", "محمد", "太郎", "민준", "\uFA0E", "😀", "10", "9",
	}
	lastNames = []string{
		"", "Smith", "Smith", "Smithson", "O'Brien", `"Ace"`, "100%", "a_b", "axb", `c\d`, "Straße", "山田",
		"山田山", "[x]*", "(a|b)", "aaaa", "OR", "x:y^z", "de la Cruz",
	}
)

// randomUser returns a user whose unique keys hold their ID, and whose other
// fields come from small pools, so that ties and shared values abound.
func (d dice) randomUser(id int64) users.User {
	u := plainUser(id)
	u.FirstName, u.LastName = pick(d, firstNames), pick(d, lastNames)
	u.Username = fmt.Sprint(pick(d, firstNames), pick(d, []string{".", "_", "-"}), id)
	u.Slug = fmt.Sprint(pick(d, []string{"a", "a-b", "ab", "a_b", "é", "z", "山"}), "-", id)
	u.Name = pick(d, []string{"", strings.TrimSpace(u.FirstName + " " + u.LastName), pick(d, lastNames)})
	u.Email = pick(d, []string{"", u.Email, u.Email, fmt.Sprint("É", id, "@mail.test"), fmt.Sprint("e", id, "@mail.test")})
	u.ExternalID = pick(d, []string{"", u.ExternalID, fmt.Sprint("0000-0002-", id)})
	u.URL = pick(d, []string{"", "", "https://a.test", "HTTPS://A.test", "http://é.test/x", "z.test/" + d.text(2)})
	u.Nickname, u.Description = "unsearched", "unsearched"
	u.Roles = d.some([]string{"member", "author", "editor", "admin"}, 2, 4, 12, 40)
	u.Groups = d.some(oddNames, 3, 30)
	u.ExtraCapabilities = d.some([]string{"export", "review", "editor"}, 5, 25)
	u.Level = pick(d, []int{0, 0, 0, 9, 100, 500})
	u.Guest, u.Published = d.oneIn(8), d.oneIn(3)
	u.RegisteredAt = hour(d.IntN(10)).Add(time.Duration(d.IntN(3000)))
	if d.oneIn(10) {
		u.RegisteredAt = pick(d, oddTimes)
	}
	u.LastSeenAt = pick(d, []time.Time{{}, hour(d.IntN(10))})
	if d.oneIn(6) {
		u.Status = users.StatusDisabled
	}
	if d.oneIn(8) {
		trash(&u)
	}
	return u
}

// randomUsers returns n users with IDs from first, shuffled.
func (d dice) randomUsers(first int64, n int) []users.User {
	list := make([]users.User, n)
	for i, place := range d.Perm(n) {
		list[place] = d.randomUser(first + int64(i))
	}
	return list
}

// churn changes about half of the users, in each way that an index must follow.
func (d dice) churn(w *writer, ids []int64) {
	for _, id := range ids {
		other := d.randomUser(id)
		changes := []func(*users.User){
			func(u *users.User) { *u = other },
			func(u *users.User) { u.LastSeenAt = hour(20) },
			func(u *users.User) { u.Name = other.Name },
			func(u *users.User) { u.FirstName, u.LastName = other.FirstName, other.LastName },
			func(u *users.User) { u.Username = other.Username },
			func(u *users.User) { u.Email, u.ExternalID = other.Email, other.ExternalID },
			func(u *users.User) { u.Slug, u.URL, u.RegisteredAt = other.Slug, other.URL, other.RegisteredAt },
			func(u *users.User) { u.Roles = other.Roles },
			func(u *users.User) { u.Groups = other.Groups },
			func(u *users.User) { u.ExtraCapabilities, u.Level = other.ExtraCapabilities, other.Level },
			func(u *users.User) { u.Published = !u.Published },
			func(u *users.User) { u.Guest = !u.Guest },
			func(u *users.User) { restore(u); u.Status = users.StatusDisabled },
			trash,
			restore,
		}
		for d.oneIn(2) {
			w.edit(id, pick(d, changes))
		}
		if d.oneIn(10) {
			w.deleteUser(id)
		}
	}
}

// furnish gives a user one record of each kind.
func (w *writer) furnish(id int64) {
	key := fmt.Sprint("key", id)
	w.putCredentials(users.Credential{
		Kind: "session", Key: key, UserID: id, Secret: "hash", Data: []byte("data"), CreatedAt: epoch, ExpiresAt: hour(1),
	})
	w.putBlob(users.Blob{UserID: id, Name: "avatar", ContentType: "image/png", Data: []byte("image")})
	w.putCounter(users.Counter{Key: key, Count: 1, UpdatedAt: epoch, ExpiresAt: hour(1)})
	w.appendEvents(users.Event{
		ID: w.model.sequences[users.SequenceEvents] + 1, At: epoch, Action: users.ActionCreate, UserID: id, Fields: []string{"name"},
	})
}

// seed stores users 1, 2 and 3, furnished.
func (t *trial) seed() {
	t.Helper()
	t.write(func(w *writer) {
		w.insert(fullUser(1), plainUser(2), plainUser(3))
		for id := range int64(3) {
			w.furnish(id + 1)
		}
	})
}

// upset makes every kind of change to what seed stored.
func (w *writer) upset() {
	w.insert(fullUser(4))
	w.furnish(4)
	w.edit(1, func(u *users.User) { u.Name, u.Roles, u.Groups = "Ann Smith", []string{"author"}, []string{"new"} })
	w.edit(2, trash)
	w.deleteUser(3)
	w.deleteCredential("session", "key1")
	w.putBlob(users.Blob{UserID: 1, Name: "avatar"})
	w.purge(users.Purge{ExpiredBy: hour(1), EventsBefore: hour(1)})
	w.furnish(2)
}
