package plone_test

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/httpapi/internal/dialecttest"
	"github.com/userkit/userkit/users"
)

func login(name, password string, status int, has string) step {
	return step{Request: "POST /plone/@login", Body: fmt.Sprintf(`{"login":%q,"password":%q}`, name, password), Status: status, Has: has}
}

// emilesToken plays a step that gives one, and checks its claims.
func emilesToken(t *testing.T, site *dialecttest.Site, s step, endsAfter time.Duration) string {
	t.Helper()
	var reply struct{ Token string }
	s.Headers = header{"Cache-Control": "no-store"}
	if err := json.NewDecoder(site.Play(s).Body).Decode(&reply); err != nil || strings.Count(reply.Token, ".") != 2 {
		t.Fatalf("got the token %q, %v", reply.Token, err)
	}
	claims, _ := base64.RawURLEncoding.DecodeString(strings.Split(reply.Token, ".")[1])
	if want := fmt.Sprintf(`{"sub":"e-17","fullname":"Émile Roux","exp":%d}`, dialecttest.Start.Add(endsAfter).Unix()); string(claims) != want {
		t.Errorf("got the claims %s, want %s", claims, want)
	}
	return reply.Token
}

func with(token, request string, status int) step {
	return step{Header: dialecttest.Bearer(token), Request: request, Status: status}
}

func TestLoginRefusals(t *testing.T) {
	site := newSite(t, nil)
	site.Change("fay", users.Patch{Status: new(users.StatusDisabled)})
	site.Play(
		login("emile", "", 400, nested("Missing credentials")),
		login("", dialecttest.Password, 400, nested("Missing credentials")),
		login("emile", "misremembered", 401, nested("Invalid credentials")),
		login("ghost", dialecttest.Password, 401, nested("Invalid credentials")),
		login("fay", dialecttest.Password, 401, nested("Invalid credentials")),
	)
}

func TestTokenLifetime(t *testing.T) {
	site := newSite(t, nil)
	const read, renew = "GET /plone/@users/e-17", "POST /plone/@login-renew"
	token := emilesToken(t, site, login("emile", dialecttest.Password, 200, ""), 12*time.Hour)
	site.Wait(11 * time.Hour)
	token = emilesToken(t, site, with(token, renew, 200), 23*time.Hour)
	site.Wait(11 * time.Hour)
	site.Play(with(token, read, 200))
	site.Wait(2 * time.Hour)
	site.Play(with(token, read, 401), with(token, renew, 401))

	token = emilesToken(t, site, step{As: "emile", Request: renew, Status: 200}, 36*time.Hour)
	site.Play(
		with(token, read, 200), with(token, "POST /plone/@logout", 204), with(token, read, 401), with(token, "POST /plone/@logout", 204),
		step{Name: "a cookie's token stays in the cookie", Header: header{"Cookie": "userkit_session=" + site.Session("emile")},
			Request: renew, Status: 401, Has: nested("Invalid or expired authentication token")},
	)
}

func TestClaimsAreNotTrusted(t *testing.T) {
	site := newSite(t, nil)
	parts := strings.Split(emilesToken(t, site, login("emile", dialecttest.Password, 200, ""), 12*time.Hour), ".")
	forged := parts[0] + "." + base64.RawURLEncoding.EncodeToString([]byte(`{"sub":"root","exp":9999999999}`)) + "."
	site.Play(
		with(forged+parts[2], "GET /plone/@users/e-17", 200),
		with(forged+parts[2], "GET /plone/@users/root", 401),
		with(forged, "GET /plone/@users/root", 401),
		with(forged+"!", "GET /plone/@users/root", 401),
	)
	site.Wait(13 * time.Hour)
	site.Play(with(forged+parts[2], "GET /plone/@users/e-17", 401))
}
