package users_test

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

// hardened returns a site on which root (1) and ann (2) have enrolled.
func hardened(t *testing.T) (s *site, root, ann users.Actor, annsApp *app) {
	s = newFactorSite(t, users.Config{
		Hardened: true, SelfDelete: true, Guests: true, InsecureSkipReauth: true, ProfileFields: []users.ProfileField{{Key: "team"}},
	})
	first, second := s.add("root", "admin"), s.add("ann")
	equal(t, second.Actor.MustEnrol(), true)
	s.enrol(first.Actor)
	annsApp = s.enrol(second.Actor)
	return s, must(s.use(first.Token))(t), must(s.use(second.Token))(t), annsApp
}

func TestHardenedAsksAgainForWhatIsSensitive(t *testing.T) {
	s, root, ann, _ := hardened(t)
	blames(t, s.patch(ann, 2, users.Patch{Password: otherPassword}), users.ErrForbidden, "current_password")
	s.wait(11 * time.Minute)
	admin := users.User{Username: "new", Roles: []string{"admin"}}
	for _, err := range []error{
		s.patch(ann, 2, users.Patch{Email: new("new@example.com"), CurrentPassword: password}),
		s.remove(ann, 2, users.DeleteOptions{Force: true}),
		errOf(s.RevokeSessions(s.ctx, ann, users.ByID(2))),
		errOf(s.CreateKey(s.ctx, ann, users.ByID(2), users.NewKey{Name: "k"})),
		s.patch(root, 2, users.Patch{AddRoles: []string{"admin"}}),
		s.patch(root, 2, users.Patch{Password: otherPassword}),
		s.patch(root, 2, users.Patch{Email: new("new@example.com")}),
		errOf(s.Create(s.ctx, root, users.NewUser{Username: "new", Roles: admin.Roles})),
	} {
		is(t, err, users.ErrReauthNeeded)
	}
	ok(t, errOf(s.Create(s.ctx, root, users.NewUser{Username: "new"})))
	ok(t, s.patch(ann, 2, users.Patch{Password: otherPassword, CurrentPassword: password}))
}

func TestHardenedSessionsEnd(t *testing.T) {
	s, _, _, app := hardened(t)
	idle, busy := app.signIn("ann"), app.signIn("ann")
	for range 35 {
		s.wait(20 * time.Minute)
		ok(t, errOf(s.RenewSession(s.ctx, must(s.use(busy.Token))(t))))
	}
	equal(t, s.works(idle.Token), false)
	s.wait(20 * time.Minute)
	equal(t, s.works(busy.Token), false)
}

func TestHardenedNarrowsCodesMetaAndGuests(t *testing.T) {
	s, _, ann, app := hardened(t)
	s.wait(2 * time.Minute)
	is(t, errOf(s.answer(s.challenge("ann"), app.codeIn(-30*time.Second))), users.ErrWrongCode)
	blames(t, s.patch(ann, 2, users.Patch{Meta: users.Meta{}.With("team", "a").With("plan", "pro")}), users.ErrForbidden, "meta.plan")

	equal(t, must(s.CreateGuest(s.ctx, anonymous))(t).Password, "")
}

func TestWeakPasswordsOnlyWhenAskedFor(t *testing.T) {
	s := newSite(t, users.Config{InsecureWeakPasswords: true})
	s.create(users.NewUser{Username: "secret", Password: "secret"})
	ok(t, s.try(anonymous, "secret", "secret"))
	_, err := users.New(memory.New(), users.Config{InsecureWeakPasswords: true, Hardened: true, SecretKeys: []users.Secret{secretKey}})
	equal(t, strings.Contains(fmt.Sprint(err), "Hardened"), true)
}

func TestTheSitesOwnWordsMakeNoPassword(t *testing.T) {
	s := newSite(t, users.Config{SiteName: "Northwind", Password: users.PasswordPolicy{SiteWords: []string{"Falconer"}}})
	s.add("ann")
	for _, weak := range []users.Secret{"northwind", "FALCONER"} {
		blames(t, s.patch(users.System, 1, users.Patch{Password: weak}), users.ErrInvalid, "password")
	}
	ok(t, s.patch(users.System, 1, users.Patch{Password: "a falconer sails north"}))
}

func TestTheSelfAssessmentNamesTestsThatExist(t *testing.T) {
	var tests []byte
	ok(t, filepath.WalkDir("..", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && (entry.Name() == "node_modules" || entry.Name() == ".git" && entry.IsDir()) {
			return fs.SkipDir
		}
		if err == nil && strings.HasSuffix(path, "_test.go") {
			tests = append(tests, must(os.ReadFile(path))(t)...)
		}
		return err
	}))
	names := regexp.MustCompile(`Test[A-Z]\w+`).FindAllString(string(must(os.ReadFile("../docs/hardening.md"))(t)), -1)
	equal(t, len(names) > 30, true)
	for _, name := range names {
		if !bytes.Contains(tests, []byte("func "+name+"(")) {
			t.Errorf("there is no %s", name)
		}
	}
}
