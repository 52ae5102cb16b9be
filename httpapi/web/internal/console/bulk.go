package console

import (
	"errors"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/users"
)

// A bulkAction is something that staff can do to all the users they have ticked.
type bulkAction struct {
	name       string
	label      string // a message, as is question
	question   string // with {count}
	effect     string // what follows for the users, if the label doesn't say it
	capability string
	needsMail  bool

	// locksOut says that the users lose access. The visitor is left out of such an
	// action, as they could not finish it otherwise.
	locksOut bool

	// fields, if set, returns what else the confirmation asks for.
	fields func(*ui.Visit) []*ui.Field

	// prepare checks that input, and returns what to do to each user.
	prepare func(*ui.Visit) (userChange, error)
}

type userChange func(*users.User) error

var bulkActions = []bulkAction{
	{
		name: "invite", label: ui.Msg("Mail an invitation"), question: ui.Msg("Invite {count} user?|Invite {count} users?"),
		effect:     ui.Msg("Each gets a link with which they set up how they sign in."),
		capability: users.CapEditUsers, needsMail: true,
		prepare: func(v *ui.Visit) (userChange, error) {
			return func(u *users.User) error { return v.Service.Invite(v.Ctx, v.Actor, users.ByID(u.ID)) }, nil
		},
	},
	{
		name: "add_role", label: ui.Msg("Add a role"), question: ui.Msg("Add a role to {count} user?|Add a role to {count} users?"),
		capability: users.CapPromoteUsers, fields: roleField,
		prepare: patchByName("role", func(_ *users.User, role string) users.Patch { return users.Patch{AddRoles: []string{role}} }),
	},
	{
		name: "remove_role", label: ui.Msg("Remove a role"), question: ui.Msg("Remove a role from {count} user?|Remove a role from {count} users?"),
		capability: users.CapPromoteUsers, fields: roleField,
		prepare: patchByName("role", func(_ *users.User, role string) users.Patch { return users.Patch{RemoveRoles: []string{role}} }),
	},
	{
		name: "add_group", label: ui.Msg("Add to a group"), question: ui.Msg("Add {count} user to a group?|Add {count} users to a group?"),
		capability: users.CapPromoteUsers, fields: groupField,
		prepare: patchByName("group", func(u *users.User, group string) users.Patch {
			return users.Patch{Version: u.Version, Groups: new(append(without(u.Groups, group), group))}
		}),
	},
	{
		name: "remove_group", label: ui.Msg("Remove from a group"), question: ui.Msg("Remove {count} user from a group?|Remove {count} users from a group?"),
		capability: users.CapPromoteUsers, fields: groupField,
		prepare: patchByName("group", func(u *users.User, group string) users.Patch {
			return users.Patch{Version: u.Version, Groups: new(without(u.Groups, group))}
		}),
	},
	{
		name: "enable", label: ui.Msg("Enable"), question: ui.Msg("Enable {count} user?|Enable {count} users?"),
		capability: users.CapEditUsers,
		prepare: func(v *ui.Visit) (userChange, error) {
			return patchEach(v, users.Patch{Status: new(users.StatusActive)}), nil
		},
	},
	{
		name: "disable", label: ui.Msg("Disable"), question: ui.Msg("Disable {count} user?|Disable {count} users?"),
		effect:     ui.Msg("They can't sign in until they are enabled again. Their sessions and API keys end for good."),
		capability: users.CapEditUsers, locksOut: true,
		prepare: func(v *ui.Visit) (userChange, error) {
			return patchEach(v, users.Patch{Status: new(users.StatusDisabled)}), nil
		},
	},
	{
		name: "suspend", label: ui.Msg("Suspend"), question: ui.Msg("Suspend {count} user?|Suspend {count} users?"),
		effect:     ui.Msg("They can't sign in, and their sessions and API keys stop working at once."),
		capability: users.CapEditUsers, locksOut: true, fields: suspensionFields,
		prepare: func(v *ui.Visit) (userChange, error) {
			patch, err := postedSuspension(v)
			return patchEach(v, patch), err
		},
	},
	{
		name: "trash", label: ui.Msg("Move to the trash"), question: ui.Msg("Move {count} user to the trash?|Move {count} users to the trash?"),
		effect:     ui.Msg("They are signed out, and their usernames and emails become free for others. They can be restored from the trash."),
		capability: users.CapDeleteUsers, locksOut: true,
		prepare: func(v *ui.Visit) (userChange, error) {
			return func(u *users.User) error {
				_, err := v.Service.Delete(v.Ctx, v.Actor, users.ByID(u.ID), users.DeleteOptions{})
				return err
			}, nil
		},
	},
}

func (a *bulkAction) offeredTo(v *ui.Visit) bool {
	return v.Actor.Can(a.capability) && (!a.needsMail || v.Config.Mailer != nil)
}

func bulkChoices(v *ui.Visit) (choices []ui.Choice) {
	for _, action := range bulkActions {
		if action.offeredTo(v) {
			choices = append(choices, ui.Choice{Value: action.name, Label: v.T(action.label)})
		}
	}
	return choices
}

func patchEach(v *ui.Visit, patch users.Patch) userChange {
	return func(u *users.User) error {
		_, err := v.Service.Update(v.Ctx, v.Actor, users.ByID(u.ID), patch)
		return err
	}
}

// patchByName prepares an action whose patch depends on the name in a field.
func patchByName(field string, patch func(*users.User, string) users.Patch) func(*ui.Visit) (userChange, error) {
	return func(v *ui.Visit) (userChange, error) {
		name := strings.TrimSpace(v.Text(field))
		if name == "" {
			return nil, ui.InvalidField(field, ui.Msg("is required"))
		}
		return func(u *users.User) error { return patchEach(v, patch(u, name))(u) }, nil
	}
}

// without returns a copy of names that lacks name.
func without(names []string, name string) []string {
	return slices.DeleteFunc(append([]string{}, names...), func(other string) bool { return other == name })
}

func roleField(v *ui.Visit) []*ui.Field {
	roles := ui.PlainChoices(slices.Sorted(maps.Keys(v.Config.Roles)))
	return []*ui.Field{{Name: "role", Label: v.T("Role"), Type: "select", Required: true, Choices: append([]ui.Choice{{Label: v.T("Choose…")}}, roles...)}}
}

func groupField(v *ui.Visit) []*ui.Field {
	return []*ui.Field{{Name: "group", Label: v.T("Group"), Required: true, Verbatim: true, Autocomplete: "off", Autofocus: true}}
}

// A bulkRun is the data of bulk.html: the confirmation, and then the result.
type bulkRun struct {
	Users []*ui.Person
	Gone  []int64 // ticked, but erased since

	Effect      string
	SkipsViewer bool // the visitor has ticked themselves for an action that locks people out

	Finished bool
	Done     int
	Refusals []bulkRefusal
}

type bulkRefusal struct {
	User   party
	Reason string
}

// actOnMany asks for confirmation, and then changes each user in a transaction of
// their own, so that one refusal doesn't stop the others.
func actOnMany(v *ui.Visit) error {
	i := slices.IndexFunc(bulkActions, func(a bulkAction) bool { return a.name == v.Query("action") })
	if i < 0 {
		return ui.InvalidField("action", ui.Msg("must be one of the choices"))
	}
	action := &bulkActions[i]
	if !action.offeredTo(v) {
		return ui.Forbidden(ui.Msg("you may not do that to users"))
	}
	ids, err := tickedIDs(v)
	if err != nil {
		return err
	}
	back := v.Query("back")
	if !strings.HasPrefix(back, v.Prefix+"/admin/users?") {
		back = v.Prefix + "/admin/users"
	}
	if len(ids) == 0 {
		return v.Redirect(back, flashNobodyTicked)
	}
	people, err := loadPeople(v, ids)
	if err != nil {
		return err
	}
	run := &bulkRun{Effect: v.T(action.effect), SkipsViewer: action.locksOut && people[v.Actor.ID()] != nil}
	var idTexts []string
	for _, id := range ids {
		if idTexts = append(idTexts, strconv.FormatInt(id, 10)); people[id] != nil {
			run.Users = append(run.Users, people[id])
		} else {
			run.Gone = append(run.Gone, id)
		}
	}
	p := &ui.Page{Name: "bulk", Title: v.T(action.question, len(ids)), Section: "/admin/users", Data: run, Links: map[string]string{"list": back}}
	p.Form = &ui.Form{
		Submit: v.T(action.label), Query: url.Values{"action": {action.name}, "id": {strings.Join(idTexts, ",")}, "back": {back}},
		OnSubmit: func() error {
			change, err := action.prepare(v)
			if err != nil {
				return err
			}
			if err := run.apply(v, action, change); err != nil {
				return err
			}
			p.Title = v.T("Done for {done} of {count} user|Done for {done} of {count} users", run.Done, len(ids))
			return ui.ErrShow
		},
	}
	if action.locksOut {
		p.Form.Style = "danger"
	}
	if action.fields != nil {
		p.Form.Fields = action.fields(v)
	}
	return v.Show(p)
}

// apply changes each user, and collects the refusals. It returns an error only if the
// visitor must first sign in again, and nobody has been changed yet.
func (run *bulkRun) apply(v *ui.Visit, action *bulkAction, change userChange) error {
	for _, id := range run.Gone {
		run.Refusals = append(run.Refusals, bulkRefusal{erasedUser(v, id), v.T("There is no such user.")})
	}
	// The visitor comes last, since a change of their own roles may end their right to go on.
	self := slices.IndexFunc(run.Users, func(u *ui.Person) bool { return u.ID == v.Actor.ID() })
	if self >= 0 {
		run.Users = slices.Concat(run.Users[:self], run.Users[self+1:], run.Users[self:self+1])
	}
	for _, u := range run.Users {
		err := ui.Forbidden(ui.Msg("this is your own account"))
		if !action.locksOut || u.ID != v.Actor.ID() {
			err = change(&u.User)
		}
		if err == nil {
			run.Done++
			continue
		}
		if run.Done == 0 && errors.Is(err, users.ErrReauthNeeded) {
			return err
		}
		refusal, _ := v.Refusal(explainStale(err))
		run.Refusals = append(run.Refusals, bulkRefusal{party{Person: u}, v.Describe(refusal)})
	}
	run.Finished = true
	return nil
}

// tickedIDs returns each id once. The box in the table's heading has those of the
// whole page as its value, with commas between them.
func tickedIDs(v *ui.Visit) ([]int64, error) {
	var ids []int64
	for _, text := range splitNames(strings.Join(v.R.URL.Query()["id"], ",")) {
		id, err := strconv.ParseInt(text, 10, 64)
		if err != nil || id < 1 {
			return nil, ui.InvalidField("id", ui.Msg("must be the id of a user"))
		}
		if !slices.Contains(ids, id) {
			ids = append(ids, id)
		}
		if len(ids) > users.MaxPerPage {
			return nil, &users.Error{Kind: users.ErrInvalid, Message: v.T("At most {count} users can be changed at once.", users.MaxPerPage)}
		}
	}
	return ids, nil
}
