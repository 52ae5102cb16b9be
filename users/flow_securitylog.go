package users

import (
	"context"
	"errors"
	"log/slog"
	"slices"

	"github.com/userkit/userkit/users/internal/textkey"
)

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
