package users_test

import (
	"strings"
	"testing"

	"github.com/userkit/userkit/users"
)

func rowWithID(username, externalID string) users.ImportRow {
	return rowOf(users.User{Username: username, ExternalID: externalID}, users.FieldUsername|users.FieldExternalID)
}

func asDeleted(r users.ImportRow) users.ImportRow {
	r.User.Status, r.Given = users.StatusTrashed, r.Given|users.FieldStatus
	return r
}

func TestDeletedRowsGoToTheTrashOnce(t *testing.T) {
	numbered := row("cat")
	numbered.User.ID, numbered.Given = 1, numbered.Given|users.FieldID
	rows := []users.ImportRow{asDeleted(numbered), asDeleted(rowWithID("ann", "a1")), rowWithID("ann", "a2"), row("bob"), asDeleted(row("bob"))}
	s := newSite(t, users.Config{})
	ids := []int64{1, 2, 3, 4, 5}
	equal(t, must(s.importAs(users.System, updating, rows...))(t), users.Imported{Created: 5, IDs: ids})
	equal(t, must(s.importAs(users.System, updating, rows...))(t), users.Imported{Updated: 2, Skipped: 3, IDs: ids})
	equal(t, must(s.importAs(users.System, users.ImportOptions{Existing: users.ExistingSkip}, rows...))(t), users.Imported{Skipped: 5, IDs: ids})
}

func TestADeletedRowMovesItsUserToTheTrash(t *testing.T) {
	s := newSite(t, users.Config{Roles: staffRoles})
	must(s.importAs(users.System, updating, rowWithID("ann", "a1"), row("cat")))(t)
	bob := s.add("bob")

	// Another ann has taken the name, and cat's name is both deleted and in use.
	result := must(s.importAs(users.System, updating,
		asDeleted(rowWithID("ann", "a1")), rowWithID("ann", "a2"), asDeleted(row("bob")), asDeleted(row("cat")), row("cat")))(t)
	equal(t, []int{result.Created, result.Updated, result.Skipped, len(result.Warnings)}, []int{1, 3, 1, 1})
	equal(t, []users.Status{s.get(1).Status, s.get(2).Status, s.get(3).Status, s.get(4).Status},
		[]users.Status{users.StatusTrashed, users.StatusActive, users.StatusTrashed, users.StatusActive})
	equal(t, s.works(bob.Token), false)

	back := must(s.importAs(users.System, updating, rowWithID("ann again", "a1")))(t)
	equal(t, strings.Contains(back.Warnings[0].Message, "in the trash"), true)
}

func TestADeletedRowFollowsTheRulesOfDelete(t *testing.T) {
	s := newSite(t, users.Config{Roles: staffRoles})
	s.add("root", "admin")
	s.add("ann")
	editor, deleter := s.add("editor", "creator", "editor").Actor, s.add("deleter", "creator", "deleter").Actor
	is(t, errOf(s.importAs(editor, updating, asDeleted(row("ann")))), users.ErrForbidden)
	is(t, errOf(s.importAs(deleter, updating, asDeleted(row("root")))), users.ErrForbidden)
	is(t, errOf(s.importAs(users.System, updating, asDeleted(row("root")))), users.ErrLastAdmin)
	equal(t, must(s.importAs(deleter, users.ImportOptions{Existing: users.ExistingUpdate, DryRun: true}, asDeleted(row("ann"))))(t).Updated, 1)
	equal(t, s.get(2).Status, users.StatusActive)
	must(s.importAs(deleter, updating, asDeleted(row("ann"))))(t)
	equal(t, s.get(2).Status, users.StatusTrashed)
}
