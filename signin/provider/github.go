package provider

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"strconv"

	"github.com/userkit/userkit/users"
)

const (
	gitHubIssuer = "https://github.com/login/oauth"
	gitHubAPI    = "https://api.github.com"
)

// GitHub returns the provider "github", for an OAuth app or a GitHub App on
// github.com. The latter needs the permission to read email addresses.
//
// GitHub issues no ID token, and says neither when nor how it last checked the
// person. The claims are the members of its answer to GET /user.
func GitHub(o Options) users.Provider {
	c := gitHub{newOAuthClient(o, "user:email")}
	c.needsSecret = true
	c.secretInBody.Store(true)
	return users.Provider{Name: "github", Label: "GitHub", Issuer: gitHubIssuer, Connector: c}
}

type gitHub struct{ *oauthClient }

func (c gitHub) AuthURL(_ context.Context, trip users.ProviderTrip) (string, error) {
	return c.authURL(gitHubIssuer+"/authorize", trip, nil, map[string]string{"prompt": "select_account"}), nil
}

func (c gitHub) Identify(ctx context.Context, trip users.ProviderTrip, callback url.Values) (none users.ProviderUser, err error) {
	code, err := codeOf(callback)
	if err != nil {
		return none, err
	}
	if callback.Has("iss") && callback.Get("iss") != gitHubIssuer {
		return none, errUntrusted("the callback names the issuer %.200q, not %q", callback.Get("iss"), gitHubIssuer)
	}
	tokens, err := c.redeem(ctx, gitHubIssuer+"/access_token", code, c.ClientSecret, trip)
	if err != nil {
		return none, err
	}
	profile, err := getJSON[claims](ctx, c.http, gitHubAPI+"/user", tokens.AccessToken)
	if err != nil {
		return none, err
	}
	// A login can be renamed, and then taken by somebody else.
	id := claim[int64](profile, "id")
	if id <= 0 {
		return none, errUntrusted("the profile has no id")
	}
	u := users.ProviderUser{
		Issuer: gitHubIssuer, Subject: strconv.FormatInt(id, 10), Claims: profile,
		Username: profile.text("login"), Name: profile.text("name"), Email: profile.text("email"),
	}
	addTokens(&u.Tokens, tokens)
	if err := c.addPrimaryEmail(ctx, &u); err != nil {
		return none, err
	}
	return u, nil
}

// addPrimaryEmail replaces the profile's public address, which is often missing,
// with the primary one if that is verified.
func (c gitHub) addPrimaryEmail(ctx context.Context, u *users.ProviderUser) error {
	type address struct {
		Email             string
		Primary, Verified bool
	}
	addresses, err := getJSON[[]address](ctx, c.http, gitHubAPI+"/user/emails?per_page=100", string(u.Tokens.AccessToken))
	if errors.Is(err, statusError(http.StatusForbidden)) || errors.Is(err, statusError(http.StatusNotFound)) {
		return nil // the app lacks the permission
	}
	for _, a := range addresses {
		if a.Primary && a.Verified {
			u.Email = a.Email
			vouchForEmail(u, true)
		}
	}
	return err
}
