package usertest_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/httpapi"
	"github.com/userkit/userkit/users"
	"github.com/userkit/userkit/usertest"
)

func TestARequestIsSignedInWithAndWithoutMiddleware(t *testing.T) {
	kit := usertest.New(t, users.Config{Roles: map[string][]string{"pilot": {"fly"}}})
	ann, bo := kit.AddUser("ann", "pilot"), kit.AddUser("bo")
	bare := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, httpapi.Caller(r).User().Username) })
	guarded := httpapi.RequireCapability(kit.Service, "fly", nil)(bare)
	for _, c := range []struct {
		user    users.User
		handler http.Handler
		want    string
	}{{ann, bare, "ann"}, {bo, bare, "bo"}, {ann, guarded, "ann"}, {bo, guarded, `"status":403`}} {
		reply := httptest.NewRecorder()
		if c.handler.ServeHTTP(reply, kit.Request(c.user, "POST", "/", nil)); !strings.Contains(reply.Body.String(), c.want) {
			t.Errorf("%s got %s, want %s", c.user.Username, reply.Body, c.want)
		}
	}
	if !slices.Equal(bo.Roles, []string{"member"}) {
		t.Errorf("the roles are %v, want the default", bo.Roles)
	}
}

func TestThePasswordWorksUnderStrictSettings(t *testing.T) {
	kit := usertest.New(t, users.Config{EmailLogin: true, VerifyEmail: true, Password: users.PasswordPolicy{MinLength: 20}})
	kit.AddUser("ann")
	if _, err := kit.Service.SignIn(t.Context(), users.Actor{}, users.Proof{Login: "ann@example.com", Password: usertest.Password}); err != nil {
		t.Error(err)
	}
}

func TestAddUserMeetsTheSitesRules(t *testing.T) {
	cfg := users.Config{AllowedEmailDomains: []string{"acme.example"}, ProfileFields: []users.ProfileField{
		{Key: "plan", Type: users.TypeChoice, Choices: []string{"free", "pro"}, Required: true},
		{Key: "trial", Type: users.TypeBoolean, Required: true}, {Key: "terms", Type: users.TypeConsent, Required: true, SignUp: true}, {Key: "optional"},
	}}
	for _, kind := range []users.ProfileFieldType{users.TypeText, users.TypeNumber, users.TypeDate, users.TypeURL} {
		cfg.ProfileFields = append(cfg.ProfileFields, users.ProfileField{Key: string(kind), Type: kind, Required: true, Unique: true})
	}
	kit := usertest.New(t, cfg)
	kit.AddUser("ann")
	if bo := kit.AddUser("bo"); bo.Email != "bo@acme.example" || len(bo.Meta) != 7 {
		t.Errorf("bo has the email %s and the fields %s", bo.Email, bo.Meta)
	}
}

func TestMailsAndTheClock(t *testing.T) {
	kit := usertest.New(t, users.Config{SiteName: "Acme"})
	if err := kit.Service.RequestPasswordReset(t.Context(), users.Actor{}, users.ByID(kit.AddUser("ann").ID)); err != nil {
		t.Fatal(err)
	}
	mails := kit.Mails()
	if len(mails) != 1 || mails[0].To != "ann@example.com" || mails[0].SiteName != "Acme" || len(kit.Mails()) > 0 {
		t.Fatalf("got %v, want one mail, once", mails)
	}
	kit.Advance(mails[0].ValidFor + time.Second)
	_, err := kit.Service.ConfirmPasswordReset(t.Context(), users.Actor{}, users.PasswordReset{Token: mails[0].Token, NewPassword: "a quite different one"})
	if !errors.Is(err, users.ErrExpiredToken) {
		t.Errorf("the link gave %v", err)
	}
}

type failing struct {
	testing.TB
	message chan string
}

func (f failing) Fatalf(format string, args ...any) {
	f.message <- fmt.Sprintf(format, args...)
	runtime.Goexit()
}

func TestAFailureNamesItsCause(t *testing.T) {
	inner := failing{t, make(chan string, 1)}
	kit := usertest.New(inner, users.Config{})
	go func() {
		kit.AddUser("ann", "wizard")
		inner.message <- "no failure"
	}()
	if got := <-inner.message; !strings.Contains(got, "AddUser") || !strings.Contains(got, "roles") {
		t.Error(got)
	}
}
