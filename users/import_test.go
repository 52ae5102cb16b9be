package users_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

func row(username string) users.ImportRow {
	return rowOf(users.User{Username: username}, users.FieldUsername)
}

func rowOf(u users.User, given users.Fields) users.ImportRow {
	return users.ImportRow{User: u, Given: given}
}

func mailRow(username, email string) users.ImportRow {
	return rowOf(users.User{Username: username, Email: email}, users.FieldUsername|users.FieldEmail)
}

func withPassword(r users.ImportRow, secret users.Secret) users.ImportRow {
	r.Password = secret
	return r
}

func (s *site) importAs(actor users.Actor, opts users.ImportOptions, rows ...users.ImportRow) (users.Imported, error) {
	return s.Import(s.ctx, actor, func(yield func(users.ImportRow, error) bool) {
		for _, r := range rows {
			if !yield(r, nil) {
				return
			}
		}
	}, opts)
}

// lineFaults returns an import's faults as "line field code".
func lineFaults(t *testing.T, err error, kind users.Kind) []string {
	t.Helper()
	is(t, err, kind)
	var faults []string
	for _, fault := range users.Explain(err).Fields {
		faults = append(faults, fmt.Sprint(fault.Line, " ", fault.Field, " ", fault.Code))
	}
	return faults
}

func TestImportCreatesByTheRulesOfCreate(t *testing.T) {
	s := newSite(t, users.Config{})
	s.add("ann")
	result := must(s.importAs(users.System, users.ImportOptions{},
		withPassword(row("Ann."), password), row("ann!"), mailRow("", "cy.lee@example.com"), rowOf(users.User{Username: "none"}, users.FieldUsername|users.FieldRoles),
	))(t)
	equal(t, result, users.Imported{Created: 4, IDs: []int64{2, 3, 4, 5}})
	equal(t, []string{s.get(2).Slug, s.get(3).Slug, s.get(4).Slug, s.get(4).Username}, []string{"ann-2", "ann-3", "cy-lee", "cy.lee@example.com"})
	equal(t, [][]string{s.get(2).Roles, s.get(5).Roles}, [][]string{{"member"}, nil})
	s.signIn("ann.")
	equal(t, len(s.events()), 5)
}

func TestImportReportsAllFaultsTogetherAndStoresNothing(t *testing.T) {
	s := newSite(t, users.Config{})
	s.add("ann")
	badHash, fromSource := row("hash"), row("source")
	badHash.PasswordHash = "5f4dcc3b5aa765d61d8327deb882cf99"
	fromSource.Faults = []users.FieldError{{Field: "registered_at", Code: users.CodeInvalid}}
	_, err := s.importAs(users.System, users.ImportOptions{},
		mailRow("fine", "fine@example.com"), row("ANN"), mailRow("x", "nope"), row("FINE"), row("fine@example.com"),
		withPassword(row("y"), "short"), badHash, fromSource, row(""))
	equal(t, lineFaults(t, err, users.ErrInvalid), []string{
		"2 username taken", "3 email invalid", "4 username duplicate", "5 username duplicate", "6 password too_short",
		"7 password_hash invalid", "8 registered_at invalid", "9 username required",
	})
	equal(t, s.usernames(users.System, users.Query{}), []string{"ann"})
	is(t, errOf(s.importAs(users.System, users.ImportOptions{}, row("new"), row("ann"))), users.ErrConflict)
	equal(t, s.usernames(users.System, users.Query{}), []string{"ann"})
}

func TestALargeImportIsSpooledAndLeavesNoFile(t *testing.T) {
	temp := t.TempDir()
	t.Setenv("TMPDIR", temp)
	announced := int64(0)
	s := newSite(t, users.Config{AfterCommit: func(_ context.Context, c users.Change) {
		if announced++; c.User.ID != announced || c.User.Published != (announced%7 == 1) {
			t.Errorf("change %d is of %+v", announced, c.User)
		}
	}})
	const n = 6500
	rows := make([]users.ImportRow, n)
	for i := range rows {
		rows[i] = rowOf(users.User{Username: fmt.Sprint("user", i), Published: i%7 == 0}, users.FieldUsername|users.FieldPublished)
	}
	_, err := s.importAs(users.System, users.ImportOptions{}, append(rows[:n:n], rows[:250]...)...)
	equal(t, lineFaults(t, err, users.ErrInvalid)[99], "6600 username duplicate")
	equal(t, users.Explain(err).More, 150)

	var last users.ImportProgress
	equal(t, must(s.importAs(users.System, users.ImportOptions{Progress: func(p users.ImportProgress) { last = p }}, rows...))(t).Created, n)
	equal(t, last, users.ImportProgress{Stage: users.StageWriting, Done: n, Total: n})
	equal(t, announced, n)
	equal(t, len(must(os.ReadDir(temp))(t)), 0)
}

func TestImportSkipsOrUpdatesExistingUsers(t *testing.T) {
	s := newSite(t, users.Config{})
	ann := s.add("ann")
	ok(t, s.patch(users.System, 1, users.Patch{Location: new("Oslo"), Meta: users.Meta{"a": []byte("1")}}))
	again := rowOf(users.User{Username: "ann", Name: "Ann", Meta: users.Meta{"b": []byte("2")}}, users.FieldUsername|users.FieldName|users.FieldMeta)
	again.PasswordHash = users.Secret(s.firstUsersHash())

	equal(t, must(s.importAs(users.System, users.ImportOptions{Existing: users.ExistingSkip}, again, row("bob")))(t),
		users.Imported{Created: 1, Skipped: 1, IDs: []int64{1, 2}})
	equal(t, s.get(1).Name, "")

	update := users.ImportOptions{Existing: users.ExistingUpdate}
	equal(t, must(s.importAs(users.System, update, row("cy"), again))(t), users.Imported{Created: 1, Updated: 1, IDs: []int64{3, 1}})
	equal(t, []string{s.get(1).Name, s.get(1).Location, fmt.Sprint(len(s.get(1).Meta))}, []string{"Ann", "Oslo", "2"})
	equal(t, s.works(ann.Token), true)

	_, err := s.importAs(users.System, update, mailRow("other", "ann@example.com"))
	equal(t, lineFaults(t, err, users.ErrConflict), []string{"1 email taken"})
	_, err = s.importAs(users.System, update, mailRow("bob", "ann@example.com"))
	equal(t, lineFaults(t, err, users.ErrConflict), []string{"1 username taken", "1 email taken"})

	must(s.importAs(users.System, update, withPassword(row("ann"), otherPassword)))(t)
	equal(t, s.works(ann.Token), false)
	ok(t, s.try(anonymous, "ann", otherPassword))
}

func TestImportAppliesPermissionsToEachRow(t *testing.T) {
	s := newSite(t, users.Config{Roles: staffRoles})
	s.add("root", "admin")
	creator, editor := s.add("creator", "creator").Actor, s.add("editor", "creator", "editor", "promoter").Actor
	admin := rowOf(users.User{Username: "boss", Roles: []string{"admin"}}, users.FieldUsername|users.FieldRoles)
	update := users.ImportOptions{Existing: users.ExistingUpdate}

	_, err := s.importAs(creator, update, row("fine"), admin, rowOf(users.User{Username: "old", ID: 50}, users.FieldUsername|users.FieldID), row("root"))
	equal(t, lineFaults(t, err, users.ErrForbidden), []string{"2 roles forbidden", "3 id forbidden", "4  forbidden"})
	_, err = s.importAs(editor, update, admin, withPassword(row("root"), otherPassword))
	equal(t, lineFaults(t, err, users.ErrForbidden), []string{"1 roles forbidden", "2  forbidden"})
	_, err = s.importAs(editor, update, rowOf(users.User{Username: "binned", Status: users.StatusTrashed}, users.FieldUsername|users.FieldStatus))
	equal(t, lineFaults(t, err, users.ErrForbidden), []string{"1 status forbidden"})
	_, err = s.importAs(users.System, update, rowOf(users.User{Username: "root"}, users.FieldUsername|users.FieldRoles))
	is(t, err, users.ErrConflict)
	equal(t, len(s.events()), 3)
}

func TestADryRunAsksTheHookAndChangesNothing(t *testing.T) {
	veto := &users.Error{Kind: users.ErrForbidden, Message: "reserved"}
	for _, hooked := range []bool{false, true} {
		s := newSite(t, users.Config{AfterCommit: func(context.Context, users.Change) { t.Error("AfterCommit ran") }})
		dry := users.ImportOptions{DryRun: true}
		if hooked {
			s.reconfigure(func(c *users.Config) {
				c.BeforeCommit = func(_ context.Context, c users.Change) error { return map[string]error{"root": veto}[c.User.Username] }
			})
			for _, opts := range []users.ImportOptions{dry, {}} {
				_, err := s.importAs(users.System, opts, row("ann"), row("root"))
				equal(t, lineFaults(t, err, users.ErrForbidden), []string{"2  forbidden"})
				is(t, err, veto)
			}
		}
		equal(t, must(s.importAs(users.System, dry, withPassword(row("ann"), password), row("bob")))(t), users.Imported{Created: 2})
		equal(t, must(s.store.Last(s.ctx, users.SequenceUsers))(t), 0)
		equal(t, s.events(), nil)
	}
}

func TestImportKeepsIDsButNeverReusesOne(t *testing.T) {
	s := newSite(t, users.Config{})
	kept := func(id int64, name string, u uuid.UUID) users.ImportRow {
		return rowOf(users.User{ID: id, UUID: u, Username: name, RegisteredAt: time.Unix(1e9, 0)},
			users.FieldID|users.FieldUUID|users.FieldUsername|users.FieldRegisteredAt)
	}
	add := func(rows ...users.ImportRow) (users.Imported, error) {
		return s.importAs(users.System, users.ImportOptions{}, rows...)
	}
	equal(t, must(add(row("first"), kept(40, "ann", uuid.Nil), kept(7, "bob", uuid.Nil)))(t).IDs, []int64{41, 40, 7})
	equal(t, s.get(7).RegisteredAt, time.Unix(1e9, 0).UTC())
	equal(t, s.create(users.NewUser{Username: "next"}).ID, 42)

	bob := s.get(7)
	ok(t, s.remove(users.System, 7, users.DeleteOptions{Force: true}))
	_, err := add(kept(7, "usurper", uuid.Nil), kept(40, "rival", uuid.Nil), kept(8, "gap", uuid.Nil), kept(-1, "odd", uuid.Nil))
	equal(t, lineFaults(t, err, users.ErrInvalid), []string{"1 id taken", "2 id taken", "4 id invalid"})
	_, err = s.importAs(users.System, users.ImportOptions{Existing: users.ExistingUpdate}, kept(8, "twice", uuid.Nil), row("twice"))
	equal(t, lineFaults(t, err, users.ErrInvalid), []string{"2 username duplicate"})
	must(add(kept(7, "bob", bob.UUID), kept(8, "gap", uuid.Nil)))(t)
}

func TestImportHashesBeforeItsTransactionAndWithinALimit(t *testing.T) {
	store := &meddler{Store: memory.New()}
	s := newSiteOn(t, store, users.Config{})
	rows := []users.ImportRow{withPassword(row("a"), password), withPassword(row("b"), password), withPassword(row("c"), password)}
	hashed := 0
	opts := users.ImportOptions{MaxPasswords: 2, Progress: func(p users.ImportProgress) {
		if p.Stage == users.StageHashing {
			hashed = p.Done
		}
	}}
	_, err := s.importAs(users.System, opts, rows...)
	is(t, err, users.ErrTooLarge)
	equal(t, []bool{hashed == 0, strings.Contains(err.Error(), "userkit import")}, []bool{true, true})

	store.beforeUpdate = func() { equal(t, hashed, 2) }
	must(s.importAs(users.System, opts, rows[:2]...))(t)
}

func TestAHostsHashScheme(t *testing.T) {
	s := newSite(t, users.Config{Password: users.PasswordPolicy{Schemes: []users.HashScheme{{
		Prefix: "{ROT}",
		Check: func(hash users.Secret) error {
			return map[bool]error{true: errors.New("is empty")}[hash == "{ROT}"]
		},
		Verify: func(hash, typed users.Secret) bool { return hash == "{ROT}"+typed },
	}}}})
	ann := row("ann")
	ann.PasswordHash = "{ROT}"
	blames(t, errOf(s.importAs(users.System, users.ImportOptions{}, ann)), users.ErrInvalid, "password_hash")

	// It is checked as typed, and then replaced by a hash that takes any form.
	ann.PasswordHash = "{ROT}cafe\u0301"
	must(s.importAs(users.System, users.ImportOptions{}, ann))(t)
	ok(t, s.try(anonymous, "ann", "cafe\u0301"))
	equal(t, strings.HasPrefix(s.firstUsersHash(), "$argon2id$"), true)
	ok(t, s.try(anonymous, "ann", "café"))
}

func TestAnErrorOfTheSourceEndsTheImport(t *testing.T) {
	s := newSite(t, users.Config{})
	broken := errors.New("disk error")
	_, err := s.Import(s.ctx, users.System, func(yield func(users.ImportRow, error) bool) {
		_ = yield(row("ann"), nil) && yield(users.ImportRow{}, broken)
	}, users.ImportOptions{})
	is(t, err, broken)
	equal(t, s.events(), nil)
}
