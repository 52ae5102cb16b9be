package users_test

import (
	"encoding/json"
	"testing"

	"github.com/userkit/userkit/users"
)

func TestAPatchDoesNotConfirmAGuessAtPrivateMeta(t *testing.T) {
	s := newSite(t, users.Config{
		Roles:      map[string][]string{"promoter": {users.CapPromoteUsers}},
		Visibility: users.Visibility{Cards: users.CardsAll},
	})
	ann := s.create(users.NewUser{Username: "ann", Meta: users.Meta{"pin": json.RawMessage("1234")}})
	promoter := s.add("pat", "promoter").Actor
	for _, guess := range []users.Meta{{"pin": json.RawMessage("1234")}, {"pin": json.RawMessage("9")}, {"other": json.RawMessage("null")}} {
		blames(t, s.patch(promoter, ann.ID, users.Patch{Meta: guess}), users.ErrForbidden, "meta")
	}
}

func TestARestoreDoesNotConfirmAGuessAtAHiddenEmail(t *testing.T) {
	s := newSite(t, users.Config{Roles: map[string][]string{"remover": {users.CapDeleteUsers}}})
	ann, remover := s.add("ann").User, s.add("rem", "remover").Actor
	ok(t, s.remove(remover, ann.ID, users.DeleteOptions{}))
	for _, guess := range []string{"other@example.com", "ann@example.com"} {
		_, err := s.Restore(s.ctx, remover, users.ByID(ann.ID), users.RestoreOptions{Email: &guess})
		blames(t, err, users.ErrForbidden, "email")
	}
}

func TestStrangersDoNotSortByEmailsThatStandInForNames(t *testing.T) {
	s := newSite(t, users.Config{EmailLogin: true, Visibility: users.Visibility{Cards: users.CardsAll}})
	s.create(users.NewUser{Email: "ann@example.com"})
	byName := users.Query{OrderBy: users.OrderName}
	blames(t, errOf(s.List(s.ctx, anonymous, byName)), users.ErrUnauthenticated, "orderby")

	s.reconfigure(func(cfg *users.Config) { cfg.Visibility.SearchUsername = true })
	equal(t, s.usernames(anonymous, byName), []string{"ann@example.com"})
}

func TestAnAddressThatAwaitsConfirmationIsNoUsername(t *testing.T) {
	s := newSite(t, users.Config{VerifyEmail: true})
	s.add("ann")
	bob := s.add("bob")
	for _, address := range []string{"ann@example.com", "free@example.com"} {
		blames(t, s.patch(bob.Actor, bob.User.ID, users.Patch{Username: &address, Email: &address}), users.ErrInvalid, "username")
	}
	ok(t, s.patch(bob.Actor, bob.User.ID, users.Patch{Username: new("bob@example.com")}))
}
