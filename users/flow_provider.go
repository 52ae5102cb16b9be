package users

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/url"
	"time"

	"github.com/google/uuid"

	"github.com/userkit/userkit/users/internal/tokens"
)

const (
	tripLifetime     = 15 * time.Minute
	providerPatience = 30 * time.Second // for all that a connector does in one call
	maxIDTokenBytes  = 64 << 10
)

// A ProviderStart is the input of [Service.BeginProviderSignIn].
type ProviderStart struct {
	_ mayGrow

	Provider string // its name

	// Next comes back in [ProviderResult]. Check that it is an address of your own
	// before you redirect to it.
	Next string

	// Link adds the identity to the caller's account, and signs nobody in.
	Link bool

	// Fresh asks the provider to authenticate the person again, so that the new session
	// counts as a recent sign-in. If the caller is signed in, they must come back as the
	// same user.
	Fresh bool

	// Invitation is the token from an invitation mail, or from the confirmation mail of a
	// sign-up. The person then takes over that account, and needs no password. Their
	// email at the provider must be the one that the mail went to, unless they made the
	// sign-up through this identity.
	Invitation Secret

	// Browser is [ProviderRedirect.Browser] from an earlier sign-in, if the request still
	// has that cookie. Reusing it lets sign-ins in several tabs go on at once.
	Browser Secret
}

// A ProviderRedirect sends a browser to a provider.
type ProviderRedirect struct {
	URL string

	// Browser ties the round trip to this browser. Keep it until ExpiresAt in a cookie
	// that is HttpOnly and SameSite=Lax.
	Browser   Secret
	ExpiresAt time.Time
}

// A trip is what is kept of a round trip while the browser is at the provider.
type trip struct {
	Provider   string `json:"provider"`
	Next       string `json:"next,omitempty"`
	Fresh      bool   `json:"fresh,omitempty"`
	Invitation string `json:"invitation,omitempty"`

	Confirms int64 `json:"confirms,omitempty"` // see visit

	// For a link, these say who began it.
	UserID    int64     `json:"user,omitempty"`
	SessionID uuid.UUID `json:"session,omitzero"`
}

// tripSecret joins the callback's state and the browser's cookie, so only somebody who
// has both can know it. The trip is stored under it, and its nonce and PKCE verifier are
// derived from it.
func tripSecret(state string, browser Secret) Secret { return Secret(state) + " " + browser }

func (s *Service) describeTrip(t *trip, state string, browser Secret) ProviderTrip {
	secret := tripSecret(state, browser)
	return ProviderTrip{
		CallbackURL: callbackURL(&s.cfg, t.Provider), State: state, Fresh: t.Fresh,
		Nonce: tokens.Key("nonce " + secret), CodeVerifier: Secret(tokens.Key("verifier " + secret)),
	}
}

// BeginProviderSignIn starts a sign-in at a provider, and returns where to send the
// browser. When the browser comes back, call [Service.FinishProviderSignIn]. That must
// be within 15 minutes, and may be on any instance.
//
// It fails with [ErrNotFound] for the provider, with [ErrProviderFailed], and with
// [ErrThrottled] as [Limits.SignInStarts] says. A link needs a recent sign-in
// ([ErrReauthNeeded]), and an invitation a live token ([ErrUnknownToken],
// [ErrExpiredToken]).
func (s *Service) BeginProviderSignIn(ctx context.Context, from Actor, start ProviderStart) (ProviderRedirect, error) {
	provider, err := s.policy.provider(start.Provider)
	if err != nil {
		return ProviderRedirect{}, err
	}
	planned, err := s.planTrip(ctx, from, &start)
	if err != nil {
		return ProviderRedirect{}, err
	}
	limits := s.policy.startLimits(from)
	if _, err := requireWithin(ctx, s.db.reader(ctx), limits, s.db.now()); err != nil {
		return ProviderRedirect{}, err
	}
	state, redirect := tokens.New(""), ProviderRedirect{Browser: Secret(tokens.New(""))}
	if len(start.Browser) == len(redirect.Browser) {
		redirect.Browser = start.Browser
	}
	bounded, cancel := context.WithTimeout(ctx, providerPatience)
	defer cancel()
	if redirect.URL, err = provider.Connector.AuthURL(bounded, s.describeTrip(&planned, state, redirect.Browser)); err != nil {
		return ProviderRedirect{}, s.explainProvider(ctx, provider, err)
	}
	err = s.db.write(ctx, Actor{}, func(t *txn) error {
		if err := t.charge(limits); err != nil {
			return err
		}
		redirect.ExpiresAt = t.now.Add(tripLifetime)
		return storeSealed(t, kindTrip, tripSecret(state, redirect.Browser), planned, tripLifetime)
	})
	if err != nil {
		return ProviderRedirect{}, err
	}
	return redirect, nil
}

func (s *Service) planTrip(ctx context.Context, from Actor, start *ProviderStart) (planned trip, err error) {
	planned = trip{Provider: start.Provider, Next: start.Next, Fresh: start.Fresh}
	switch {
	case len(start.Next) > MaxURLLength:
		err = invalid("next", CodeTooLong, "must be at most %d characters", MaxURLLength)
	case start.Link && from.ID() == 0:
		err = from.denied("only the user can link an identity")
	case start.Link:
		planned.UserID, planned.SessionID = from.ID(), from.SessionID()
		err = s.policy.requireFactorChange(from, &from.who.user, true)
	case start.Invitation != "":
		planned.Invitation = string(start.Invitation)
		_, err = readInvitation(ctx, s.db.reader(ctx), start.Invitation, s.db.now())
	case start.Fresh && !from.User().Guest:
		planned.Confirms = from.ID()
	}
	return planned, err
}

// A ProviderCallback is the input of [Service.FinishProviderSignIn].
type ProviderCallback struct {
	Provider string     // the name in the callback's path
	Params   url.Values // the callback's query
	Browser  Secret     // the cookie; see [ProviderRedirect]
}

// A ProviderResult is the end of a sign-in through a provider, or of a link.
type ProviderResult struct {
	// Next and Link are those of the [ProviderStart]. They are set even if the call
	// fails, unless the sign-in that it belongs to is unknown.
	Next string
	Link bool

	SignedIn // zero after a link
	Identity Identity
	Created  bool // the person has just signed up
}

// FinishProviderSignIn handles a browser that has come back from a provider. It asks the
// provider who the person is, and then signs them in, signs them up, or links the
// identity to the caller. A guest who signs up keeps their account, as with
// [Service.Register]. Each callback works once, whatever its outcome.
//
// Apple comes back with a POST from its own site, which brings no SameSite cookie.
// Redirect that to a GET with the form as its query, and call this from there.
//
// Two errors ask for one more step, with their [Error.Challenge]:
// [ErrSecondFactorNeeded] for [Service.SignIn], and [ErrSignUpIncomplete] for
// [Service.FinishProviderSignUp]. It also fails as SignIn does for the state of the
// account, and with:
//
//   - [ErrUnknownToken] or [ErrExpiredToken], if this browser has no such round trip;
//   - [ErrProviderRefused], [ErrProviderFailed], or [ErrUnauthenticated] for an answer
//     that can't be believed; the cause goes to [Config.Logger];
//   - [ErrNotAdmitted], [ErrLinkNeeded] and [ErrIdentityTaken].
func (s *Service) FinishProviderSignIn(ctx context.Context, from Actor, callback ProviderCallback) (ProviderResult, error) {
	provider, err := s.policy.provider(callback.Provider)
	if err != nil {
		return ProviderResult{}, err
	}
	v, state := newVisit(provider, from), callback.Params.Get("state")
	begun, err := s.spendTrip(ctx, provider, tripSecret(state, callback.Browser))
	v.result.Next, v.result.Link = begun.Next, begun.UserID != 0
	v.invitation, v.confirms = Secret(begun.Invitation), begun.Confirms
	if err == nil && v.result.Link && (from.ID() != begun.UserID || from.SessionID() != begun.SessionID) {
		err = refuse(ErrUnauthenticated, "the session that began this link has ended; sign in and start again")
	}
	if err == nil {
		err = s.identify(ctx, v, func(ctx context.Context) (ProviderUser, error) {
			return provider.Connector.Identify(ctx, s.describeTrip(&begun, state, callback.Browser), callback.Params)
		})
	}
	switch {
	case err != nil:
	case v.result.Link:
		err = s.db.write(ctx, from, func(t *txn) error { return linkToActor(t, v) })
	default:
		err = s.receive(ctx, v)
	}
	return s.endVisit(ctx, v, err)
}

// spendTrip has a transaction of its own, so that of two callbacks at once only one
// reaches the provider.
func (s *Service) spendTrip(ctx context.Context, provider *Provider, secret Secret) (trip, error) {
	begun, err := readSealed[trip](ctx, s.db.reader(ctx), kindTrip, secret, s.db.now())
	if err != nil {
		return begun, err
	}
	if begun.Provider != provider.Name {
		return trip{}, errUnknownTrip()
	}
	return begun, s.db.write(ctx, Actor{}, func(t *txn) error { return spendSealed(t, kindTrip, secret) })
}

// An IDTokenProof is the input of [Service.SignInWithIDToken].
type IDTokenProof struct {
	_ mayGrow

	Provider string // its name
	IDToken  Secret

	// Nonce, if set, must be the one that the app gave the provider.
	Nonce string
}

// SignInWithIDToken signs in with an ID token that an app got from a provider for one
// of the host's clients. Each token works once.
//
// It fails with [ErrUnauthenticated] for a token that is wrong, expired or used, with
// [ErrInvalid] for a provider that has no ID tokens, with [ErrThrottled] as
// [Limits.SignInStarts] says, and otherwise as [Service.FinishProviderSignIn] does.
func (s *Service) SignInWithIDToken(ctx context.Context, from Actor, proof IDTokenProof) (ProviderResult, error) {
	provider, err := s.policy.provider(proof.Provider)
	if err != nil {
		return ProviderResult{}, err
	}
	verifier, ok := provider.Connector.(IDTokenVerifier)
	switch {
	case !ok:
		return ProviderResult{}, invalid("provider", CodeInvalid, "issues no ID tokens")
	case proof.IDToken == "":
		return ProviderResult{}, invalid("id_token", CodeRequired, "is required")
	case len(proof.IDToken) > maxIDTokenBytes:
		return ProviderResult{}, invalid("id_token", CodeTooLong, "must be at most %d bytes", maxIDTokenBytes)
	}
	v := newVisit(provider, from)
	v.byIDToken = true
	if err := chargeFirst(ctx, s.db, s.policy.startLimits(from)); err != nil {
		return s.endVisit(ctx, v, err)
	}
	err = s.identify(ctx, v, func(ctx context.Context) (ProviderUser, error) {
		person, err := verifier.VerifyIDToken(ctx, proof.IDToken, proof.Nonce)
		if err == nil && (person.Tokens.IDTokenID == "" || person.Tokens.IDTokenExpiresAt.IsZero()) {
			err = errors.New("the connector gave no IDTokenID or no IDTokenExpiresAt")
		}
		return person, err
	})
	if err == nil {
		err = s.receive(ctx, v)
	}
	return s.endVisit(ctx, v, err)
}

// spendIDToken records the visit's ID token as used, and refuses one that an app
// presents twice. It also records a token from a redirect, since Provider.OnTokens hands
// that to the host, where it could leak.
func spendIDToken(t *txn, v *visit) error {
	given := &v.person.Tokens
	if given.IDTokenID == "" {
		return nil
	}
	spent := kindSpentIDToken.new(identityKey(v.person.Issuer, given.IDTokenID), 0, t.now, noData{})
	spent.ExpiresAt = asStored(given.IDTokenExpiresAt.Add(time.Hour)) // instances' clocks may differ
	if earlier, _, err := kindSpentIDToken.read(t.ctx, t.store, spent.Key); err != nil || earlier.exists() && v.byIDToken {
		return cmp.Or[error](err, refuse(ErrUnauthenticated, "this ID token has been used; get a new one"))
	}
	return t.putCredential(spent.encoded())
}

// identify asks the connector who the person is, and applies the provider's settings.
func (s *Service) identify(ctx context.Context, v *visit, ask func(context.Context) (ProviderUser, error)) (err error) {
	bounded, cancel := context.WithTimeout(ctx, providerPatience)
	defer cancel()
	if v.person, err = ask(bounded); err == nil {
		err = vetPerson(v.provider, &v.person)
	}
	if err != nil {
		return s.explainProvider(ctx, v.provider, err)
	}
	v.roles, v.groups = givenNames(v.provider.Roles, v.person.Claims), givenNames(v.provider.Groups, v.person.Claims)
	if err = requireAdmitted(v.provider, &v.person); err != nil {
		s.cfg.Logger.InfoContext(ctx, "users: a provider's user is outside its Domains or Tenants",
			"provider", v.provider.Name, "domain", v.person.Domain, "tenant", v.person.Tenant)
	}
	return err
}

// explainProvider logs a connector's error, and returns what the person is told.
func (s *Service) explainProvider(ctx context.Context, provider *Provider, cause error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	level := slog.LevelError
	told := refuse(ErrUnavailable, "signing in with %s doesn't work right now; try again later, or sign in another way", provider.Label).
		because(ErrProviderFailed)
	switch {
	case errors.Is(cause, ErrProviderRefused):
		level = slog.LevelInfo
		told = refuse(ErrForbidden, "the sign-in with %s was declined; try again, or sign in another way", provider.Label).because(ErrProviderRefused)
	case errors.Is(cause, ErrUnauthenticated):
		level = slog.LevelWarn
		told = refuse(ErrUnauthenticated, "the answer from %s could not be verified; start again", provider.Label)
	}
	s.cfg.Logger.Log(ctx, level, "users: signing in with a provider failed", "provider", provider.Name, "error", logText(cause))
	return told
}

// endVisit hands the tokens to the host, reports the attempt, and returns what the
// caller gets.
func (s *Service) endVisit(ctx context.Context, v *visit, err error) (ProviderResult, error) {
	goesOn := errors.Is(err, ErrSecondFactorNeeded) || errors.Is(err, ErrSignUpIncomplete)
	if v.provider.OnTokens != nil && !v.resumed && (err == nil || goesOn) {
		v.provider.OnTokens(context.WithoutCancel(ctx), v.user.Clone(), v.person)
	}
	if v.result.Link {
		s.ReportRefusal(ctx, v.caller, "link "+v.provider.Name, err)
	} else {
		v.result.SignedIn, err = s.reportSignIn(ctx, &v.attempt, v.result.SignedIn, err)
	}
	if err != nil {
		return ProviderResult{Next: v.result.Next, Link: v.result.Link}, err
	}
	return v.result, nil
}
