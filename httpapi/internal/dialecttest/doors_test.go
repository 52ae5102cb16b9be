package dialecttest_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/httpapi/internal/dialecttest"
	"github.com/userkit/userkit/httpapi/web"
	"github.com/userkit/userkit/httpapi/wordpress"
	"github.com/userkit/userkit/internal/passkeytest"
	"github.com/userkit/userkit/signin/passkey"
	"github.com/userkit/userkit/users"
)

const origin = "https://example.com"

// A house is a site with every handler that there is, and the user ida.
type house struct {
	*dialecttest.Site
	t *testing.T
}

func newHouse(t *testing.T, cfg users.Config) house {
	t.Helper()
	verifier, err := passkey.New(passkey.Options{URL: origin})
	if err != nil {
		t.Fatal(err)
	}
	// The presets' loosest settings must not open a door either.
	cfg.InsecureSkipReauth, cfg.InsecureKeysChangeCredentials = true, true
	cfg.SecretKeys, cfg.Passkeys, cfg.SignInCodes = []users.Secret{dialecttest.SecretKey}, verifier, true
	h := house{dialecttest.New(t, cfg), t}
	h.Add(users.NewUser{Username: "ida", Email: "ida@post.test", EmailVerified: true, Roles: []string{"admin"}})

	opts, mux := httpapi.Options{BasicPassword: true}, http.NewServeMux()
	own := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprintf(w, "%q", httpapi.Caller(r).User().Username) })
	mux.Handle("/", h.Handler)
	mux.Handle("/wp-json/", http.StripPrefix("/wp-json", wordpress.Handler(h.Service, &wordpress.Options{Options: opts})))
	mux.Handle("/account/", http.StripPrefix("/account", web.Handler(h.Service, &web.Options{Options: opts})))
	mux.Handle("/own/open", httpapi.Identify(h.Service, &opts)(own))
	mux.Handle("/own/user", httpapi.RequireUser(h.Service, &opts)(own))
	mux.Handle("/own/staff", httpapi.RequireCapability(h.Service, users.CapListUsers, &opts)(own))
	mux.Handle("/own/page", web.RequireSignIn(h.Service, "/account", &opts)(own))
	h.Handler = mux
	return h
}

func (h house) check(err error) {
	h.t.Helper()
	if err != nil {
		h.t.Fatal(err)
	}
}

func (h house) ida() users.Actor {
	actor, err := h.Service.Authenticate(h.t.Context(), users.Actor{}, users.Proof{Token: users.Secret(h.Session("ida"))})
	h.check(err)
	return actor
}

var ida = users.ByLogin("ida")

// factors has a way to give ida each kind of second factor.
var factors = map[string]func(house){
	"an app": func(h house) {
		actor := h.ida()
		setup, err := h.Service.BeginTOTP(h.t.Context(), actor, ida)
		h.check(err)
		_, err = h.Service.ConfirmTOTP(h.t.Context(), actor, ida, users.Secret(dialecttest.TOTP(string(setup.Secret), h.Service.Config().Now())))
		h.check(err)
	},
	"a passkey":      func(h house) { h.addPasskey(passkeytest.New(origin)) },
	"a security key": func(h house) { h.addPasskey(passkeytest.NewSecurityKey(origin)) },
}

func (h house) addPasskey(device *passkeytest.Authenticator) {
	actor := h.ida()
	begun, err := h.Service.BeginPasskeyRegistration(h.t.Context(), actor, ida)
	h.check(err)
	_, err = h.Service.AddPasskey(h.t.Context(), actor, ida, users.NewPasskey{Challenge: begun.Challenge, Response: device.Create(h.t, begun.Options)})
	h.check(err)
}

// basicDoors take credentials with the request. Each has what its reply shows only
// to ida, and how it words a refusal: the status, and the start of the body.
var basicDoors = []struct {
	request, shows string
	status         int
	form           string
}{
	{"GET /api/users/me", `"ida"`, 403, `{"type":"about:blank"`},
	{"GET /api/users/export", "ida@post.test", 403, `{"type":"about:blank"`},
	{"GET /wp-json/wp/v2/users/me", `"ida"`, 401, `{"code":"rest_`},
	{"GET /wp-json/users/me", `"ida"`, 401, `[{"code":"json_`},
	{"GET /plone/@users/ida", `"ida"`, 401, `{"type":"`},
	{"GET /api/v1/auth/whoami", `"orcid"`, 401, `{"error":"`},
	{"GET /api/users/2.json", `"ida"`, 401, `{"error":"`},
	{"GET /own/open", `"ida"`, 403, `{"type":"about:blank"`},
	{"GET /own/user", `"ida"`, 403, `{"type":"about:blank"`},
	{"GET /own/staff", `"ida"`, 403, `{"type":"about:blank"`},
	{"GET /own/page", `"ida"`, 0, ""},
	{"GET /account/profile", "ida@post.test", 0, ""},
}

const idaSignsIn = `{"login":"ida","password":"` + dialecttest.Password + `"}`

// sessionDoors each try to get a session or a key, knowing only the password or
// reading only the mailbox.
var sessionDoors = map[string]func(house) *httptest.ResponseRecorder{
	"POST /sessions": func(h house) *httptest.ResponseRecorder { return h.post("/api/sessions", idaSignsIn) },
	"@login":         func(h house) *httptest.ResponseRecorder { return h.post("/plone/@login", idaSignsIn) },
	"@login-renew": func(h house) *httptest.ResponseRecorder {
		return h.Send(dialecttest.Step{As: "ida", Request: "POST /plone/@login-renew"})
	},
	"a new key": func(h house) *httptest.ResponseRecorder {
		return h.Send(dialecttest.Step{As: "ida", Request: "POST /api/users/me/keys", Body: `{"name":"k"}`})
	},
	"a new application password": func(h house) *httptest.ResponseRecorder {
		name := fmt.Sprint(h.credentials())
		return h.Send(dialecttest.Step{As: "ida", Request: "POST /wp-json/wp/v2/users/me/application-passwords", Body: `{"name":"` + name + `"}`})
	},
	"the sign-in page": func(h house) *httptest.ResponseRecorder {
		return h.post("/account/sign-in", url.Values{"login": {"ida"}, "password": {dialecttest.Password}}.Encode())
	},
	"a mailed code": func(h house) *httptest.ResponseRecorder {
		var asked struct{ Challenge string }
		h.check(json.Unmarshal(h.post("/api/sign-in-codes", `{"login":"ida"}`).Body.Bytes(), &asked))
		return h.post("/api/sessions", fmt.Sprintf(`{"challenge":%q,"code":%q}`, asked.Challenge, h.mailed(users.MailSignInCode)))
	},
	"a reset": func(h house) *httptest.ResponseRecorder {
		h.post("/api/password-resets/confirm", fmt.Sprintf(`{"token":%q,"new_password":%q}`, h.resetToken(), dialecttest.Password))
		return h.post("/api/sessions", idaSignsIn)
	},
	"a reset in Plone": func(h house) *httptest.ResponseRecorder {
		h.post("/plone/@users/ida/reset-password", fmt.Sprintf(`{"reset_token":%q,"new_password":%q}`, h.resetToken(), dialecttest.Password))
		return h.post("/plone/@login", idaSignsIn)
	},
}

func (h house) post(path, body string) *httptest.ResponseRecorder {
	return h.Send(dialecttest.Step{Request: "POST " + path, Body: body, Header: dialecttest.Header{"Content-Type": "application/x-www-form-urlencoded"}})
}

func (h house) resetToken() string {
	h.post("/api/password-resets", `{"login":"ida"}`)
	return h.mailed(users.MailReset)
}

func (h house) mailed(kind users.MailKind) string {
	mails := h.Mails()
	i := slices.IndexFunc(mails, func(m users.Mail) bool { return m.Kind == kind })
	if i < 0 {
		h.t.Fatalf("there is no %s mail", kind)
	}
	return string(cmp.Or(mails[i].Token, mails[i].Code))
}

// credentials returns the IDs of ida's sessions and keys.
func (h house) credentials() (ids []string) {
	sessions, err := h.Service.Sessions(h.t.Context(), users.System, ida)
	h.check(err)
	keys, err := h.Service.Keys(h.t.Context(), users.System, ida)
	h.check(err)
	for _, session := range sessions {
		ids = append(ids, session.ID.String()[:8])
	}
	for _, key := range keys {
		ids = append(ids, key.ID.String()[:8])
	}
	return ids
}

// opens reports whether a door has left a session or a key that wasn't there.
func (h house) opens(door func(house) *httptest.ResponseRecorder) bool {
	h.Wait(time.Hour) // past the limits on mails
	before := h.credentials()
	door(h)
	return slices.ContainsFunc(h.credentials(), func(id string) bool { return !slices.Contains(before, id) })
}

func TestNoDoorSkipsTheSecondFactor(t *testing.T) {
	for kind, add := range factors {
		for name, door := range sessionDoors {
			h := newHouse(t, users.Config{})
			if !h.opens(door) {
				t.Errorf("%s doesn't open even without a factor", name)
			}
			if add(h); h.opens(door) {
				t.Errorf("%s opens without %s", name, kind)
			}
		}

		h := newHouse(t, users.Config{})
		shows := func(as, request, text string) (*httptest.ResponseRecorder, bool) {
			reply := h.Send(dialecttest.Step{As: as, Request: request})
			return reply, strings.Contains(reply.Body.String(), text)
		}
		for _, door := range basicDoors {
			if _, open := shows("ida", door.request, door.shows); !open {
				t.Errorf("%s doesn't open even without a factor", door.request)
			}
		}
		add(h)
		key, err := h.Service.CreateKey(t.Context(), h.ida(), ida, users.NewKey{Name: "k"})
		h.check(err)
		for _, door := range basicDoors {
			reply, open := shows("ida", door.request, door.shows)
			body := reply.Body.String()
			if open || door.status != 0 && (reply.Code != door.status || !strings.HasPrefix(body, door.form) || !strings.Contains(body, "API key")) {
				t.Errorf("%s without %s gave %d %.200s", door.request, kind, reply.Code, body)
			}
			if _, open := shows("ida:"+string(key.Token), door.request, door.shows); !open {
				t.Errorf("%s doesn't take the API key that it points to", door.request)
			}
		}
		if reply := h.post("/plone/@login", idaSignsIn); reply.Code != http.StatusUnauthorized || !strings.Contains(reply.Body.String(), "API key") {
			t.Errorf("@login gave %d %s", reply.Code, reply.Body)
		}
	}
}

func TestNoDoorOpensToSomebodyWhoMustEnrol(t *testing.T) {
	h := newHouse(t, users.Config{RequireSecondFactor: users.FactorRequirement{Capabilities: []string{users.CapListUsers}}})
	session := dialecttest.Bearer(h.Session("ida"))
	for _, door := range basicDoors {
		for _, step := range []dialecttest.Step{{As: "ida", Request: door.request}, {Header: session, Request: door.request}} {
			reply := h.Send(step)
			body := reply.Body.String()
			explains := reply.Code == http.StatusForbidden && strings.HasPrefix(body, door.form) && strings.Contains(body, "second factor")
			if strings.Contains(body, door.shows) || door.status != 0 && door.request != "GET /own/open" && !explains {
				t.Errorf("%s gave %d %.200s", door.request, reply.Code, body)
			}
		}
	}
	for _, name := range []string{"@login", "@login-renew", "a new key", "a new application password"} {
		if h.opens(sessionDoors[name]) {
			t.Errorf("%s opens", name)
		}
	}
	// Anybody may leave.
	for request, status := range map[string]int{"POST /plone/@logout": 204, "GET /api/v1/auth/logout": 302} {
		session := dialecttest.Bearer(h.Session("ida"))
		h.Play(dialecttest.Step{Header: session, Request: request, Status: status}, dialecttest.Step{Header: session, Request: "GET /api/users/me", Status: 401})
	}
}
