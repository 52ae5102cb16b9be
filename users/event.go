package users

import (
	"cmp"
	"context"
	"time"
)

// An Event is an entry in the audit log. It names what changed, never the values.
type Event struct {
	ID      int64 // rises in the order of commits
	At      time.Time
	Action  Action
	ActorID int64    // who did it; 0 for the host's code and for anonymous callers
	System  bool     // the host's code did it
	UserID  int64    // to whom
	Fields  []string // the names of the changed fields, "password" among them
}

// An Action is a kind of change. Later releases may add actions.
type Action string

// The actions in the audit log and in a [Change].
const (
	ActionCreate        Action = "create"
	ActionUpdate        Action = "update"
	ActionTrash         Action = "trash"
	ActionRestore       Action = "restore"
	ActionErase         Action = "erase"
	ActionResetPassword Action = "reset_password" // by a mailed token
	ActionVerifyEmail   Action = "verify_email"
	ActionRevokeSession Action = "revoke_session"
	ActionCreateKey     Action = "create_key"
	ActionRenameKey     Action = "rename_key"
	ActionRevokeKey     Action = "revoke_key"
)

// An EventQuery chooses a page of the audit log.
type EventQuery struct {
	UserID  int64 // only the events whose target is this user
	Desc    bool  // newest first
	After   int64 // continue behind the event with this ID
	PerPage int   // if 0, DefaultPerPage; at most MaxPerPage
}

// An EventPage is one run of the audit log.
type EventPage struct {
	Items []Event
	More  bool // there are events behind the last of Items
}

// Events returns a page of the audit log. To follow the log, pass the last ID
// seen as After: no event ever appears before it later. It needs
// [CapListUsers], and fails with [ErrInvalid] for a faulty query.
func (s *Service) Events(ctx context.Context, actor Actor, q EventQuery) (EventPage, error) {
	if err := actor.need(CapListUsers); err != nil {
		return EventPage{}, err
	}
	var f faults
	validatePerPage(&f, q.PerPage)
	if q.UserID < 0 {
		f.add("user_id", CodeInvalid, "must be a user's id")
	}
	if q.After < 0 {
		f.add("cursor", CodeInvalid, "must be an event's id")
	}
	if len(f) > 0 {
		return EventPage{}, f.err()
	}
	size := cmp.Or(q.PerPage, DefaultPerPage)
	events, err := s.reader(ctx).Events(ctx, EventSelection{UserID: q.UserID, Desc: q.Desc, After: q.After, Limit: size + 1})
	if err != nil {
		return EventPage{}, err
	}
	return EventPage{Items: events[:min(size, len(events))], More: len(events) > size}, nil
}
