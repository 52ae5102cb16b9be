package users

import (
	"errors"
	"maps"
	"net/netip"
	"reflect"
	"slices"
	"time"

	"github.com/google/uuid"
)

// An Event is an entry in the audit log. It has the names of the fields that
// changed, never their values.
type Event struct {
	ID      int64 // rises in the order of commits
	At      time.Time
	Action  Action
	ActorID int64    // who did it; 0 for the host's code and for anonymous callers
	System  bool     // the host's code did it
	UserID  int64    // the user who was changed
	Fields  []string // the names of the changed fields, "password" among them

	// These say where the change came from, if that is known. Addr is the client's IP
	// address, and is cleared when the user who had it is erased. A store that was
	// written for the first release keeps only ImpersonatorID.
	Addr             netip.Addr
	SessionID, KeyID uuid.UUID // the session or the API key that the actor used
	ImpersonatorID   int64     // the member of staff who was acting as ActorID
}

// Equal reports whether two events are the same in every field. Libraries such as go-cmp
// call it, since they can't look inside Addr.
func (e Event) Equal(other Event) bool {
	if !e.At.Equal(other.At) || !slices.Equal(e.Fields, other.Fields) {
		return false
	}
	e.At, e.Fields = other.At, other.Fields
	return reflect.DeepEqual(e, other)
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
	ActionInvite        Action = "invite" // of a user who existed already
	ActionRevokeSession Action = "revoke_session"
	ActionCreateKey     Action = "create_key"
	ActionRenameKey     Action = "rename_key"
	ActionRevokeKey     Action = "revoke_key"

	ActionAddFactor         Action = "add_factor"    // Fields names it: "totp", "passkey" or "recovery_codes"
	ActionRemoveFactor      Action = "remove_factor" // likewise
	ActionRenamePasskey     Action = "rename_passkey"
	ActionSuspectPasskey    Action = "suspect_passkey" // its counter failed to rise, so it may have been copied
	ActionLinkIdentity      Action = "link_identity"
	ActionUnlinkIdentity    Action = "unlink_identity"
	ActionImpersonate       Action = "impersonate"
	ActionRevokeAllSessions Action = "revoke_all_sessions" // of every user, so UserID is 0
)

// A Change is what the hooks [Config.BeforeCommit] and [Config.AfterCommit]
// receive: an entry of the audit log, with the user before and after it.
type Change struct {
	Event Event

	User   User // after the change; for ActionErase, the user's last state
	Before User // zero for ActionCreate

	// ReassignTo and HookOptions are those of [DeleteOptions].
	ReassignTo  int64
	HookOptions map[string]string
}

func (c Change) clone() Change {
	c.Event.Fields = slices.Clone(c.Event.Fields)
	c.User, c.Before = c.User.Clone(), c.Before.Clone()
	c.HookOptions = maps.Clone(c.HookOptions)
	return c
}

// changedNames lists fields for an Event, with "password" if that changed too.
func changedNames(fields Fields, password bool) []string {
	if password {
		return append(fields.Names(), "password")
	}
	return fields.Names()
}

// A SecurityEvent is an entry in the security log: an attempt to sign in, or a refused
// request. It never has a secret, or the login that was typed. Unlike an [Event], it has
// no ID, and only each user's latest are stored; see [Service.SignIns].
type SecurityEvent struct {
	_ mayGrow

	At      time.Time
	Outcome Outcome
	Reason  Reason // of a refusal, if it has one

	// Way is how the caller tried to sign in, or for a refused request how they were
	// signed in. SecondFactor is set in the second step of a sign-in.
	Way, SecondFactor Way

	UserID         int64 // 0 if the caller named nobody who exists
	ImpersonatorID int64
	Client         Client

	// Detail is a provider's name, the reason for an impersonation, or the request
	// that was refused.
	Detail string
}

// An Outcome says how an attempt ended. Later releases may add outcomes.
type Outcome string

// The outcomes.
const (
	OutcomeSuccess    Outcome = "success"
	OutcomeChallenged Outcome = "challenged" // the first step was right, and a second factor is due
	OutcomeFailure    Outcome = "failure"    // the proof was wrong
	OutcomeThrottled  Outcome = "throttled"
	OutcomeRefused    Outcome = "refused" // for any other cause, such as a disabled account
)

// outcomeOf classifies the result of an attempt.
func outcomeOf(err error) (Outcome, Reason) {
	reason, _ := errors.AsType[Reason](err)
	switch {
	case err == nil:
		return OutcomeSuccess, ""
	case reason == ErrSecondFactorNeeded:
		return OutcomeChallenged, ""
	case errors.Is(err, ErrThrottled):
		return OutcomeThrottled, reason
	case errors.Is(err, ErrUnauthenticated), reason == ErrWrongPassword:
		return OutcomeFailure, reason
	}
	return OutcomeRefused, reason
}
