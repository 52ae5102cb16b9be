package store_test

import (
	"bytes"
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"log/slog"
	"net/netip"
	"net/url"
	"os"
	"testing"
	"time"

	"github.com/userkit/userkit/store"
	"github.com/userkit/userkit/users"
)

// Every text that is the erased user's own has this word in it.
const telltale = "quillon"

// obliging stands in for a provider and for passkeys, and accepts everything. As a
// mailer it is down, so that mail stays owed.
type obliging struct{ users.PasskeyVerifier }

func (obliging) Send(context.Context, users.Mail) error { return errors.New("the mail server is down") }

func (obliging) AuthURL(_ context.Context, trip users.ProviderTrip) (string, error) {
	return "https://id.example/?" + url.Values{"state": {trip.State}}.Encode(), nil
}

func (obliging) Identify(context.Context, users.ProviderTrip, url.Values) (users.ProviderUser, error) {
	return users.ProviderUser{Subject: telltale + "-1", Username: telltale, Email: telltale + "@corp.example", EmailVerified: true}, nil
}

func (obliging) BeginRegistration(_ context.Context, u users.User, _ []users.PasskeyRecord) (json.RawMessage, []byte, error) {
	return json.RawMessage(`{}`), []byte(u.Username), nil
}

func (obliging) FinishRegistration(context.Context, []byte, json.RawMessage) (users.PasskeyRecord, error) {
	return users.PasskeyRecord{CredentialID: []byte("passkey")}, nil
}

func given[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		check(t, err)
		return value
	}
}

// liveAndBeErased makes every kind of record for one user, and erases them. It calls
// look before and after.
func liveAndBeErased(t *testing.T, db users.Store, look func(erased bool)) {
	ctx, system, link := t.Context(), users.System, "https://example.com/link"
	s := given(users.New(db, users.Config{
		VerifyEmail: true, SignInCodes: true, Impersonation: true, MailNewPlaces: true, Mailer: obliging{}, Passkeys: obliging{},
		Providers:  []users.Provider{{Name: "corp", Issuer: "https://id.example", Connector: obliging{}}},
		SecretKeys: []users.Secret{"AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8="},
		Links:      users.Links{ResetPassword: link, ConfirmEmail: link, ProviderCallback: link + "/{name}"},
		Password:   users.PasswordPolicy{Cost: users.HashCost{MemoryKiB: 8, Time: 1}},
		Logger:     slog.New(slog.DiscardHandler),
	}))(t)
	given(s.Create(ctx, system, users.NewUser{Username: "root", Password: password, Roles: []string{"admin"}}))(t)
	root := given(s.SignIn(ctx, users.Actor{}, users.Proof{Login: "root", Password: password}))(t).Actor
	ref := users.ByID(given(s.Create(ctx, root, users.NewUser{
		Username: telltale, Email: telltale + "@example.com", EmailVerified: true, Password: password, ExternalID: telltale,
		Name: "Zoë O’" + telltale, FirstName: telltale, LastName: telltale, Nickname: telltale, URL: "https://" + telltale + ".example",
		Meta: users.Meta{"billing": []byte(`"` + telltale + `"`)}, Groups: []string{"team"},
	}))(t).ID)

	client := users.Client{Addr: netip.MustParseAddr("203.0.113.77"), UserAgent: telltale + "'s browser"}
	visitor, proof := users.Actor{}.WithClient(client), users.Proof{Login: telltale + "@example.com", Password: password}
	if _, err := s.SignIn(ctx, visitor, users.Proof{Login: proof.Login, Password: "a wrong guess"}); err == nil {
		t.Fatal("a wrong password signed in")
	}
	self := given(s.SignIn(ctx, visitor, proof))(t).Actor
	given(s.CreateKey(ctx, self, ref, users.NewKey{Name: telltale}))(t)
	given(s.Update(ctx, self, ref, users.Patch{Email: new("new." + telltale + "@example.org"), Location: new(telltale)}))(t)
	redirect := given(s.BeginProviderSignIn(ctx, self, users.ProviderStart{Provider: "corp", Link: true}))(t)
	given(s.FinishProviderSignIn(ctx, self, users.ProviderCallback{
		Provider: "corp", Params: given(url.Parse(redirect.URL))(t).Query(), Browser: redirect.Browser,
	}))(t)
	given(s.BeginTOTP(ctx, self, ref))(t)
	given(s.BeginPasskeyRegistration(ctx, self, ref))(t)
	begun := given(s.BeginPasskeyRegistration(ctx, self, ref))(t)
	given(s.AddPasskey(ctx, self, ref, users.NewPasskey{Challenge: begun.Challenge, Response: json.RawMessage(`{}`), Name: telltale}))(t)
	if _, err := s.SignIn(ctx, visitor, proof); !errors.Is(err, users.ErrSecondFactorNeeded) {
		t.Fatalf("signing in with a passkey set up gives %v", err)
	}
	given(s.RequestSignInCode(ctx, visitor, users.ByLogin(proof.Login)))(t)
	check(t, s.RequestPasswordReset(ctx, visitor, users.ByLogin(proof.Login)))
	given(s.Impersonate(ctx, root, ref, "helping "+telltale))(t)
	given(s.Update(ctx, root, ref, users.Patch{SuspendedUntil: new(time.Now().Add(time.Hour)), SuspensionReason: new(telltale)}))(t)
	check(t, s.Drain(ctx))

	look(false)
	given(s.Delete(ctx, root, ref, users.DeleteOptions{Force: true}))(t)
	check(t, s.Drain(ctx))
	look(true)
}

func wantTraces(t *testing.T, dump []byte, want bool) {
	t.Helper()
	for _, trace := range []string{telltale, "203.0.113."} {
		if at := bytes.Index(bytes.ToLower(dump), []byte(trace)); at >= 0 && !want {
			t.Errorf("the erased user has left %q", bytes.ToLower(dump)[max(at-80, 0):at+len(trace)])
		} else if at < 0 && want {
			t.Errorf("the dump wouldn't show %q", trace)
		}
	}
}

func TestErasingLeavesNothingInARawDump(t *testing.T) {
	t.Run("sqlite", func(t *testing.T) {
		path := onSQLite.url(t)
		db := given(store.Open(t.Context(), path))(t)
		liveAndBeErased(t, db, func(erased bool) {
			if !erased {
				wantTraces(t, given(os.ReadFile(path+"-wal"))(t), true)
			}
		})
		check(t, db.Close())
		wantTraces(t, given(os.ReadFile(path))(t), false)
	})
	t.Run("postgres", func(t *testing.T) {
		address := onPostgres.url(t)
		raw := given(sql.Open("pgx", address+"&bytea_output=escape"))(t)
		defer raw.Close()
		liveAndBeErased(t, open(t, address), func(erased bool) {
			var dump []byte
			check(t, raw.QueryRowContext(t.Context(), `
				SELECT string_agg(query_to_xml(format('SELECT t::text FROM %I t', tablename), true, false, '')::text, '')
				FROM pg_tables WHERE schemaname = 'public'`).Scan(&dump))
			wantTraces(t, dump, !erased)
		})
	})
}
