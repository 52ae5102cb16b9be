package users

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/userkit/userkit/users/internal/textkey"
	"github.com/userkit/userkit/users/internal/textrule"
	"github.com/userkit/userkit/users/internal/tokens"
)

// A Proof shows who somebody is. It is a login with its password, a challenge with a
// code or a passkey, or a token.
type Proof struct {
	Login    string // a username or an email
	Password Secret

	// Token is a session's token or an API key. If Login is set too, the token
	// must be that user's.
	Token Secret

	// Challenge continues a sign-in. It comes from [Error.Challenge], or from
	// [Service.RequestSignInCode]. Code is from an authenticator app, a recovery code
	// or the mailed code, as the person typed it.
	Challenge, Code Secret

	// Passkey is the browser's response to a passkey's challenge, as JSON.
	Passkey Secret
}

// SignIn checks a proof, and starts a session for the [Client] of from. The proof is a
// login with its password, or a challenge with a code or a passkey.
//
// If the user has a second factor, the first step fails with [ErrSecondFactorNeeded].
// Call SignIn again with that [Error.Challenge] and a code. A wrong code fails with
// [ErrWrongCode], and can be tried again; after 5 in a row there are growing waits.
//
// An unknown login takes as long as a wrong password, and both fail with
// [ErrUnauthenticated]. Only a caller with the right proof gets [ErrDisabled],
// [ErrUnverified] or [ErrSuspended]. It also fails with [ErrInvalid] for a missing
// field, with [ErrDeadChallenge] and [ErrNoPasswords], and with [ErrThrottled] as
// [Limits] says. An outdated password hash is replaced on the way.
func (s *Service) SignIn(ctx context.Context, from Actor, proof Proof) (SignedIn, error) {
	way := s.signInWithFactorCode
	switch {
	case proof.Challenge == "" && proof.Code == "" && proof.Passkey == "":
		way = s.signInWithPassword
	case proof.Challenge == "":
		return SignedIn{}, invalid("challenge", CodeRequired, "is required")
	case proof.Passkey != "":
		way = s.signInWithPasskey
	case proof.Code == "":
		return SignedIn{}, invalid("code", CodeRequired, "is required")
	case strings.HasPrefix(string(proof.Challenge), signInCodePrefix):
		way = s.signInWithMailedCode
	}
	attempt := &signInAttempt{client: from.client}
	in, err := way(ctx, &proof, attempt)
	return s.reportSignIn(ctx, attempt, in, err)
}

func (s *Service) signInWithPassword(ctx context.Context, proof *Proof, attempt *signInAttempt) (in SignedIn, err error) {
	attempt.way = WayPassword
	var f faults
	if textrule.TrimSpaces(proof.Login) == "" {
		f.add("login", CodeRequired, "is required")
	}
	if proof.Password == "" {
		f.add("password", CodeRequired, "is required")
	}
	if err := cmp.Or(s.policy.requirePasswordSignIn(), f.err()); err != nil {
		return in, err
	}
	check := passwordCheck{ref: ByLogin(proof.Login), password: proof.Password, wrong: refuse(ErrUnauthenticated, "the login or the password is wrong")}
	err = s.checkPassword(ctx, check, attempt, func(t *txn, u *User) (err error) {
		in, err = t.passGate(u, attempt)
		return err
	})
	return in, err
}

// RequireRecentSignIn returns nil if actor has signed in within the given time. If
// within is 0, it is [Config.ReauthWindow]. Use it to guard sensitive actions of your
// own. It fails with [ErrReauthNeeded], and as [Actor.RequireUser] does. [System] always
// passes.
func (s *Service) RequireRecentSignIn(actor Actor, within time.Duration) error {
	return s.policy.requireRecent(actor, within)
}

// StartSession signs a user in without asking for their password or a second factor.
// [System] may call it, once the host has authenticated the user by its own means. So
// may an actor who has just given their own password to [Service.Authenticate]. An
// unclaimed account is treated as by [Service.ActorFor].
//
// It fails with [ErrForbidden] for other actors, with [ErrDisabled] and
// [ErrSuspended], and with [ErrNotFound].
func (s *Service) StartSession(ctx context.Context, actor Actor, ref Ref) (SignedIn, error) {
	const whoMay = "only the host's own code starts a session without the password"
	if !actor.IsSystem() && !actor.usesPassword() {
		return SignedIn{}, actor.denied(whoMay)
	}
	attempt := &signInAttempt{way: WayHost, client: actor.client}
	if actor.usesPassword() {
		attempt.way = WayPassword
	}
	var in SignedIn
	err := s.db.write(ctx, actor.forEnrolment(), func(t *txn) error {
		u, found, err := lookUp(t.ctx, t.store, ref)
		switch {
		case err != nil:
			return err
		case !actor.IsSystem() && !actor.is(&u):
			return actor.denied(whoMay)
		case !found || u.Status == StatusTrashed:
			return errNoUser()
		}
		if err := t.claimForHost(&u, ref); err != nil {
			return err
		}
		in, err = t.passGate(&u, attempt)
		return err
	})
	return s.reportSignIn(ctx, attempt, in, err)
}

// A Guest is a new guest account, signed in.
type Guest struct {
	SignedIn

	// Password is random. The host may show it to the guest, or let the account live
	// only as long as its session. Under [Config.Hardened] there is none.
	Password Secret
}

// CreateGuest makes a throwaway account and signs it in. The account has
// [Config.GuestRole], and its username is its ID. [Service.Register] can turn it
// into a full account; otherwise [Service.Sweep] erases it after [Lifetimes.Guest].
//
// It fails with [ErrForbidden] without [Config.Guests], and with [ErrThrottled].
func (s *Service) CreateGuest(ctx context.Context, actor Actor) (Guest, error) {
	if !s.cfg.Guests {
		return Guest{}, refuse(ErrForbidden, "this site has no guest accounts")
	}
	if err := chargeFirst(ctx, s.db, perAddress(actor, "guest", s.cfg.Limits.Guests)); err != nil {
		return Guest{}, err
	}
	var guest Guest
	if !s.cfg.Hardened {
		guest.Password = Secret(tokens.New(""))
	}
	attempt := &signInAttempt{way: WayGuest, client: actor.client}
	hash, err := s.hashPassword(ctx, guest.Password)
	if err != nil {
		return Guest{}, err
	}
	err = s.db.write(ctx, actor, func(t *txn) error {
		id, err := t.names.nextID(true)
		if err != nil {
			return err
		}
		u := User{
			ID: id, Username: strconv.FormatInt(id, 10), Roles: []string{t.policy.cfg.GuestRole},
			Status: StatusActive, Guest: true, LastSeenAt: t.now,
		}
		if err := t.insertUser(&u, hash, passwordData{}); err != nil {
			return err
		}
		guest.SignedIn, err = t.passGate(&u, attempt)
		return err
	})
	if guest.SignedIn, err = s.reportSignIn(ctx, attempt, guest.SignedIn, err); err != nil {
		return Guest{}, err
	}
	return guest, nil
}

// SignIns returns a user's latest attempts to sign in, newest first: up to 20 that
// succeeded and 10 others, from the last 180 days. Attempts that were throttled are
// left out. The same actors may call it as [Service.Sessions].
func (s *Service) SignIns(ctx context.Context, actor Actor, ref Ref) ([]SecurityEvent, error) {
	r := s.db.reader(ctx)
	u, err := findCredentialOwner(ctx, r, s.policy, actor, ref)
	if err != nil {
		return nil, err
	}
	stored, _, err := kindSignIns.read(ctx, r, idKey(u.ID))
	var events []SecurityEvent
	for _, e := range slices.Backward(stored.data.Entries) {
		if s.db.now().Sub(e.At) < addressLifetime {
			events = append(events, SecurityEvent{
				At: e.At, Outcome: e.Outcome, Reason: e.Reason, Way: e.Way, SecondFactor: e.SecondFactor,
				UserID: u.ID, ImpersonatorID: e.ImpersonatorID, Client: e.client(), Detail: e.Detail,
			})
		}
	}
	return events, err
}

// ReportRefusal adds a refused request to the security log, if err is [ErrForbidden]
// or [ErrThrottled]. request says what was asked, such as "DELETE /users/7", and must
// hold no secret.
//
// The Service reports sign-ins and refused tokens by itself, and the HTTP packages
// report their routes. Call it for the refusals of your own code.
func (s *Service) ReportRefusal(ctx context.Context, actor Actor, request string, err error) {
	if !errors.Is(err, ErrForbidden) && !errors.Is(err, ErrThrottled) {
		return
	}
	e := SecurityEvent{
		At: s.db.now(), Way: actor.Authentication().Way, UserID: actor.ID(), ImpersonatorID: actor.ImpersonatorID(),
		Client: actor.client, Detail: textkey.Cut(textkey.Storable(request), 300),
	}
	e.Outcome, e.Reason = outcomeOf(err)
	s.report(ctx, "users: request refused", &e)
}

// reportSignIn reports how an attempt ended, and returns what its caller gets. Every
// call that signs somebody in ends with it.
func (s *Service) reportSignIn(ctx context.Context, attempt *signInAttempt, in SignedIn, err error) (SignedIn, error) {
	event := attempt.event(s.db.now(), err)
	s.meters.countSignIn(event.Outcome)
	s.report(ctx, "users: sign-in", &event)
	if err != nil {
		return SignedIn{}, err
	}
	return in, nil
}

func (s *Service) report(ctx context.Context, message string, e *SecurityEvent) {
	level := slog.LevelInfo
	if e.Outcome == OutcomeThrottled {
		level = slog.LevelWarn
	}
	if s.cfg.Logger.Enabled(ctx, level) {
		attrs := []slog.Attr{
			slog.String("outcome", string(e.Outcome)), slog.String("reason", string(e.Reason)),
			slog.String("way", string(e.Way)), slog.String("second_factor", string(e.SecondFactor)),
			slog.Int64("user", e.UserID), slog.Int64("impersonator", e.ImpersonatorID),
			slog.String("user_agent", e.Client.UserAgent), slog.String("detail", e.Detail),
		}
		if e.Client.Addr.IsValid() {
			attrs = append(attrs, slog.String("address", e.Client.Addr.String()))
		}
		attrs = slices.DeleteFunc(attrs, func(a slog.Attr) bool {
			return a.Value.Equal(slog.StringValue("")) || a.Value.Equal(slog.Int64Value(0))
		})
		s.cfg.Logger.LogAttrs(ctx, level, message, attrs...)
	}
	if s.cfg.OnSecurityEvent != nil {
		s.cfg.OnSecurityEvent(ctx, *e)
	}
}

// logText makes one short line of an error that may quote what a stranger or a provider sent.
func logText(err error) string {
	return textkey.Cut(textkey.Storable(strings.Join(strings.Fields(err.Error()), " ")), 500)
}
