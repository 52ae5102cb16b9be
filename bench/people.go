package main

import (
	"bufio"
	"encoding/base64"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"time"

	"golang.org/x/crypto/argon2"
)

// password is everybody's.
const password = "a benchmark's pass phrase"

// A person is one user of the seeded set.
type person struct {
	username, email, name, url, role string
	customer                         string    // in meta; empty for most
	registered, seen                 time.Time // seen may be zero
}

const customerEvery = 10

// endOfSet is just after the last person has registered or been seen.
var endOfSet = time.Date(2025, time.January, 1, 0, 0, 0, 0, time.UTC)

// personWithID depends on the ID alone, so a smaller set is the start of a
// larger one. The first person is the administrator, who makes the requests.
func personWithID(id int) person {
	random := rand.New(rand.NewPCG(uint64(id), 1))
	given, surname := pick(random, givenNames), pick(random, surnames)
	p := person{
		name:       given + " " + surname,
		username:   strings.ToLower(fmt.Sprintf("%s.%s%d", given, surname, id)),
		role:       "subscriber",
		registered: time.Date(2010, time.January, 1, 0, 0, random.IntN(15*365*24*3600), 0, time.UTC),
	}
	p.email = p.username + "@" + pick(random, providers) + ".example"
	if random.IntN(3) == 0 {
		p.url = "https://" + p.username + ".example"
	}
	switch percent := random.IntN(100); {
	case id == 1:
		p.role = "administrator"
	case percent < 1:
		p.role = "editor"
	case percent < 5:
		p.role = "author"
	}
	if id%customerEvery == 0 {
		p.customer = fmt.Sprintf("cus_%x", random.Uint64())
	}
	if random.IntN(2) == 0 {
		p.seen = endOfSet.Add(-time.Duration(random.Int64N(int64(min(endOfSet.Sub(p.registered), 365*24*time.Hour))))).Truncate(time.Second)
	}
	return p
}

func pick[T any](random *rand.Rand, list []T) T { return list[random.IntN(len(list))] }

// The default cost of userkit's hashes, so that a sign-in replaces none.
const (
	hashMemoryKiB = 19 * 1024
	hashPasses    = 2
)

var hashSalt = []byte("sixteen bytes ok")

func hashPassword() []byte {
	return argon2.IDKey([]byte(password), hashSalt, hashPasses, hashMemoryKiB, 1, 32)
}

var columns = []string{"username", "email", "name", "url", "roles", "registered_at", "last_seen_at", "meta.customer", "password_hash"}

// writeRows calls write with each person's values for columns, until it fails.
func writeRows(size int, write func([]string) error) (err error) {
	encode := base64.RawStdEncoding.EncodeToString
	hash := fmt.Sprintf("$argon2id$v=19$m=%d,t=%d,p=1$%s$%s", hashMemoryKiB, hashPasses, encode(hashSalt), encode(hashPassword()))
	for id := 1; id <= size && err == nil; id++ {
		p, seen := personWithID(id), ""
		if !p.seen.IsZero() {
			seen = p.seen.Format(time.RFC3339)
		}
		err = write([]string{p.username, p.email, p.name, p.url, p.role, p.registered.Format(time.RFC3339), seen, p.customer, hash})
	}
	return err
}

// writePeople writes a CSV file for userkit's import.
func writePeople(path string, size int) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	out := csv.NewWriter(file)
	err = errors.Join(out.Write(columns), writeRows(size, out.Write))
	out.Flush()
	return errors.Join(err, out.Error(), file.Close())
}

// writePeopleAsJSON writes the same as JSON Lines.
func writePeopleAsJSON(path string, size int) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	out := bufio.NewWriter(file)
	lines := json.NewEncoder(out)
	err = writeRows(size, func(values []string) error {
		object := map[string]string{}
		for i, value := range values {
			if value != "" {
				object[columns[i]] = value
			}
		}
		return lines.Encode(object)
	})
	return errors.Join(err, out.Flush(), file.Close())
}
