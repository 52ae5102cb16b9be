package users_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

var ownFields = []users.ProfileField{
	{Key: "company", Required: true, SignUp: true, MaxLength: 10, SeenBy: users.AudiencePublic},
	{Key: "seats", Type: users.TypeNumber},
	{Key: "news", Type: users.TypeBoolean},
	{Key: "plan", Type: users.TypeChoice, Choices: []string{"free", "pro"}, SetBy: users.AudienceStaff},
	{Key: "born", Type: users.TypeDate},
	{Key: "site", Type: users.TypeURL},
	{Key: "badge", Unique: true},
	{Key: "risk", SeenBy: users.AudienceStaff},
	{Key: "terms", Type: users.TypeConsent, Required: true, SignUp: true},
}

var acme = users.Meta{}.With("company", "Acme")

func newFieldSite(t *testing.T) *site {
	return newSite(t, users.Config{ProfileFields: ownFields, OpenRegistration: true, Visibility: users.Visibility{Cards: users.CardsAll}})
}

func (s *site) signUpWith(name string, meta users.Meta) error {
	return errOf(s.Register(s.ctx, anonymous, users.Registration{Username: name, Email: name + "@example.com", Password: password, Meta: meta}))
}

func TestDeclaredFieldsAreValidatedOnEveryWayOfWriting(t *testing.T) {
	s := newFieldSite(t)
	s.create(users.NewUser{Username: "ann", Meta: acme})
	for key, values := range map[string][]any{
		"company": {7, "far too long a name", "a\nb"}, "seats": {"7", true}, "news": {"yes", 1}, "born": {"2030-02-30", "31.01.2030", 1},
		"site": {"javascript:alert(1)", []string{}}, "terms": {"yesterday", 1},
	} {
		for _, value := range values {
			meta := acme.With("terms", true).With(key, value)
			blames(t, s.signUpWith("bob", meta), users.ErrInvalid, "meta."+key)
			blames(t, errOf(s.Create(s.ctx, users.System, users.NewUser{Username: "bob", Meta: meta})), users.ErrInvalid, "meta."+key)
			blames(t, s.patch(users.System, 1, users.Patch{Meta: meta}), users.ErrInvalid, "meta."+key)
			for _, name := range []string{"ann", "bob"} {
				row, opts := users.User{Username: name, Meta: meta}, users.ImportOptions{Existing: users.ExistingUpdate}
				blames(t, errOf(s.importRow(row, users.FieldUsername|users.FieldMeta, opts)), users.ErrInvalid, "meta."+key)
			}
		}
	}
	blames(t, s.patch(users.System, 1, users.Patch{Meta: acme.With("plan", "gold")}), users.ErrInvalid, "meta.plan")
	ok(t, s.patch(users.System, 1, users.Patch{Meta: users.Meta{}.With("company", " Acme ").With("site", "").With("seats", 2.5).With("news", false)}))
	equal(t, s.get(1).Meta, acme.With("seats", 2.5).With("news", false))
}

func TestARequiredFieldIsDemandedOnlyOfNewUsers(t *testing.T) {
	s := newSite(t, users.Config{})
	old := s.add("old").Actor
	s.reconfigure(func(c *users.Config) { c.ProfileFields, c.OpenRegistration, c.Guests = ownFields, true, true })
	ok(t, s.patch(old, 1, users.Patch{Name: new("Old"), Meta: users.Meta{}.With("company", "").With("terms", false)}))
	blames(t, s.signUpWith("ann", users.Meta{}.With("company", " ").With("terms", false)), users.ErrInvalid, "meta.company", "meta.terms")
	blames(t, errOf(s.Create(s.ctx, users.System, users.NewUser{Username: "ann"})), users.ErrInvalid, "meta.company")
	blames(t, errOf(s.importRow(users.User{Username: "ann"}, users.FieldUsername, users.ImportOptions{})), users.ErrInvalid, "meta.company")
	ok(t, errOf(s.CreateGuest(s.ctx, anonymous)))
	_, _, err := s.EnsureAdmin(s.ctx, users.NewUser{Username: "root", Password: password})
	ok(t, err)

	ok(t, s.patch(old, 1, users.Patch{Meta: acme}))
	blames(t, s.patch(old, 1, users.Patch{ClearMeta: true}), users.ErrInvalid, "meta.company")
}

func TestConsentKeepsItsTime(t *testing.T) {
	s := newFieldSite(t)
	ok(t, s.signUpWith("ann", acme.With("terms", true)))
	at, ann := s.clock(), s.signIn("ann").Actor
	s.wait(day)
	ok(t, s.patch(ann, 1, users.Patch{Meta: acme.With("terms", true)}))
	for _, value := range []any{nil, false, "", "2020-01-01T00:00:00Z"} {
		blames(t, s.patch(ann, 1, users.Patch{Meta: acme.With("terms", value)}), users.ErrInvalid, "meta.terms")
	}
	accepted, _ := users.MetaValue[time.Time](s.get(1).Meta, "terms")
	equal(t, accepted, at)
	blames(t, s.signUpWith("bob", acme.With("terms", at)), users.ErrInvalid, "meta.terms")
	s.create(users.NewUser{Username: "bob", Meta: acme.With("terms", at)})
	ok(t, s.patch(users.System, 1, users.Patch{Meta: acme.With("terms", nil)}))
}

func TestWhoSeesAndSetsADeclaredField(t *testing.T) {
	s := newFieldSite(t)
	all := acme.With("plan", "pro").With("risk", "high")
	s.create(users.NewUser{Username: "ann", Password: password, Meta: all})
	ann := s.signIn("ann")
	equal(t, ann.User.Meta, acme.With("plan", "pro"))
	equal(t, must(s.Get(s.ctx, ann.Actor, users.ByID(1), users.ContextEdit))(t).Meta, ann.User.Meta)
	equal(t, must(s.Get(s.ctx, anonymous, users.ByID(1), users.ContextEdit))(t).Meta, acme)
	equal(t, strings.Contains(string(must(s.PersonalData(s.ctx, ann.Actor, users.ByID(1)))(t)), "high"), false)

	blames(t, s.patch(ann.Actor, 1, users.Patch{Meta: acme.With("plan", "free")}), users.ErrForbidden, "meta.plan")
	for _, guess := range []string{"high", "low"} {
		blames(t, s.patch(ann.Actor, 1, users.Patch{Meta: acme.With("risk", guess)}), users.ErrForbidden, "meta.risk")
	}
	equal(t, must(s.Update(s.ctx, ann.Actor, users.ByID(1), users.Patch{ClearMeta: true, Meta: ann.User.Meta}))(t).Meta, ann.User.Meta)
	equal(t, s.get(1).Meta, all)
}

func TestAUniqueField(t *testing.T) {
	s := newFieldSite(t)
	s.reconfigure(func(c *users.Config) { c.VerifyEmail = true })
	badge := acme.With("badge", "7")
	s.create(users.NewUser{Username: "ann", Email: "known@example.com", Meta: badge})
	s.create(users.NewUser{Username: "bob", Meta: acme})
	blames(t, s.patch(users.System, 2, users.Patch{Meta: badge}), users.ErrConflict, "meta.badge")
	for _, name := range []string{"known", "new"} {
		blames(t, s.signUpWith(name, badge.With("terms", true)), users.ErrConflict, "meta.badge")
	}
	ok(t, s.remove(users.System, 1, users.DeleteOptions{}))
	errs := race(4, func(i int) error {
		return errOf(s.Create(s.ctx, users.System, users.NewUser{Username: fmt.Sprint("u", i), Meta: badge}))
	})
	equal(t, count(errs, nil), 1)
	blames(t, s.restore(users.System, 1, users.RestoreOptions{}), users.ErrConflict, "meta.badge")

	twins := func(yield func(users.ImportRow, error) bool) {
		for _, name := range []string{"x", "y"} {
			yield(users.ImportRow{User: users.User{Username: name, Meta: acme.With("badge", "8")}, Given: users.FieldUsername | users.FieldMeta}, nil)
		}
	}
	blames(t, errOf(s.Import(s.ctx, users.System, twins, users.ImportOptions{DryRun: true})), users.ErrConflict, "meta.badge")
}

func TestParseReadsWhatFormatWrites(t *testing.T) {
	for _, c := range []struct {
		fieldType         users.ProfileFieldType
		typed, json, text string
	}{
		{users.TypeText, " <7> ", `"<7>"`, "<7>"}, {users.TypeText, "", "null", ""}, {users.TypeNumber, "-1.50", "-1.50", "-1.50"},
		{users.TypeNumber, "1,5", `"1,5"`, "1,5"}, {users.TypeBoolean, "No", "false", "false"}, {users.TypeConsent, "on", "true", "true"},
	} {
		field := users.ProfileField{Type: c.fieldType}
		equal(t, []string{string(field.Parse(c.typed)), field.Format([]byte(c.json))}, []string{c.json, c.text})
	}
}

func TestAFaultyDeclarationNamesItsKey(t *testing.T) {
	for _, field := range []users.ProfileField{
		{Key: "a b"}, {Key: "company"}, {Key: "k", Type: "colour"}, {Key: "k", Type: users.TypeChoice}, {Key: "k", Choices: []string{"a"}},
		{Key: "k", SeenBy: users.AudienceStaff, SignUp: true}, {Key: "k", SetBy: users.AudiencePublic}, {Key: "k", Link: "javascript:1"},
	} {
		_, err := users.New(memory.New(), users.Config{ProfileFields: []users.ProfileField{ownFields[0], field}})
		equal(t, strings.Contains(fmt.Sprint(err), fmt.Sprintf("ProfileFields[%q]", field.Key)), true)
	}
	ok(t, errOf(users.New(memory.New(), newFieldSite(t).Config())))
}

func TestTheHostsRulesComeBeforeAnyLookUp(t *testing.T) {
	s := newSite(t, verifying)
	ann := s.add("ann").Actor
	var actions []users.ValidationAction
	s.reconfigure(func(c *users.Config) {
		c.Validate = func(_ context.Context, v users.Validation) []users.FieldError {
			if actions = append(actions, v.Action); v.User.Email != v.Before.Email {
				return []users.FieldError{{Field: "email", Message: "is not welcome"}}
			}
			return nil
		}
	})
	for _, email := range []string{"ann@example.com", "new@example.com"} {
		blames(t, errOf(s.Register(s.ctx, anonymous, users.Registration{Username: "bob", Email: email, Password: "short"})), users.ErrInvalid, "email", "password")
	}
	blames(t, errOf(s.Create(s.ctx, users.System, users.NewUser{Username: "ann", Email: "ann@example.com"})), users.ErrInvalid, "email")
	blames(t, errOf(s.importRow(users.User{Email: "new@example.com"}, users.FieldEmail, users.ImportOptions{})), users.ErrInvalid, "email")
	blames(t, s.patch(ann, 1, users.Patch{Email: new("new@example.com")}), users.ErrInvalid, "email")
	equal(t, s.takeMails("new@example.com"), nil)
	ok(t, s.patch(ann, 1, users.Patch{Name: new("Ann")}))
	equal(t, actions, []users.ValidationAction{"sign_up", "sign_up", "create", "import", "edit", "edit"})
}

func TestEmailDomainsAndReservedUsernames(t *testing.T) {
	s := newSite(t, users.Config{OpenRegistration: true})
	ann := s.add("ann").Actor
	s.reconfigure(func(c *users.Config) {
		c.AllowedEmailDomains, c.RefusedEmailDomains = []string{"Acme.com", "bücher.example"}, []string{"old.acme.com"}
		c.ReservedUsernames = []string{"Support"}
	})
	ok(t, s.patch(ann, 1, users.Patch{Name: new("Ann")}))
	for _, email := range []string{"", "a@notacme.com", "a@acme.com.evil.org", "a@bucher.example", "a@x.old.acme.com"} {
		blames(t, s.patch(ann, 1, users.Patch{Email: &email}), users.ErrInvalid, "email")
		blames(t, errOf(s.Register(s.ctx, anonymous, users.Registration{Username: "bob", Email: email, Password: password})), users.ErrInvalid, "email")
	}
	for _, email := range []string{"a@ACME.com", "ä@eu.acme.com", "a@xn--bcher-kva.example"} {
		ok(t, s.patch(ann, 1, users.Patch{Email: &email}))
	}
	blames(t, s.patch(ann, 1, users.Patch{Username: new("SUPPÖRT")}), users.ErrInvalid, "username")
	blames(t, errOf(s.Register(s.ctx, anonymous, users.Registration{Username: "support", Email: "b@acme.com", Password: password})), users.ErrInvalid, "username")
	s.create(users.NewUser{Username: "support"})
}

func TestCardsForThoseWhoAreSignedIn(t *testing.T) {
	s := newSite(t, users.Config{Guests: true, Visibility: users.Visibility{Cards: users.CardsSignedIn}})
	s.add("ann")
	bob, guest := s.add("bob").Actor, must(s.CreateGuest(s.ctx, anonymous))(t).Actor
	equal(t, s.usernames(bob, users.Query{}), []string{"ann", "bob", "3"})
	is(t, errOf(s.List(s.ctx, guest, users.Query{})), users.ErrForbidden)
	is(t, errOf(s.Get(s.ctx, anonymous, users.ByID(1), "")), users.ErrUnauthenticated)

	many := must(s.GetMany(s.ctx, bob, []int64{1, 2, 2, 99}, ""))(t)
	equal(t, []string{many[1].Username, many[1].DisplayName(), many[2].Username}, []string{"", "ann", "bob"})
	equal(t, []int{len(many), len(must(s.GetMany(s.ctx, guest, []int64{1, 3}, ""))(t)), len(must(s.GetMany(s.ctx, bob, nil, ""))(t))}, []int{2, 1, 0})
}

func TestAGuestsPatchIsHeldToTheRulesOfSignUp(t *testing.T) {
	var actions []users.ValidationAction
	s := newSite(t, users.Config{
		ProfileFields: ownFields, OpenRegistration: true, Guests: true, AllowedEmailDomains: []string{"example.com"},
		Validate: func(_ context.Context, v users.Validation) []users.FieldError {
			actions = append(actions, v.Action)
			return nil
		},
	})
	guest, signUp := must(s.CreateGuest(s.ctx, anonymous))(t).Actor, users.Patch{Username: new("ann"), Password: password}
	blames(t, s.patch(guest, 1, signUp), users.ErrInvalid, "email", "meta.company", "meta.terms")
	signUp.Email, signUp.Meta = new("ann@example.com"), acme.With("terms", true)
	ok(t, s.patch(guest, 1, signUp))
	equal(t, actions, []users.ValidationAction{"sign_up", "sign_up"})

	ok(t, s.remove(users.System, 1, users.DeleteOptions{}))
	blames(t, s.restore(users.System, 1, users.RestoreOptions{Email: new("ann@elsewhere.org")}), users.ErrInvalid, "email")
}

func TestAnAbandonedSignUpYieldsAUniqueValue(t *testing.T) {
	s := newFieldSite(t)
	s.reconfigure(func(c *users.Config) { c.VerifyEmail = true })
	badge := acme.With("badge", "7").With("terms", true)
	ok(t, s.signUpWith("ann", badge))
	s.wait(day)
	ok(t, s.signUpWith("bob", badge))
}
