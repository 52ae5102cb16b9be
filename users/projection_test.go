package users_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/userkit/userkit/users"
)

func fullUser() users.NewUser {
	return users.NewUser{
		Username: "secret-login", Email: "secret@example.com", Password: password, Name: "Ann", FirstName: "secret", LastName: "secret",
		Nickname: "secret", Slug: "ann", URL: "ann.example", Description: "Hi", Location: "Oslo", Locale: "secret",
		Groups: []string{"secret"}, ExtraCapabilities: []string{"secret"}, Level: 7, ExternalID: "secret-id", Published: true,
		Meta: users.Meta{"open": []byte("1"), "secret": []byte("2")},
	}
}

func TestWhatEachActorSeesInEachContext(t *testing.T) {
	const (
		embed = "id, uuid, name, slug, url, description, avatar"
		card  = "id, uuid, name, slug, url, description, location, meta, avatar"
		view  = "id, uuid, username, name, slug, url, description, location, roles, groups, capabilities, meta, avatar"
		edit  = "id, uuid, external_id, username, email, email_verified, name, first_name, last_name, nickname, slug, url, " +
			"description, location, locale, roles, groups, capabilities, extra_capabilities, level, meta, status, guest, " +
			"published, avatar, registered_at, updated_at, last_seen_at, version, " +
			"pending_email, unclaimed, second_factor, suspended_until, suspension_reason"
	)
	s := newSite(t, users.Config{Roles: staffRoles, Visibility: users.Visibility{Cards: users.CardsAll, MetaKeys: []string{"open"}}})
	ann := s.create(fullUser())
	for name, tt := range map[string]struct {
		actor users.Actor
		shown [3]string
	}{
		"anonymous": {anonymous, [3]string{embed, card, card}},
		"member":    {s.add("bob").Actor, [3]string{embed, card, card}},
		"editor":    {s.add("ed", "editor").Actor, [3]string{embed, card, card}},
		"self":      {s.signIn("secret-login").Actor, [3]string{embed, view, edit}},
		"staff":     {s.add("lister", "lister").Actor, [3]string{embed, view, edit}},
		"system":    {users.System, [3]string{embed, view, edit}},
	} {
		for i, context := range []users.Context{users.ContextEmbed, users.ContextView, users.ContextEdit} {
			t.Run(name+"/"+string(context), func(t *testing.T) {
				got := must(s.Get(s.ctx, tt.actor, users.ByUUID(ann.UUID), context))(t)
				equal(t, got.Shown.String(), tt.shown[i])
				equal(t, len(got.Meta), map[string]int{embed: 0, card: 1, view: 1, edit: 2}[tt.shown[i]])
				equal(t, got.Version != 0, tt.shown[2] == edit)
				text := string(must(json.Marshal(got))(t))
				equal(t, strings.Contains(text, "secret"), tt.shown[i] == view || tt.shown[i] == edit)
				equal(t, strings.Contains(text, "secret@"), tt.shown[i] == edit)
				if name != "self" {
					listed := must(s.List(s.ctx, tt.actor, users.Query{Include: []int64{ann.ID}, Context: context}))(t)
					equal(t, listed.Items, []users.Profile{got})
				}
			})
		}
	}
	blames(t, errOf(s.Get(s.ctx, users.System, users.ByID(ann.ID), "full")), users.ErrInvalid, "context")
}

func authorsSite(t *testing.T, visibility users.Visibility) *site {
	s := newSite(t, users.Config{
		Roles: map[string][]string{"author": {"write"}}, Levels: map[string]int{"write": 5}, Visibility: visibility,
	})
	s.create(users.NewUser{Username: "published", Published: true})
	s.create(users.NewUser{Username: "by-role", Roles: []string{"author"}, Password: password})
	s.create(users.NewUser{Username: "by-level", Level: 5})
	s.create(users.NewUser{Username: "by-extra", ExtraCapabilities: []string{"write"}})
	s.create(users.NewUser{Username: "by-top", Roles: []string{"admin"}})
	s.create(users.NewUser{Username: "plain", Level: 4})
	s.create(users.NewUser{Username: "disabled", Published: true, Roles: []string{"author"}, Status: users.StatusDisabled})
	return s
}

func TestWhoseCardsAreSeen(t *testing.T) {
	peers := []users.PeerRule{{Viewer: "write", Seen: "write"}}
	const authors = "by-role by-level by-extra by-top"
	for name, tt := range map[string]struct {
		visibility       users.Visibility
		stranger, author string
	}{
		"published":           {users.Visibility{Cards: users.CardsPublished}, "published", "published"},
		"all":                 {users.Visibility{Cards: users.CardsAll}, "published " + authors + " plain", "published " + authors + " plain"},
		"peers":               {users.Visibility{Peers: peers}, "", authors},
		"published and peers": {users.Visibility{Cards: users.CardsPublished, Peers: peers}, "published", "published " + authors},
	} {
		t.Run(name, func(t *testing.T) {
			s := authorsSite(t, tt.visibility)
			for actor, want := range map[users.Actor]string{anonymous: tt.stranger, s.signIn("by-role").Actor: tt.author} {
				if want == "" {
					is(t, errOf(s.List(s.ctx, actor, users.Query{})), users.ErrUnauthenticated)
				} else {
					equal(t, strings.Join(s.usernames(actor, users.Query{}), " "), want)
				}
				for id := range int64(7) {
					_, err := s.Get(s.ctx, actor, users.ByID(id+1), "")
					equal(t, err == nil, strings.Contains(want, s.get(id+1).Username) || id+1 == actor.ID())
				}
			}
		})
	}
}

func TestTheCapabilityFilterFindsEveryKindOfHolder(t *testing.T) {
	s := authorsSite(t, users.Visibility{Cards: users.CardsPublished, Peers: []users.PeerRule{{Viewer: "write", Seen: "write"}}})
	q := users.Query{Capabilities: []string{"write"}}
	equal(t, s.usernames(users.System, q), []string{"by-role", "by-level", "by-extra", "by-top", "disabled"})
	author := s.signIn("by-role").Actor
	equal(t, s.usernames(author, q), []string{"by-role", "by-level", "by-extra", "by-top"})
	blames(t, errOf(s.List(s.ctx, author, users.Query{Capabilities: []string{"write", users.CapEditUsers}})), users.ErrForbidden, "capabilities")
	equal(t, s.usernames(anonymous, users.Query{Published: new(false)}), nil)
}

func TestHiddenAndUnknownUsersLookAlikeUnlessRevealed(t *testing.T) {
	s := authorsSite(t, users.Visibility{Cards: users.CardsPublished})
	hidden := func() error { return errOf(s.Get(s.ctx, anonymous, users.ByID(6), "")) }
	unknown := func() error { return errOf(s.Get(s.ctx, anonymous, users.ByID(99), "")) }
	equal(t, hidden().Error(), unknown().Error())

	s.reconfigure(func(c *users.Config) { c.Visibility.RevealUnknown = true })
	is(t, hidden(), users.ErrUnauthenticated)
	is(t, unknown(), users.ErrNotFound)

	ok(t, s.remove(users.System, 6, users.DeleteOptions{}))
	is(t, hidden(), users.ErrNotFound)
	is(t, s.patch(anonymous, 6, users.Patch{}), users.ErrNotFound)
}

func TestNobodyUsesAFieldThatIsHiddenFromThem(t *testing.T) {
	s := newSite(t, users.Config{Visibility: users.Visibility{Cards: users.CardsAll}})
	s.create(fullUser())
	bob := s.add("bob").Actor
	_, err := s.List(s.ctx, bob, users.Query{
		Roles: []string{"member"}, Groups: []string{"g"}, Capabilities: []string{"c"}, Statuses: []users.Status{users.StatusDisabled},
		Published: new(true), OrderBy: users.OrderEmail, Search: "x", SearchIn: users.FieldEmail,
	})
	blames(t, err, users.ErrForbidden, "roles", "groups", "capabilities", "status", "published", "orderby", "search")
	for _, order := range []users.Order{users.OrderUsername, users.OrderRegistered} {
		is(t, errOf(s.List(s.ctx, bob, users.Query{OrderBy: order})), users.ErrForbidden)
	}
	equal(t, s.usernames(bob, users.Query{Search: "secret"}), nil)
	equal(t, s.usernames(bob, users.Query{Search: "ANN"}), []string{"secret-login"})
	for _, ref := range []users.Ref{users.ByLogin("secret-login"), users.ByLogin("secret@example.com"), users.ByExternalID("secret-id")} {
		is(t, errOf(s.Get(s.ctx, bob, ref, "")), users.ErrNotFound)
	}

	s.reconfigure(func(c *users.Config) { c.Visibility.SearchUsername, c.Visibility.Fields = true, users.FieldExternalID })
	equal(t, s.usernames(bob, users.Query{Search: "t-log"}), []string{"secret-login"})
	equal(t, s.usernames(bob, users.Query{Search: "secret@"}), nil)
	equal(t, must(s.Get(s.ctx, bob, users.ByExternalID("secret-id"), users.ContextEdit))(t).ExternalID, "secret-id")
}
