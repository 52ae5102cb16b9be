package wire_test

import (
	"encoding/base64"
	"errors"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

const password = "quiet-river-stone"

func signedIn(t *testing.T, site *wire.Site, name string) users.SignedIn {
	t.Helper()
	user, err := site.Service.Create(t.Context(), users.System, users.NewUser{Username: name, Password: password})
	if err != nil {
		t.Fatal(err)
	}
	in, err := site.Service.StartSession(t.Context(), users.System, users.ByID(user.ID))
	if err != nil {
		t.Fatal(err)
	}
	return in
}

func basic(pair string) string { return "Basic " + base64.StdEncoding.EncodeToString([]byte(pair)) }

func TestPagesIgnoreAProxysCredentials(t *testing.T) {
	for _, passwords := range []bool{false, true} {
		site, _ := newSite(t, wire.Options{BasicPassword: passwords})
		site.ServesPages = true
		ann := signedIn(t, site, "ann")
		visit := func(authorization, cookie string) (users.Actor, error) {
			r := get("/")
			r.Header = http.Header{"Authorization": {authorization}, "Cookie": {cookie}, "Accept": {"text/html"}}
			return site.Caller(r)
		}
		for _, header := range []string{basic("ann:the gate's password"), basic(":"), "Basic ?", "Negotiate YIIB", "Bearer eyJh.eyJz.c2ln"} {
			for range 20 { // more wrong guesses than an account is allowed
				if actor, err := visit(header, ""); err != nil || !actor.IsAnonymous() {
					t.Fatalf("%s alone is %v, with %v", header, actor, err)
				}
			}
			if actor, err := visit(header, "userkit_session="+string(ann.Token)); err != nil || actor.ID() != ann.User.ID {
				t.Errorf("%s beside a cookie is %v, with %v", header, actor, err)
			}
			r := httptest.NewRequest(http.MethodPost, "/", nil)
			r.Header = http.Header{"Authorization": {header}, "Sec-Fetch-Site": {"cross-site"}}
			if _, err := site.Caller(r); !errors.Is(err, wire.ErrCrossOrigin) {
				t.Errorf("%s from another site gave %v", header, err)
			}
		}
		if _, err := site.Service.SignIn(t.Context(), site.Anonymous(get("/")), users.Proof{Login: "ann", Password: password}); err != nil {
			t.Errorf("signing in afterwards: %v", err)
		}
		if actor, err := visit("Bearer "+string(ann.Token), ""); err != nil || actor.ID() != ann.User.ID {
			t.Errorf("our own token is %v, with %v", actor, err)
		}
		for secret, isAnn := range map[string]bool{password: passwords, "wrong": false} {
			script := get("/")
			script.SetBasicAuth("ann", secret)
			if actor, err := site.Caller(script); err != nil || (actor.ID() == ann.User.ID) != isAnn {
				t.Errorf("a script with the password %q is %v, with %v", secret, actor, err)
			}
		}
	}
}
