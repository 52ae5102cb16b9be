//go:build unix

package main

import (
	"fmt"
	"math"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

// A pair is two servers on one database.
type pair struct {
	servers [2]server
	token   string // the administrator's
	mailDir string
}

func TestTwoServersOnOneDatabase(t *testing.T) {
	t.Parallel()
	onEachBackend(t, func(t *testing.T, db string) {
		sh := newShell(t).with(adminPasswordVariable + "=")
		flags := []string{"-db", db, "-mail-dir", "mail", "-open-registration", "-trusted-proxies", "127.0.0.1"}
		first, second := sh.startServer(flags...), sh.startServer(flags...)
		p := pair{servers: [2]server{first.ready(), second.ready()}, mailDir: sh.path("mail")}

		both := first.output() + second.output()
		wantEqual(t, "the passwords printed", strings.Count(both, "not shown again"), 1)
		p.token = p.servers[0].signIn("admin", find(t, both, `Password +(\S+)`))
		p.on(t, 1).as(p.token).wantTotal("", 1)

		t.Run("a revoked session is refused at once", p.revocation)
		t.Run("guesses are throttled across both", p.guessing)
		t.Run("sign-ups are limited across both", p.signUps)
		t.Run("a name is given once", p.uniqueNames)
		t.Run("a token works once", p.singleUse)
		t.Run("one administrator is left", p.lastAdministrator)
	})
}

// on returns a client of the servers in turn.
func (p *pair) on(t *testing.T, i int) client {
	c := p.servers[i%2].client
	c.test = t
	return c
}

// race makes n requests at once, on the servers in turn, and counts their statuses.
func (p *pair) race(t *testing.T, n int, request func(c client, i int) (reply, error)) map[int]int {
	var (
		all      sync.WaitGroup
		mu       sync.Mutex
		statuses = map[int]int{}
	)
	for i := range n {
		all.Go(func() {
			r, err := request(p.on(t, i), i)
			if err != nil {
				t.Error(err)
			}
			mu.Lock()
			defer mu.Unlock()
			statuses[r.status]++
		})
	}
	all.Wait()
	return statuses
}

func wantStatuses(t *testing.T, got, want map[int]int) {
	t.Helper()
	if !cmp.Equal(got, want) {
		t.Errorf("got the statuses %v, want %v", got, want)
	}
}

func (p *pair) revocation(t *testing.T) {
	p.on(t, 0).as(p.token).create("rita", fields{"password": somePassword})
	for i := range 2 {
		token := p.on(t, i).signIn("rita", somePassword)
		p.on(t, i+1).as(token).get(200, "/api/users/me")
		p.on(t, i).as(token).call(204, http.MethodDelete, "/api/sessions/current", nil)
		p.on(t, i+1).as(token).get(401, "/api/users/me")
	}
}

func (p *pair) guessing(t *testing.T) {
	const guesses, free = 30, 6 // the guess after 5 failures needs no wait yet
	p.on(t, 0).as(p.token).create("gus", fields{"password": somePassword})
	began := time.Now()
	got := p.race(t, guesses, func(c client, i int) (reply, error) {
		return c.withHeader("X-Forwarded-For", "203.0.113.1").
			try(http.MethodPost, "/api/sessions", fields{"login": "gus", "password": fmt.Sprint("guess ", i)})
	})
	// On a slow machine, waits of 1, 2, 4 seconds and so on run out meanwhile.
	most := free + int(math.Log2(1+time.Since(began).Seconds()))
	if got[401] < free || got[401] > most || got[401]+got[429] != guesses {
		t.Errorf("got the statuses %v, want %d to %d of 401 and otherwise 429", got, free, most)
	}
}

func (p *pair) signUps(t *testing.T) {
	wantStatuses(t, p.race(t, 70, func(c client, i int) (reply, error) {
		name := fmt.Sprint("newcomer", i)
		return c.withHeader("X-Forwarded-For", "203.0.113.2").
			try(http.MethodPost, "/api/registrations", fields{"username": name, "email": name + "@example.org"})
	}), map[int]int{201: 60, 429: 10})
}

func (p *pair) uniqueNames(t *testing.T) {
	spellings := []string{"zoë", "ZOË", "zoe\u0308"}
	wantStatuses(t, p.race(t, 50, func(c client, i int) (reply, error) {
		return c.as(p.token).try(http.MethodPost, "/api/users", fields{"username": spellings[i%len(spellings)]})
	}), map[int]int{201: 1, 409: 49})
}

func (p *pair) singleUse(t *testing.T) {
	p.on(t, 0).as(p.token).create("tom", nil)
	p.on(t, 1).post(202, "/api/password-resets", fields{"login": "tom"})
	token := find(t, awaitMail(t, p.mailDir, "tom@example.org"), `token=([\w-]+)`)
	wantStatuses(t, p.race(t, 6, func(c client, i int) (reply, error) {
		return c.try(http.MethodPost, "/api/password-resets/confirm", fields{"token": token, "new_password": fmt.Sprint(somePassword, i)})
	}), map[int]int{204: 1, 400: 5})
}

func (p *pair) lastAdministrator(t *testing.T) {
	other := p.on(t, 0).as(p.token).create("olga", fields{"password": somePassword, "roles": []string{"admin"}})
	paths := []string{"/api/users/1", other.path()}
	tokens := []string{p.token, p.on(t, 1).signIn("olga", somePassword)}
	for round := range 10 {
		// In turn, each steps down, and each demotes the other.
		var statuses [2]int
		p.race(t, 2, func(c client, i int) (reply, error) {
			r, err := c.as(tokens[i]).try(http.MethodPatch, paths[(i+round)%2], fields{"roles": []string{"member"}})
			statuses[i] = r.status
			return r, err
		})
		if min(statuses[0], statuses[1]) != 200 || max(statuses[0], statuses[1]) != 403 && max(statuses[0], statuses[1]) != 409 {
			t.Fatalf("round %d: got the statuses %v, want one 200 and one refusal", round, statuses)
		}
		demoted := round % 2
		if statuses[1] == 200 {
			demoted = 1 - demoted
		}
		survivor := p.on(t, round).as(tokens[1-demoted])
		survivor.wantTotal("roles=admin", 1)
		survivor.call(200, http.MethodPatch, paths[demoted], fields{"roles": []string{"admin"}})
	}
}
