package users

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users/internal/tokens"
)

const (
	sessionPrefix   = "uks_"
	challengePrefix = "ukc_"

	maxChallenges = 10 // of one user
)

// A Session is one sign-in of a user. Its token is not stored.
type Session struct {
	ID         uuid.UUID
	CreatedAt  time.Time
	LastSeenAt time.Time // to the minute
	ExpiresAt  time.Time // at the latest; see [Lifetimes.Idle]
	Client     Client    // where it was last seen
	Current    bool      // it is the session of the actor who asked

	// How it was signed in. SecondFactor is empty if none was given.
	Way, SecondFactor Way

	// ImpersonatorID is the member of staff who acts as the user in this session, or
	// 0. Such a session has no Client.
	ImpersonatorID int64
}

func describeSession(c *credential[sessionData], asker Actor) Session {
	id := tokens.PublicID(c.Key)
	session := Session{
		ID: id, CreatedAt: c.CreatedAt, LastSeenAt: c.UsedAt, ExpiresAt: c.ExpiresAt, Client: c.data.client(),
		Current: id == asker.SessionID(), Way: cmp.Or(c.data.Way, WayPassword), SecondFactor: c.data.SecondFactor,
	}
	if c.data.Impersonator != nil {
		session.ImpersonatorID = c.data.Impersonator.UserID
	}
	return session
}

// SignedIn is the result of a sign-in: a new session.
type SignedIn struct {
	Token   Secret // for [Service.Authenticate]; only its SHA-256 is stored
	Session Session
	User    Profile
	Actor   Actor // the user, acting through the session
}

// passGate is the one gate at which every way of signing in ends. The way has
// found out that the caller is u, and the gate decides what follows: a refusal, a
// challenge for a second factor, or a session. No other code creates a session.
//
// A refusal lets the transaction commit, so that the way's own writes are kept,
// such as the refund of a right password. With attempt.oneRequest, only the
// result's Actor is set.
func (t *txn) passGate(u *User, attempt *signInAttempt) (SignedIn, error) {
	attempt.userID = u.ID
	if refusal := t.policy.signInRefusal(u, attempt, t.now); refusal != nil {
		if refusal.Reason == ErrSecondFactorNeeded && !attempt.oneRequest {
			if err := t.issueChallenge(u, attempt, refusal); err != nil {
				return SignedIn{}, err
			}
		}
		return SignedIn{}, t.failSignIn(attempt, refusal)
	}
	if err := t.noteArrival(u, attempt); err != nil {
		return SignedIn{}, err
	}
	if attempt.oneRequest {
		actor, err := t.policy.actorThrough(u, &attempt.password.Credential, attempt.client)
		if !u.Guest {
			actor = actor.WithSignInTime(t.now)
		}
		return SignedIn{Actor: actor}, err
	}
	return t.startSession(u, attempt)
}

// failSignIn adds a failed attempt to its user's sign-ins, and returns an error with
// which the transaction commits and the call fails.
func (t *txn) failSignIn(attempt *signInAttempt, refusal error) error {
	_, err := t.noteSignIn(attempt.event(t.now, refusal), attempt.entryID, "")
	return cmp.Or(err, commitThenFail(refusal))
}

// noteArrival records that u has signed in.
func (t *txn) noteArrival(u *User, attempt *signInAttempt) error {
	returning, err := t.noteSignIn(attempt.event(t.now, nil), attempt.entryID, "")
	if err != nil || attempt.way == WayImpersonation {
		return err
	}
	if !t.policy.cfg.VerifyEmail && (u.Unclaimed || attempt.password.data.Unconfirmed) {
		if err := t.admitUnconfirmed(u); err != nil {
			return err
		}
	}
	newPlace := false
	if attempt.way != WayHost && attempt.way != WayGuest {
		if newPlace, err = t.rememberNetwork(u.ID, attempt.client); err != nil {
			return err
		}
	}
	if err := t.noteSeen(u, t.now); err != nil || !newPlace || !returning || !t.policy.cfg.MailNewPlaces {
		return err
	}
	return t.notify(u, MailNewSignIn, map[string]string{
		"address": attempt.client.Addr.String(), "user_agent": attempt.client.UserAgent, "way": string(attempt.way),
	})
}

// admitUnconfirmed makes an ordinary account of a sign-up from when the site still asked
// for confirmation, now that it is in use.
func (t *txn) admitUnconfirmed(u *User) error {
	u.Unclaimed = false
	if err := t.store.UpdateUser(t.ctx, *u); err != nil {
		return err
	}
	if err := t.confirmPassword(u.ID); err != nil {
		return err
	}
	return t.markUnprovedEmail(u)
}

// The numbers of attempts that a user's list of sign-ins keeps. Failures have their own
// number, so that a guesser can't push the successes out.
const keptSuccesses, keptFailures = 20, 10

// noteSignIn adds an attempt to its user's sign-ins, in place of the entry with the ID
// replaced, if any. The new entry needs an id only if it may be replaced in turn.
// It reports whether the user has signed in before.
func (t *txn) noteSignIn(e SecurityEvent, replaced, id string) (returning bool, err error) {
	if e.Way == WayImpersonation {
		e.Client = Client{} // it is the impersonator's, and must not outlive their account
	}
	entry := signInEntry{clientDataOf(e.Client), id, e.At, e.Outcome, e.Reason, e.Way, e.SecondFactor, e.ImpersonatorID, e.Detail}
	succeeded := func(entry signInEntry) bool { return entry.Outcome == OutcomeSuccess }
	err = t.changeSignIns(e.UserID, replaced, func(entries []signInEntry) []signInEntry {
		returning = slices.ContainsFunc(entries, succeeded)
		excess := 1 - keptFailures
		if succeeded(entry) {
			excess = 1 - keptSuccesses
		}
		for _, old := range entries {
			if succeeded(old) == succeeded(entry) {
				excess++
			}
		}
		if excess > 0 {
			oldest := slices.IndexFunc(entries, func(old signInEntry) bool { return succeeded(old) == succeeded(entry) })
			entries = slices.Delete(entries, oldest, oldest+1)
		}
		return append(entries, entry)
	})
	return returning, err
}

// forgetSignIn takes back the failure that stood for an attempt.
func (t *txn) forgetSignIn(attempt *signInAttempt) error {
	return t.changeSignIns(attempt.userID, attempt.entryID, func(entries []signInEntry) []signInEntry { return entries })
}

// changeSignIns drops the expired entries, and the one with the ID removed if that isn't
// empty, and stores what change makes of the rest.
func (t *txn) changeSignIns(userID int64, removed string, change func([]signInEntry) []signInEntry) error {
	if userID == 0 {
		return nil
	}
	c, _, err := kindSignIns.read(t.ctx, t.store, idKey(userID))
	if err != nil {
		return err
	}
	if !c.exists() {
		// The user was looked up before this transaction, and may be erased by now.
		if _, found, err := lookUp(t.ctx, t.store, ByID(userID)); !found {
			return err
		}
	}
	entries := slices.DeleteFunc(c.data.Entries, func(entry signInEntry) bool {
		return t.now.Sub(entry.At) >= addressLifetime || removed != "" && entry.ID == removed
	})
	c = kindSignIns.new(idKey(userID), userID, t.now, signInsData{change(entries)})
	c.ExpiresAt = t.now.Add(addressLifetime)
	return t.putCredential(c.encoded())
}

// issueChallenge stores the first step of a sign-in, and adds to its refusal what
// the caller needs for the second.
func (t *txn) issueChallenge(u *User, attempt *signInAttempt, refusal *Error) error {
	factors, err := readFactors(t.ctx, t.store, u.ID)
	if err != nil {
		return err
	}
	if err := makeRoom(t, kindChallenge, u.ID, maxChallenges); err != nil {
		return err
	}
	refusal.Challenge, refusal.Factors = Secret(tokens.New(challengePrefix)), factors.ways()
	c := kindChallenge.new(tokens.Key(refusal.Challenge), u.ID, t.now, challengeData{Way: attempt.way, Detail: attempt.detail})
	c.ExpiresAt = t.now.Add(challengeLifetime)
	return t.putCredential(c.encoded())
}

// readChallenge returns a sign-in that waits for its second factor, with its user,
// and fills in attempt with its first step. A way that has checked the factor deletes
// the challenge, sets attempt.secondFactor, and calls passGate.
func readChallenge(ctx context.Context, r Reader, challenge Secret, attempt *signInAttempt, now time.Time) (credential[challengeData], User, error) {
	c, u, err := kindChallenge.read(ctx, r, tokens.Key(challenge))
	if err != nil || !c.exists() || c.expiredAt(now) {
		return c, u, cmp.Or(err, errDeadChallenge())
	}
	attempt.way, attempt.detail, attempt.userID = c.data.Way, c.data.Detail, u.ID
	return c, u, nil
}

func errDeadChallenge() error {
	return refuse(ErrUnauthenticated, "this sign-in has expired or is already finished; start again").because(ErrDeadChallenge)
}

func (t *txn) startSession(u *User, attempt *signInAttempt) (SignedIn, error) {
	number, err := t.makeRoomForSession(u.ID, attempt.impersonator != nil)
	if err != nil {
		return SignedIn{}, err
	}
	data := sessionData{
		clientData: clientDataOf(attempt.client), Number: number,
		Way: attempt.way, SecondFactor: attempt.secondFactor, MultiFactor: attempt.multiFactor || attempt.secondFactor != "",
		Unproved: attempt.undated, Impersonator: attempt.impersonator,
	}
	if attempt.provedAt.Before(t.now) {
		data.ProvedAt = asStored(attempt.provedAt)
	}
	lifetime := t.policy.cfg.Lifetimes.Session
	if attempt.impersonator != nil {
		data.clientData, data.Unproved, lifetime = clientData{}, true, min(lifetime, impersonationLifetime)
	}
	token := Secret(tokens.New(sessionPrefix))
	c := kindSession.new(tokens.Key(token), u.ID, t.now, data)
	c.UsedAt, c.ExpiresAt = t.now, t.now.Add(lifetime)
	stored := c.encoded()
	actor, err := resolveActor(t.ctx, t.store, t.policy, u, &stored, attempt.client, t.now)
	if err != nil {
		return SignedIn{}, err
	}
	in := SignedIn{Token: token, Session: describeSession(&c, actor), User: t.policy.fullProfile(actor, new(u.Clone())), Actor: actor}
	return in, t.putCredential(stored)
}

// makeRoomForSession ends the sessions that have been unused for longest, until
// the user has room for one more. It returns that one's number. Impersonations count
// apart, so that they end none of the user's own sessions.
func (t *txn) makeRoomForSession(userID int64, impersonation bool) (number int, err error) {
	sessions, err := kindSession.list(t.ctx, t.store, userID)
	sessions = slices.DeleteFunc(sessions, func(c credential[sessionData]) bool { return c.data.Impersonator != nil != impersonation })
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

// resolveActor returns u acting through a credential, or fails with
// ErrUnauthenticated if they can't. Only an impersonation costs a read, of the
// impersonator's own credential.
func resolveActor(ctx context.Context, r Reader, p *policy, u *User, c *Credential, client Client, now time.Time) (Actor, error) {
	if !mayAct(u, now) || c.Kind != "" && !p.isLive(c, now) {
		return Actor{}, errBadToken()
	}
	actor, err := p.actorThrough(u, c, client)
	if err != nil || actor.who.impersonation == nil {
		return actor, err
	}
	staff, err := rereadActor(ctx, r, p, *actor.who.impersonation, client, now)
	if err != nil || p.requireImpersonable(staff, u) != nil {
		return Actor{}, cmp.Or(err, errBadToken())
	}
	actor.who.impersonator = staff.who.user
	return actor, nil
}

// rereadActor returns an actor as they are now.
func rereadActor(ctx context.Context, r Reader, p *policy, source actorSource, client Client, now time.Time) (Actor, error) {
	var c Credential
	var u User
	var err error
	if source.Kind == "" {
		u, _, err = lookUp(ctx, r, ByID(source.UserID))
	} else {
		c, u, err = readCredential(ctx, r, source.Kind, source.Key)
	}
	if err != nil {
		return Actor{}, err
	}
	actor, err := resolveActor(ctx, r, p, &u, &c, client, now)
	if err == nil && actor.who.via != source {
		return Actor{}, errBadToken()
	}
	return actor, err
}
