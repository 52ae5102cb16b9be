package provider

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"

	"golang.org/x/oauth2"

	"github.com/userkit/userkit/users"
)

// An oauthClient is the part of the code flow that all providers share.
type oauthClient struct {
	Options
	http *http.Client

	baseScopes  []string
	needsSecret bool

	// secretInBody is set once it is known that the token endpoint wants the
	// client's secret in the form, and not as Basic authentication.
	secretInBody atomic.Bool
}

func newOAuthClient(o Options, scopes ...string) *oauthClient {
	o.AppClientIDs, o.Scopes, o.MultiFactorACRs = slices.Clone(o.AppClientIDs), slices.Clone(o.Scopes), slices.Clone(o.MultiFactorACRs)
	o.Params = maps.Clone(o.Params)
	return &oauthClient{Options: o, http: newHTTPClient(o), baseScopes: scopes}
}

var protocolParams = []string{
	"client_id", "redirect_uri", "response_type", "response_mode", "scope", "state", "nonce", "code_challenge", "code_challenge_method",
}

// Validate is called by [users.New].
func (c *oauthClient) Validate() error {
	switch {
	case c.ClientID == "":
		return errors.New("the client ID is required")
	case c.ClientSecret == "" && c.needsSecret:
		return errors.New("the client secret is required")
	case slices.Contains(c.AppClientIDs, ""):
		return errors.New("an app's client ID is empty")
	case c.Timeout < 0:
		return errors.New("the timeout is negative")
	}
	for _, name := range protocolParams {
		if _, set := c.Params[name]; set {
			return fmt.Errorf("the parameter %s belongs to the protocol, and can't be set", name)
		}
	}
	return nil
}

// authURL returns the authorization request. Options.Params override the parameters in
// ours. Those in fresh, which are sent only for a fresh sign-in, override both.
func (c *oauthClient) authURL(endpoint string, trip users.ProviderTrip, ours, fresh map[string]string) string {
	config := oauth2.Config{
		ClientID: c.ClientID, Endpoint: oauth2.Endpoint{AuthURL: endpoint}, RedirectURL: trip.CallbackURL,
		Scopes: slices.Clone(c.baseScopes),
	}
	for _, scope := range c.Scopes {
		if !slices.Contains(config.Scopes, scope) {
			config.Scopes = append(config.Scopes, scope)
		}
	}
	if !trip.Fresh {
		fresh = nil
	}
	options := []oauth2.AuthCodeOption{oauth2.S256ChallengeOption(string(trip.CodeVerifier))}
	for _, params := range []map[string]string{ours, c.Params, fresh} {
		for name, value := range params {
			options = append(options, oauth2.SetAuthURLParam(name, value))
		}
	}
	// Every provider reads %20 as a space, which can't be said of a plus sign.
	page, query, _ := strings.Cut(config.AuthCodeURL(trip.State, options...), "?")
	return page + "?" + strings.ReplaceAll(query, "+", "%20")
}

// refusals are the errors of a callback that come from the person or from the
// provider's rules for them. The others mean that something is out of order.
var refusals = []string{
	"access_denied", "user_cancelled_authorize", "consent_required", "login_required", "interaction_required",
}

// codeOf returns the code in a callback, or the error that came in its place.
func codeOf(callback url.Values) (string, error) {
	code, failure := callback.Get("code"), callback.Get("error")
	switch {
	case slices.Contains(refusals, failure):
		return "", fmt.Errorf("%w: %s %.200q", users.ErrProviderRefused, failure, callback.Get("error_description"))
	case failure != "":
		return "", fmt.Errorf("the provider answered %.50q %.200q", failure, callback.Get("error_description"))
	case code == "":
		return "", errUntrusted("the callback has no code")
	}
	return code, nil
}

// redeem exchanges a code for tokens. x/oauth2 could find out by itself where
// the secret goes, but it would send the code again after any failure, and
// report only the second error.
func (c *oauthClient) redeem(ctx context.Context, endpoint, code string, secret users.Secret, trip users.ProviderTrip) (*oauth2.Token, error) {
	ctx = context.WithValue(ctx, oauth2.HTTPClient, c.http)
	try := func(style oauth2.AuthStyle) (*oauth2.Token, error) {
		config := oauth2.Config{
			ClientID: c.ClientID, ClientSecret: string(secret), RedirectURL: trip.CallbackURL,
			Endpoint: oauth2.Endpoint{TokenURL: endpoint, AuthStyle: style},
		}
		return config.Exchange(ctx, code, oauth2.VerifierOption(string(trip.CodeVerifier)))
	}
	var token *oauth2.Token
	var err error
	inBody := secret == "" || c.secretInBody.Load()
	if !inBody {
		token, err = try(oauth2.AuthStyleInHeader)
	}
	if inBody || slices.Contains([]string{"invalid_client", "unauthorized_client", "invalid_request"}, errorCode(err)) {
		if token, err = try(oauth2.AuthStyleInParams); err == nil {
			c.secretInBody.Store(true)
		}
	}
	switch {
	case errorCode(err) == "invalid_grant", errorCode(err) == "bad_verification_code": // the second is GitHub's
		return nil, errUntrusted("the provider refused the code: %v", err)
	case err != nil:
		return nil, fmt.Errorf("redeeming the code: %w", err)
	}
	return token, nil
}

func errorCode(err error) string {
	refusal, ok := errors.AsType[*oauth2.RetrieveError](err)
	if !ok {
		return ""
	}
	if refusal.Response.StatusCode == http.StatusUnauthorized {
		return cmp.Or(refusal.ErrorCode, "invalid_client")
	}
	return refusal.ErrorCode
}

func addTokens(to *users.ProviderTokens, token *oauth2.Token) {
	to.AccessToken, to.AccessTokenExpiresAt = users.Secret(token.AccessToken), token.Expiry
	to.RefreshToken = users.Secret(token.RefreshToken)
}

// errUntrusted is the error for an answer that is forged, replayed or meant for
// somebody else.
func errUntrusted(format string, args ...any) error {
	return fmt.Errorf("%w: %s", users.ErrUnauthenticated, fmt.Sprintf(format, args...))
}
