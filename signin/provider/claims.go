package provider

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/userkit/userkit/users"
)

// claims are what a provider says. One of an unexpected type reads as absent.
type claims map[string]json.RawMessage

func claim[T any](c claims, name string) (value T) {
	_ = json.Unmarshal(c[name], &value)
	return value
}

func (c claims) text(name string) string { return claim[string](c, name) }

// isTrue also accepts the text "true", which Apple and Cognito send.
func (c claims) isTrue(name string) bool { return claim[bool](c, name) || c.text(name) == "true" }

// fillFrom adds the claims of UserInfo that c lacks.
func (c claims) fillFrom(userInfo claims) {
	// "Verified" belongs to the address that it came with.
	if c.text("email") == "" {
		delete(c, "email")
		delete(c, "email_verified")
	} else if c.text("email") != userInfo.text("email") {
		delete(userInfo, "email_verified")
	}
	for name, value := range userInfo {
		// Only the ID token speaks of this very sign-in.
		if c[name] == nil && !slices.Contains([]string{"auth_time", "amr", "acr"}, name) {
			c[name] = value
		}
	}
}

// user reads the standard claims of OpenID Connect, and takes email_verified at its word.
func (c claims) user() users.ProviderUser {
	u := users.ProviderUser{
		Email: c.text("email"), Username: cmp.Or(c.text("preferred_username"), c.text("nickname")),
		Name: c.text("name"), FirstName: c.text("given_name"), LastName: c.text("family_name"), Locale: c.text("locale"),
		MultiFactor: isMultiFactor(claim[[]string](c, "amr")), Claims: c,
	}
	vouchForEmail(&u, c.isTrue("email_verified"))
	if seconds := claim[float64](c, "auth_time"); seconds > 0 && seconds < float64(time.Now().Add(clockSkew).Unix()) {
		u.AuthenticatedAt = time.Unix(int64(seconds), 0)
	}
	return u
}

// vouchForEmail sets whether u's address is proved, and with it its domain.
func vouchForEmail(u *users.ProviderUser, proved bool) {
	u.EmailVerified, u.Domain = false, ""
	if _, domain, _ := strings.Cut(u.Email, "@"); proved && domain != "" {
		u.EmailVerified, u.Domain = true, domain
	}
}

// factorKinds sorts the methods of RFC 8176 into what a person knows, has and is.
var factorKinds = [][]string{
	{"pwd", "pin"},
	{"otp", "hwk", "swk", "sc", "sms", "tel"},
	{"face", "fpt", "iris", "retina", "vbm"},
}

func isMultiFactor(methods []string) bool {
	kinds := 0
	for _, kind := range factorKinds {
		if slices.ContainsFunc(methods, func(method string) bool { return slices.Contains(kind, method) }) {
			kinds++
		}
	}
	return kinds > 1 || slices.Contains(methods, "mfa")
}
