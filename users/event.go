package users

import "time"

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
