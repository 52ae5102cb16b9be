package provider

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/userkit/userkit/users"
)

const appleIssuer = "https://appleid.apple.com"

// An AppleKey is a "Sign in with Apple" key from Apple's developer account.
type AppleKey struct {
	TeamID string
	KeyID  string
	PEM    users.Secret // the contents of the .p8 file
}

// Apple returns the provider "apple". The ClientID is the Services ID, and the
// bundle IDs of apps go in AppClientIDs. There is no ClientSecret: a short-lived
// one is signed with the key for each sign-in.
//
// Apple accepts only a callback URL that has https and is not on localhost.
func Apple(key AppleKey, o Options) users.Provider {
	c := apple{newOpenID(appleIssuer, o), key}
	c.baseScopes = []string{"name", "email"}
	c.params, c.freshParams = map[string]string{"response_mode": "form_post"}, nil
	c.secretInBody.Store(true)
	c.secret = c.signSecret
	c.refine = func(*users.ProviderUser, signingKey) error { return nil } // email_verified means what it says
	// Apple's discovery document has been known to name another issuer than its tokens do.
	c.metadata.read = func(context.Context) (metadata, error) {
		const auth = appleIssuer + "/auth/"
		return metadata{Issuer: appleIssuer, AuthURL: auth + "authorize", TokenURL: auth + "token", KeysURL: auth + "keys"}, nil
	}
	return users.Provider{Name: "apple", Label: "Apple", Issuer: appleIssuer, Connector: c}
}

type apple struct {
	*openID
	key AppleKey
}

// Validate is called by [users.New].
func (c apple) Validate() error {
	switch {
	case c.key.TeamID == "" || c.key.KeyID == "":
		return errors.New("the team ID and the key ID are required")
	case c.ClientSecret != "":
		return errors.New("the client secret must be empty, since it is made from the private key")
	}
	if _, err := c.signSecret(); err != nil {
		return err
	}
	return c.openID.Validate()
}

func (c apple) AuthURL(ctx context.Context, trip users.ProviderTrip) (string, error) {
	if u, err := url.Parse(trip.CallbackURL); err != nil || u.Scheme != "https" || u.Hostname() == "localhost" {
		return "", fmt.Errorf("the callback is %s, but Apple returns only to https, and not to localhost", trip.CallbackURL)
	}
	return c.openID.AuthURL(ctx, trip)
}

// Identify adds the name, which Apple sends once, at the first consent, and
// unsigned. The address beside it could be anybody's, and is not read.
func (c apple) Identify(ctx context.Context, trip users.ProviderTrip, callback url.Values) (users.ProviderUser, error) {
	u, err := c.openID.Identify(ctx, trip, callback)
	var posted struct {
		Name struct{ FirstName, LastName string }
	}
	if err == nil && json.Unmarshal([]byte(callback.Get("user")), &posted) == nil {
		u.FirstName, u.LastName = posted.Name.FirstName, posted.Name.LastName
		// The start of a private relay address would make a meaningless username.
		u.Username = strings.TrimSpace(u.FirstName + " " + u.LastName)
	}
	return u, err
}

func (c apple) signSecret() (users.Secret, error) {
	var private *ecdsa.PrivateKey
	if block, _ := pem.Decode([]byte(c.key.PEM)); block != nil {
		parsed, _ := x509.ParsePKCS8PrivateKey(block.Bytes)
		private, _ = parsed.(*ecdsa.PrivateKey)
	}
	if private == nil || private.Curve != elliptic.P256() {
		return "", errors.New("the private key must be the contents of Apple's .p8 file, from -----BEGIN PRIVATE KEY----- on")
	}
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: jose.JSONWebKey{Key: private, KeyID: c.key.KeyID}}, nil)
	if err != nil {
		return "", err
	}
	now := time.Now()
	secret, err := jwt.Signed(signer).Claims(jwt.Claims{
		Issuer: c.key.TeamID, Subject: c.ClientID, Audience: jwt.Audience{appleIssuer},
		IssuedAt: jwt.NewNumericDate(now), Expiry: jwt.NewNumericDate(now.Add(clockSkew)),
	}).Serialize()
	return users.Secret(secret), err
}
