package sqltest

import (
	"context"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/userkit/userkit/users"
)

var (
	firstNames = strings.Fields(`Aaliyah Ahmed Aiko Alejandro Amara Anders Anna Arjun Beatriz Björn Carlos Chen Chloé
		Daniel Dmitri Elena Emeka Emma Fatima Felix Giulia Grace Hannah Hiroshi Ingrid Isabel Ivan James José Julia Kenji
		Kwame Laura Liam Lucía Maria Mateo Mei Michael Mohammed Nadia Noah Olga Omar Priya Rafael Sara Sofia Thomas Wei
		Yusuf Zoë`)
	nameStarts = strings.Fields(`Ab Al Ander Bar Ber Black Bro Car Cas Chris Dal Dav Ed Fer Fitz Gar Gold Gon Hal Har
		Hen Iv Jack Jo Kal Kim Kow Lar Lind Lo Mac Mar Mül Na Nov Ok Ol Pat Pet Qu Ram Rich Rod San Schu Ta Thom Ul Van
		Wal Wil Ya Zim`)
	nameMiddles = []string{"", "a", "e", "i", "o", "an", "en", "er", "il", "in", "ol", "ur"}
	nameEnds    = strings.Fields(`berg by dez field ford ini kov ler ley man mura nen ova sen ski son stein ton well wood`)
	domains     = []string{"example.com", "example.org", "example.net", "post.test"}
)

const day = 24 * time.Hour

// Epoch is when a crowd starts to register.
var Epoch = time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)

// Person returns the same made-up user for the same id. The first is the admin.
// About 1% are editors, 4% published authors, and 0.5% each disabled, trashed
// and guests. A quarter have an email at post.test, a quarter have meta, and half
// have been seen. About 200 register in a day.
func Person(id int64) users.User {
	random := rand.New(rand.NewPCG(1, uint64(id)))
	pick := func(list []string) string { return list[random.IntN(len(list))] }
	u := users.User{
		ID: id, FirstName: pick(firstNames), LastName: pick(nameStarts) + pick(nameMiddles) + pick(nameEnds),
		Roles: []string{"member"}, Status: users.StatusActive, Version: 1,
		RegisteredAt: Epoch.Add(time.Duration(id/2) * time.Hour / 4),
	}
	binary.BigEndian.PutUint64(u.UUID[:], uint64(id))
	binary.BigEndian.PutUint64(u.UUID[8:], random.Uint64())
	u.Name, u.UpdatedAt = u.FirstName+" "+u.LastName, u.RegisteredAt
	u.Username, _, _ = strings.Cut(users.LoginKey(fmt.Sprintf("%s.%s%d", u.FirstName, u.LastName, id)), "\x01")
	u.Slug, u.Email = strings.ReplaceAll(u.Username, ".", "-"), u.Username+"@"+pick(domains)
	switch n := random.IntN(200); {
	case id == 1:
		u.Roles = []string{"admin"}
	case n < 2:
		u.Roles, u.Level = []string{"editor"}, 7
	case n < 10:
		u.Roles, u.Published, u.URL = []string{"author"}, true, "https://example.com/"+u.Slug
	case n == 10:
		u.Status = users.StatusDisabled
	case n == 11:
		u.Status, u.TrashedFrom, u.TrashedAt = users.StatusTrashed, users.StatusActive, u.RegisteredAt
	case n == 12:
		u.Roles, u.Guest, u.Email = []string{"guest"}, true, ""
	}
	if random.IntN(10) == 0 {
		u.Groups = []string{fmt.Sprint("team-", random.IntN(50))}
	}
	u.EmailVerified, u.SecondFactor, u.Unclaimed = random.IntN(10) > 0, random.IntN(10) == 0, random.IntN(100) == 0
	if random.IntN(2) == 0 {
		u.LastSeenAt = u.RegisteredAt.Add(time.Duration(random.IntN(1000)) * time.Hour)
	}
	if random.IntN(500) == 0 {
		u.SuspendedUntil = u.RegisteredAt.Add(30 * day)
	}
	if random.IntN(4) == 0 {
		u.Meta = users.Meta{"customer": fmt.Appendf(nil, `"cus_%d"`, id), "plan": []byte(`"pro"`)}
	}
	return u
}

// PasswordKey is the key of a person's credential of the kind "password".
func PasswordKey(id int64) string { return fmt.Sprintf("%019d", id) }

// Fill adds n people with the calls that an import makes.
func Fill(ctx context.Context, store users.BulkUpdater, n int) error {
	return store.UpdateBulk(ctx, n, func(ctx context.Context, tx users.Tx) error {
		for done := 0; done < n; done += 1000 {
			if err := addPeople(ctx, tx, min(1000, n-done)); err != nil {
				return err
			}
		}
		return nil
	})
}

func addPeople(ctx context.Context, tx users.Tx, n int) error {
	firstID, err := tx.Reserve(ctx, users.SequenceUsers, int64(n))
	if err != nil {
		return err
	}
	firstEvent, err := tx.Reserve(ctx, users.SequenceEvents, int64(n))
	if err != nil {
		return err
	}
	people, passwords, events := make([]users.User, n), make([]users.Credential, n), make([]users.Event, n)
	var logins, slugs []string
	for i := range people {
		u := Person(firstID + int64(i))
		people[i], logins, slugs = u, append(logins, u.Username), append(slugs, u.Slug)
		if u.Email != "" {
			logins = append(logins, u.Email)
		}
		passwords[i] = users.Credential{
			Kind: "password", Key: PasswordKey(u.ID), UserID: u.ID, CreatedAt: u.RegisteredAt,
			Secret: users.Secret(strings.Repeat("h", 97)),
		}
		events[i] = users.Event{ID: firstEvent + int64(i), At: u.RegisteredAt, Action: users.ActionCreate, UserID: u.ID}
	}
	for _, filter := range []users.Filter{{Logins: logins}, {Slugs: slugs}} {
		filter.Statuses = listed
		if _, err := tx.Users(ctx, users.Selection{Filter: filter, Limit: 2 * n}); err != nil {
			return err
		}
	}
	if err := tx.InsertUsers(ctx, people); err != nil {
		return err
	}
	if err := tx.PutCredentials(ctx, passwords); err != nil {
		return err
	}
	return tx.AppendEvents(ctx, events)
}
