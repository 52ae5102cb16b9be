package console

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/google/uuid"

	"github.com/userkit/userkit/httpapi/web/internal/ui"
	"github.com/userkit/userkit/httpapi/web/internal/userform"
	"github.com/userkit/userkit/users"
)

const eventsPerPage = 50

// An eventLog is the data of the pages that show the audit log.
type eventLog struct {
	*userform.Subject // nil for the whole log
	Entries           []entry
	Pager             pager
}

type entry struct {
	users.Event
	What         string
	Actor        party
	User         party
	ByKey        bool
	Impersonator *party
}

// A party is a user, or a note in place of one.
type party struct {
	Person *ui.Person
	Note   string
}

var actionWords = map[users.Action]string{
	users.ActionCreate:            ui.Msg("Created"),
	users.ActionUpdate:            ui.Msg("Changed"),
	users.ActionTrash:             ui.Msg("Moved to the trash"),
	users.ActionRestore:           ui.Msg("Restored"),
	users.ActionErase:             ui.Msg("Erased"),
	users.ActionResetPassword:     ui.Msg("Password set by link"),
	users.ActionVerifyEmail:       ui.Msg("Email confirmed"),
	users.ActionRevokeSession:     ui.Msg("Session ended"),
	users.ActionCreateKey:         ui.Msg("API key created"),
	users.ActionRenameKey:         ui.Msg("API key renamed"),
	users.ActionImpersonate:       ui.Msg("Impersonated"),
	users.ActionInvite:            ui.Msg("Invited"),
	users.ActionRenamePasskey:     ui.Msg("Passkey renamed"),
	users.ActionSuspectPasskey:    ui.Msg("A passkey may have been copied"),
	users.ActionLinkIdentity:      ui.Msg("Account at a provider linked"),
	users.ActionUnlinkIdentity:    ui.Msg("Account at a provider unlinked"),
	users.ActionAddFactor:         ui.Msg("Second factor added"),
	users.ActionRemoveFactor:      ui.Msg("Second factor removed"),
	users.ActionRevokeAllSessions: ui.Msg("All sessions ended"),
	users.ActionRevokeKey:         ui.Msg("API key revoked"),
}

func auditLog(v *ui.Visit) error {
	p := &ui.Page{Name: "events", Title: v.T("Audit log"), Section: "/admin/events", Links: map[string]string{}}
	if holdsTopRole(v) {
		p.Links["end_sessions"] = v.Prefix + "/admin/end-sessions"
	}
	return showEvents(v, p, &eventLog{}, 0)
}

func userEvents(v *ui.Visit, p *ui.Page, u *userform.Subject) error {
	p.Name = "user-events"
	return showEvents(v, p, &eventLog{Subject: u}, u.ID)
}

func showEvents(v *ui.Visit, p *ui.Page, log *eventLog, userID int64) error {
	events, err := pageOfEvents(v, userID, &log.Pager)
	if err != nil {
		return err
	}
	var ids []int64
	for _, event := range events {
		ids = append(ids, event.UserID, event.ActorID, event.ImpersonatorID)
	}
	ids = slices.DeleteFunc(ids, func(id int64) bool { return id == 0 })
	people, err := loadPeople(v, ids)
	if err != nil {
		return err
	}
	named := func(id int64) party {
		if people[id] == nil {
			return erasedUser(v, id)
		}
		return party{Person: people[id]}
	}
	for _, event := range events {
		e := entry{
			Event: event, What: cmp.Or(v.T(actionWords[event.Action]), ui.Words(string(event.Action))),
			Actor: named(event.ActorID), User: named(event.UserID), ByKey: event.KeyID != uuid.Nil,
		}
		if event.ImpersonatorID != 0 {
			e.Impersonator = new(named(event.ImpersonatorID))
		}
		if event.UserID == 0 {
			e.User = party{Note: v.T("Everybody")}
		}
		if event.System {
			e.Actor = party{Note: v.T("System")}
		} else if event.ActorID == 0 {
			e.Actor = party{Note: v.T("Anonymous")}
		}
		log.Entries = append(log.Entries, e)
	}
	p.Data = log
	return v.Show(p)
}

// pageOfEvents returns, newest first, the events before or after the one that the
// URL names.
func pageOfEvents(v *ui.Visit, userID int64, links *pager) ([]users.Event, error) {
	newer := v.Query("after") != ""
	from, err := strconv.ParseInt(cmp.Or(v.Query("after"), v.Query("before"), "0"), 10, 64)
	if err != nil {
		return nil, ui.InvalidField("cursor", ui.Msg("must be the id of an event"))
	}
	found, err := v.Service.Events(v.Ctx, v.Actor, users.EventQuery{UserID: userID, Desc: !newer, After: from, PerPage: eventsPerPage})
	if err != nil || len(found.Items) == 0 {
		return nil, err
	}
	events, hasNewer, hasOlder := found.Items, from != 0, found.More
	if newer {
		slices.Reverse(events)
		hasNewer, hasOlder = hasOlder, hasNewer
	}
	if hasNewer {
		links.First, links.Previous = v.Path(), fmt.Sprintf("%s?after=%d", v.Path(), events[0].ID)
	}
	if hasOlder {
		links.Next = fmt.Sprintf("%s?before=%d", v.Path(), events[len(events)-1].ID)
	}
	return events, nil
}

// loadPeople returns those of the users who still exist, by id, trashed ones included.
func loadPeople(v *ui.Visit, ids []int64) (map[int64]*ui.Person, error) {
	people := map[int64]*ui.Person{}
	for some := range slices.Chunk(slices.Compact(slices.Sorted(slices.Values(ids))), users.MaxPerPage) {
		found, err := v.Service.List(v.Ctx, v.Actor, users.Query{
			Include: some, Statuses: []users.Status{users.StatusActive, users.StatusDisabled, users.StatusTrashed},
			PerPage: users.MaxPerPage, SkipTotal: true, Context: users.ContextEdit,
		})
		if err != nil {
			return nil, err
		}
		for _, profile := range found.Items {
			people[profile.ID] = v.Person(profile.User)
		}
	}
	return people, nil
}

func erasedUser(v *ui.Visit, id int64) party {
	return party{Note: v.T("Erased user {id}", strconv.FormatInt(id, 10))}
}
