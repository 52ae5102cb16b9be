package httpapi_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/signin/passkey"
	"github.com/userkit/userkit/users"
)

// These tests go through every route, so a new one is covered without being named here.

func newSiteWithEverything(t *testing.T) *site {
	return newSite(t, setup{Config: users.Config{
		SecretKeys: sealing, Passkeys: must(passkey.New(passkey.Options{URL: passkeySite})), Impersonation: true, SelfDelete: true,
		Roles: map[string][]string{"member": nil, "support": {
			users.CapListUsers, users.CapCreateUsers, users.CapEditUsers, users.CapDeleteUsers, users.CapPromoteUsers, users.CapImpersonateUsers,
		}},
	}})
}

func TestExactlyTheRoutesDescribedAsOpenLetAnonymousCallersIn(t *testing.T) {
	s := newSiteWithEverything(t)
	for _, route := range httpapi.Routes() {
		method, path, _ := strings.Cut(route, " ")
		security := spec.Paths.Value(path).GetOperation(method).Security
		isOpen := security != nil && (len(*security) == 0 || slices.ContainsFunc(*security, func(r openapi3.SecurityRequirement) bool { return len(r) == 0 }))
		// A guard refuses before the query is read, and a route that is open refuses this one.
		got := s.stranger.loosely().do(concrete.Replace(route) + "?x=%zz")
		if refused := got.Code == http.StatusUnauthorized; refused == isOpen {
			t.Errorf("%s gave %d to an anonymous caller, but is described as open: %v", route, got.Code, isOpen)
		}
	}
}

func TestEveryWriteRefusesOtherOrigins(t *testing.T) {
	s := newSiteWithEverything(t)
	foreign := s.stranger.keeping(s.signIn("admin", password)).with("Sec-Fetch-Site", "cross-site")
	for _, route := range httpapi.Routes() {
		if !strings.HasPrefix(route, "GET ") && route != "POST /providers/{name}/callback" {
			foreign.do(concrete.Replace(route)).is(403, "reason", `"cross_origin"`)
		}
	}
}

// bodiesAboutAUser are well-formed, so that a refusal is about permission.
var bodiesAboutAUser = map[string]string{
	"PATCH /users/{user}":               `{"email":"other@example.com"}`,
	"PUT /users/{user}":                 `{"password":"` + newPassword + `"}`,
	"PUT /users/{user}/avatar":          `an image`,
	"POST /users/{user}/password":       `{"current_password":"` + password + `","new_password":"` + newPassword + `"}`,
	"POST /users/{user}/keys":           `{"name":"sync"}`,
	"POST /users/{user}/totp/confirm":   `{"code":"123456"}`,
	"POST /users/{user}/passkeys":       `{"challenge":"c","passkey":{}}`,
	"PATCH /users/{user}/passkeys/{id}": `{"name":"phone"}`,
	"POST /users/{user}/impersonations": `{"reason":"ticket 7"}`,
}

// isRefusedAbout wants 403 from every route about the user with an id, apart from the allowed ones.
func (c client) isRefusedAbout(id string, allowed ...string) {
	for _, route := range httpapi.Routes() {
		if !strings.Contains(route, "{user}") || slices.Contains(allowed, route) {
			continue
		}
		got := c.loosely().send(concrete.Replace(strings.Replace(route, "{user}", id, 1)), bodiesAboutAUser[route])
		if got.Code != http.StatusForbidden {
			c.site.t.Errorf("%s gave %d, want 403: %.200s", got.line, got.Code, got.Body)
		}
	}
}

func TestEveryRouteAboutAUserChecksWhoAsks(t *testing.T) {
	profile := []string{"GET /users/{user}", "GET /users/{user}/avatar", "PUT /users/{user}/avatar", "DELETE /users/{user}/avatar"}
	t.Run("a member asks about another", func(t *testing.T) {
		newSiteWithEverything(t).add("bob", "member").isRefusedAbout("2")
	})
	t.Run("staff ask about somebody who outranks them", func(t *testing.T) {
		newSiteWithEverything(t).add("sam", "support").isRefusedAbout("1", profile...)
	})
	t.Run("an impersonator asks about the user", func(t *testing.T) {
		s := newSiteWithEverything(t)
		s.add("sam", "support")
		asSam := s.stranger.bearer(s.admin.send("POST /users/3/impersonations", `{"reason":"ticket 7"}`).is(201).text("token"))
		// An invitation only mails the user, which the member of staff can do as themselves.
		asSam.isRefusedAbout("3", append(profile, "POST /users/{user}/invitations")...)
	})
}
