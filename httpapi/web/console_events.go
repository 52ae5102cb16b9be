package web

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/userkit/userkit/users"
)

// Each event names two users, and one list must fetch them all.
const eventsPerPage = users.MaxPerPage / 2

// An eventLog is the data of the pages that show the audit log.
type eventLog struct {
	*subject // nil for the whole log
	Entries  []entry
	Pager    pager
}

type entry struct {
	users.Event
	What  string
	Actor party
	User  party
}

// A party is a user, or a note in place of one.
type party struct {
	Person *person
	Note   string
}

var actionWords = map[users.Action]string{
	users.ActionCreate:        "Created",
	users.ActionUpdate:        "Changed",
	users.ActionTrash:         "Moved to the trash",
	users.ActionRestore:       "Restored",
	users.ActionErase:         "Erased",
	users.ActionResetPassword: "Password set by link",
	users.ActionVerifyEmail:   "Email confirmed",
	users.ActionRevokeSession: "Session ended",
	users.ActionCreateKey:     "API key created",
	users.ActionRenameKey:     "API key renamed",
	users.ActionRevokeKey:     "API key revoked",
}

func (v *visit) events() error {
	return v.showEvents(&page{Name: "events", Title: "Audit log", section: "/admin/events"}, &eventLog{}, 0)
}

func (v *visit) userEvents(p *page, u *subject) error {
	p.Name = "user-events"
	return v.showEvents(p, &eventLog{subject: u}, u.ID)
}

func (v *visit) showEvents(p *page, log *eventLog, userID int64) error {
	events, err := v.pageOfEvents(userID, &log.Pager)
	if err != nil {
		return err
	}
	people, err := v.peopleIn(events)
	if err != nil {
		return err
	}
	named := func(id int64) party { return party{people[id], fmt.Sprintf("Erased user %d", id)} }
	for _, event := range events {
		e := entry{
			Event: event, What: cmp.Or(actionWords[event.Action], words(string(event.Action))),
			Actor: named(event.ActorID), User: named(event.UserID),
		}
		if event.System {
			e.Actor = party{Note: "System"}
		} else if event.ActorID == 0 {
			e.Actor = party{Note: "Anonymous"}
		}
		log.Entries = append(log.Entries, e)
	}
	p.Data = log
	return v.show(p)
}

// pageOfEvents returns, newest first, the events before or after the one that the
// URL names.
func (v *visit) pageOfEvents(userID int64, links *pager) ([]users.Event, error) {
	newer := v.query("after") != ""
	from, err := strconv.ParseInt(cmp.Or(v.query("after"), v.query("before"), "0"), 10, 64)
	if err != nil {
		return nil, faulty("cursor", "must be the id of an event")
	}
	found, err := v.Service.Events(v.ctx, v.actor, users.EventQuery{UserID: userID, Desc: !newer, After: from, PerPage: eventsPerPage})
	if err != nil || len(found.Items) == 0 {
		return nil, err
	}
	events, hasNewer, hasOlder := found.Items, from != 0, found.More
	if newer {
		slices.Reverse(events)
		hasNewer, hasOlder = hasOlder, hasNewer
	}
	if hasNewer {
		links.First, links.Previous = v.page(), fmt.Sprintf("%s?after=%d", v.page(), events[0].ID)
	}
	if hasOlder {
		links.Next = fmt.Sprintf("%s?before=%d", v.page(), events[len(events)-1].ID)
	}
	return events, nil
}

func (v *visit) peopleIn(events []users.Event) (map[int64]*person, error) {
	people := map[int64]*person{}
	if len(events) == 0 {
		return people, nil
	}
	q := users.Query{
		Statuses: []users.Status{users.StatusActive, users.StatusDisabled, users.StatusTrashed},
		PerPage:  users.MaxPerPage, SkipTotal: true, Context: users.ContextEdit,
	}
	for _, event := range events {
		q.Include = append(q.Include, event.UserID, cmp.Or(event.ActorID, event.UserID))
	}
	found, err := v.Service.List(v.ctx, v.actor, q)
	for _, profile := range found.Items {
		people[profile.ID] = v.person(profile.User)
	}
	return people, err
}
