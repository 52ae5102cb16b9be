package store_test

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/netip"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/userkit/userkit/users"
)

// A player is a site with the secrets that it has handed out, which differ from
// site to site and so are chosen by their place.
type player struct {
	*site
	ctx    context.Context
	actor  users.Actor // of the current move
	tokens []users.Secret
}

// A move is one call with all of its arguments drawn.
type move func(p *player) (any, error)

const highestID = 16

func someone(t *rapid.T) users.Ref {
	byID := users.ByID(int64(number(t, 1, highestID)))
	return oneOf(t, byID, byID, byID, users.ByLogin(oneOf(t, usernames...)), users.BySlug("ann"), users.ByExternalID("x"))
}

// nth counts from the newest, and wraps round.
func nth[T any](list []T, n int) (item T) {
	if len(list) == 0 {
		return item
	}
	return list[len(list)-1-n%len(list)]
}

func (p *player) keep(token users.Secret) {
	if token != "" {
		p.tokens = append(p.tokens, token)
	}
}

// with draws a move's argument once, for all players.
func with[A any](draw func(*rapid.T) A, call func(*player, users.Ref, A) (any, error)) func(*rapid.T) move {
	return func(t *rapid.T) move {
		ref, argument := someone(t), draw(t)
		return func(p *player) (any, error) { return call(p, ref, argument) }
	}
}

func small(t *rapid.T) int { return number(t, 0, 5) }

var moves = map[string]func(*rapid.T) move{
	"create": with(newUser, func(p *player, _ users.Ref, n users.NewUser) (any, error) { return p.Create(p.ctx, p.actor, n) }),
	"update": with(patch, func(p *player, ref users.Ref, change users.Patch) (any, error) {
		return p.Update(p.ctx, p.actor, ref, change)
	}),
	"delete": with(small, func(p *player, ref users.Ref, n int) (any, error) {
		return p.Delete(p.ctx, p.actor, ref, users.DeleteOptions{Force: n == 3})
	}),
	"restore": with(newUser, func(p *player, ref users.Ref, n users.NewUser) (any, error) {
		trash, err := p.List(p.ctx, users.System, users.Query{Statuses: []users.Status{users.StatusTrashed}})
		if err != nil {
			return nil, err
		}
		if len(trash.Items) > 0 {
			ref = users.ByID(nth(trash.Items, int(ref.ID)).ID)
		}
		if n.Published {
			return p.Restore(p.ctx, p.actor, ref, users.RestoreOptions{})
		}
		return p.Restore(p.ctx, p.actor, ref, users.RestoreOptions{Username: &n.Username, Email: &n.Email})
	}),
	"get": with(small, func(p *player, ref users.Ref, _ int) (any, error) {
		return p.Get(p.ctx, p.actor, ref, users.ContextView)
	}),
	"list": with(func(t *rapid.T) users.Query {
		q := laterQuery(t, highestID)
		q.Page = sometimes(t, 2)
		return q
	}, func(p *player, _ users.Ref, q users.Query) (any, error) { return p.List(p.ctx, p.actor, q) }),
	"groups": with(small, func(p *player, _ users.Ref, _ int) (any, error) { return p.Groups(p.ctx, p.actor) }),
	"events": with(small, func(p *player, ref users.Ref, n int) (any, error) {
		return p.Events(p.ctx, p.actor, users.EventQuery{UserID: ref.ID, Desc: n%2 == 0, After: int64(4 * n), PerPage: 3})
	}),
	"sign in": with(newUser, func(p *player, _ users.Ref, n users.NewUser) (any, error) {
		from := users.Actor{}.WithClient(users.Client{Addr: netip.MustParseAddr("192.0.2.1")})
		guess := map[bool]users.Secret{true: password, false: "a wrong guess"}[n.Password != ""]
		session, err := p.SignIn(p.ctx, from, users.Proof{Login: n.Username, Password: guess})
		p.keep(session.Token)
		return session, err
	}),
	"guest": with(small, func(p *player, _ users.Ref, _ int) (any, error) {
		guest, err := p.CreateGuest(p.ctx, users.Actor{})
		p.keep(guest.Token)
		return guest, err
	}),
	"create key": with(small, func(p *player, ref users.Ref, n int) (any, error) {
		key, err := p.CreateKey(p.ctx, p.actor, ref, users.NewKey{Name: fmt.Sprint("key ", n), ExpiresAt: p.clock().Add(time.Hour << n)})
		p.keep(key.Token)
		return key, err
	}),
	"sign out": with(small, func(p *player, _ users.Ref, _ int) (any, error) { return nil, p.SignOut(p.ctx, p.actor) }),
	"sessions": with(small, func(p *player, ref users.Ref, _ int) (any, error) { return p.Sessions(p.ctx, p.actor, ref) }),
	"keys":     with(small, func(p *player, ref users.Ref, _ int) (any, error) { return p.Keys(p.ctx, p.actor, ref) }),
	"revoke": with(small, func(p *player, ref users.Ref, n int) (any, error) {
		if n%2 == 0 {
			return p.RevokeKeys(p.ctx, p.actor, ref)
		}
		return p.RevokeSessions(p.ctx, p.actor, ref)
	}),
	"ask for a reset": with(small, func(p *player, ref users.Ref, _ int) (any, error) {
		return nil, p.RequestPasswordReset(p.ctx, p.actor, ref)
	}),
	"reset": with(small, func(p *player, _ users.Ref, n int) (any, error) {
		resets := slices.DeleteFunc(slices.Clone(p.mails), func(m users.Mail) bool { return m.Token == "" })
		return p.ConfirmPasswordReset(p.ctx, users.Actor{}, users.PasswordReset{Token: nth(resets, n).Token, NewPassword: password})
	}),
	"avatar": with(func(t *rapid.T) *users.NewAvatar { return oneOf(t, picture(t), &users.NewAvatar{}) },
		func(p *player, ref users.Ref, avatar *users.NewAvatar) (any, error) {
			return p.Update(p.ctx, p.actor, ref, users.Patch{Avatar: avatar})
		}),
	"import": with(func(t *rapid.T) []users.NewUser { return rapid.SliceOfN(rapid.Custom(newUser), 1, 3).Draw(t, "rows") },
		func(p *player, _ users.Ref, rows []users.NewUser) (any, error) {
			existing := []users.Existing{users.ExistingFail, users.ExistingSkip, users.ExistingUpdate}[len(rows)-1]
			return p.Import(p.ctx, p.actor, func(yield func(users.ImportRow, error) bool) {
				for i, n := range rows {
					u := users.User{Username: n.Username, Name: n.Name, Groups: slices.Clone(n.Groups)}
					if !yield(users.ImportRow{Line: i + 1, User: u, Given: users.FieldUsername | users.FieldName | users.FieldGroups}, nil) {
						return
					}
				}
			}, users.ImportOptions{Existing: existing, DryRun: rows[0].Level > 0})
		}),
	"sweep later": with(small, func(p *player, _ users.Ref, n int) (any, error) {
		p.wait([]time.Duration{time.Second, 2 * time.Minute, time.Hour, 24 * time.Hour, 16 * 24 * time.Hour, 31 * 24 * time.Hour}[n])
		return p.Sweep(p.ctx)
	}),
}

// deck is dealt in each round of a game: every move, and the main ones again.
var deck = append(slices.Sorted(maps.Keys(moves)), "create", "create", "update", "update", "delete", "list", "list", "sign in")

var uuidPattern = regexp.MustCompile(`[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}`)

// printed leaves out what is random: UUIDs, and secrets, which JSON redacts.
func printed(t *rapid.T, value any) string {
	text, err := json.MarshalIndent(value, "", " ")
	check(t, err)
	return uuidPattern.ReplaceAllString(string(text), "UUID")
}

// play makes a move as the host's code, or if who is positive as the bearer of
// a token, or as a stranger where that is no longer good.
func (p *player) play(t *rapid.T, m move, who int) (outcome string, succeeded bool) {
	var refusal error
	if p.actor = users.System; who > 0 {
		p.actor, refusal = p.Authenticate(p.ctx, users.Actor{}, users.Proof{Token: nth(p.tokens, who-1)})
		check(t, p.Drain(p.ctx))
	}
	result, err := m(p)
	check(t, p.Drain(p.ctx))
	if err != nil && users.Explain(err) == nil {
		t.Fatalf("an internal fault: %v", err)
	}
	p.wait(time.Millisecond + 1)
	return printed(t, []any{p.actor.ID(), fmt.Sprint(refusal), result, fmt.Sprint(err), len(p.mails)}), err == nil
}

// state leaves out the keys and data of credentials and counters, which hold random parts.
func (p *player) state(t *rapid.T) string {
	held := contentsOf(t, p.db)
	var expiring []string
	for _, c := range held.Credentials {
		expiring = append(expiring, fmt.Sprint(c.Kind, c.UserID, c.CreatedAt, c.UsedAt, c.ExpiresAt))
	}
	for _, c := range held.Counters {
		expiring = append(expiring, fmt.Sprint(c.Count, c.UpdatedAt, c.ExpiresAt))
	}
	slices.Sort(expiring)
	held.Credentials, held.Counters = nil, nil
	return printed(t, []any{held, expiring})
}

func newPlayer(t *rapid.T, url string) *player {
	p := &player{site: newSite(t, open(t, url)), ctx: t.Context()}
	for i, role := range []string{"member", "editor", "admin"} {
		name := []string{"ann", "eve", "bob"}[i]
		u := p.create(t, users.NewUser{Username: name, Email: name + "@example.com", Password: password, Roles: []string{role}})
		session, err := p.StartSession(p.ctx, users.System, users.ByID(u.ID))
		check(t, err)
		p.keep(session.Token)
	}
	return p
}

// Each SQL backend plays the same seeded games beside the memory store.
func TestBackendsAgreeOnRandomOperations(t *testing.T) {
	for _, b := range []backend{onSQLite, onPostgres} {
		t.Run(b.name, func(t *testing.T) {
			b.url(t) // A skip must come from outside rapid.
			successes := map[string]int{}
			rapid.Check(t, func(game *rapid.T) {
				reference, other := newPlayer(game, inMemory.url(t)), newPlayer(game, b.url(t))
				same := func(after, want, got string) {
					if want != got {
						game.Fatalf("at %s (-memory +%s):\n%s", after, b.name, cmp.Diff(want, got))
					}
				}
				for range number(game, 3, 6) {
					for _, name := range rapid.Permutation(deck).Draw(game, "moves") {
						m, who := moves[name](game), oneOf(game, 0, 0, 1, 0, 2, 0, 3, 0, 5)
						want, succeeded := reference.play(game, m, who)
						got, _ := other.play(game, m, who)
						if same(name, want, got); succeeded {
							successes[name]++
						}
					}
				}
				same("the end", reference.state(game), other.state(game))
			})
			t.Log("successes: ", successes)
			for name := range moves {
				if successes[name] == 0 {
					t.Errorf("%q never succeeded, so the games say little about it", name)
				}
			}
		})
	}
}
