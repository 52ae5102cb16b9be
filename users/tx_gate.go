package users

import (
	"cmp"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users/internal/tokens"
)

const sessionPrefix = "uks_"

// A Session is one sign-in of a user. Its token is not stored.
type Session struct {
	ID         uuid.UUID
	CreatedAt  time.Time
	LastSeenAt time.Time // to the minute
	ExpiresAt  time.Time // at the latest; see [Lifetimes.Idle]
	Client     Client    // where it was last seen
	Current    bool      // it is the session of the actor who asked
}

func describeSession(c *credential[sessionData], asker Actor) Session {
	id := tokens.PublicID(c.Key)
	return Session{
		ID: id, CreatedAt: c.CreatedAt, LastSeenAt: c.UsedAt, ExpiresAt: c.ExpiresAt,
		Client: c.data.client(), Current: id == asker.SessionID(),
	}
}

// SignedIn is the result of a sign-in: a new session.
type SignedIn struct {
	Token   Secret // for [Service.Authenticate]; only its SHA-256 is stored
	Session Session
	User    Profile
	Actor   Actor // the user, acting through the session
}

// passGate is the one gate at which every way of signing in ends. The way has
// found out that the caller is u, and the gate decides what follows. No other code
// creates a session.
//
// A refusal lets the transaction commit, so that the way's own writes are kept,
// such as the refund of a right password. With attempt.oneRequest, only the
// result's Actor is set.
func (t *txn) passGate(u *User, attempt *signInAttempt) (SignedIn, error) {
	if refusal := t.policy.signInRefusal(u, attempt); refusal != nil {
		return SignedIn{}, commitThenFail(refusal)
	}
	if attempt.way == wayPassword {
		if err := t.rememberNetwork(u.ID, attempt.client); err != nil {
			return SignedIn{}, err
		}
	}
	if u.Unclaimed && !t.policy.isUnclaimed(u) {
		// The site no longer asks for confirmation, and the account is now in use.
		u.Unclaimed = false
		if err := t.store.UpdateUser(t.ctx, *u); err != nil {
			return SignedIn{}, err
		}
	}
	if err := t.noteSeen(u, t.now); err != nil {
		return SignedIn{}, err
	}
	if attempt.oneRequest {
		actor, err := t.policy.actorThrough(u, &attempt.password.Credential, attempt.client)
		return SignedIn{Actor: actor.WithSignInTime(t.now)}, err
	}
	return t.startSession(u, attempt)
}

func (t *txn) startSession(u *User, attempt *signInAttempt) (SignedIn, error) {
	number, err := t.makeRoomForSession(u.ID)
	if err != nil {
		return SignedIn{}, err
	}
	token := Secret(tokens.New(sessionPrefix))
	c := kindSession.new(tokens.Key(token), u.ID, t.now, sessionData{clientData: clientDataOf(attempt.client), Number: number})
	c.UsedAt, c.ExpiresAt = t.now, t.now.Add(t.policy.cfg.Lifetimes.Session)
	stored := c.encoded()
	actor, err := t.policy.actorThrough(u, &stored, attempt.client)
	if err != nil {
		return SignedIn{}, err
	}
	in := SignedIn{Token: token, Session: describeSession(&c, actor), User: t.policy.fullProfile(new(u.Clone())), Actor: actor}
	return in, t.putCredential(stored)
}

// makeRoomForSession ends the sessions that have been unused for longest, until
// the user has room for one more. It returns that one's number.
func (t *txn) makeRoomForSession(userID int64) (number int, err error) {
	sessions, err := kindSession.list(t.ctx, t.store, userID)
	slices.SortFunc(sessions, func(a, b credential[sessionData]) int {
		return cmp.Or(a.UsedAt.Compare(b.UsedAt), cmp.Compare(a.data.Number, b.data.Number))
	})
	for i := 0; i < len(sessions) && err == nil; i++ {
		number = max(number, sessions[i].data.Number)
		if len(sessions)-i >= t.policy.cfg.Limits.Sessions {
			err = t.deleteCredential(&sessions[i].Credential)
		}
	}
	return number + 1, err
}
