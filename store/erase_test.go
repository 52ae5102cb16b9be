package store_test

import (
	"bytes"
	"context"
	"database/sql"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"image"
	"image/png"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"net/url"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/userkit/userkit/store"
	"github.com/userkit/userkit/store/internal/sqltest"
	"github.com/userkit/userkit/users"
)

// Every text that is the erased user's own has this word in it.
const telltale = "quillon"

const day = 24 * time.Hour

// obliging stands in for a provider and for passkeys, and accepts everything. As a
// mailer it fails, so that invitations are given up and all other mail stays owed.
type obliging struct{ users.PasskeyVerifier }

func (obliging) Send(_ context.Context, m users.Mail) error {
	if m.Kind == users.MailInvitation {
		return fmt.Errorf("%s is unknown: %w", m.To, users.ErrUndeliverable)
	}
	return errors.New("the mail server is down")
}

func (obliging) AuthURL(_ context.Context, trip users.ProviderTrip) (string, error) {
	return "https://id.example/?" + url.Values{"state": {trip.State}}.Encode(), nil
}

func (obliging) Identify(context.Context, users.ProviderTrip, url.Values) (users.ProviderUser, error) {
	return users.ProviderUser{
		Subject: telltale + "-1", Username: telltale, Email: telltale + "@corp.example", EmailVerified: true,
		Tokens: users.ProviderTokens{IDTokenID: telltale, IDTokenExpiresAt: time.Now().Add(day)},
	}, nil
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

// noise returns a small PNG whose bytes occur nowhere else.
func noise(t *testing.T) []byte {
	picture := image.NewGray(image.Rect(0, 0, 12, 12))
	given(rand.NewChaCha8([32]byte{}).Read(picture.Pix))(t)
	var file bytes.Buffer
	check(t, png.Encode(&file, picture))
	return file.Bytes()
}

// live makes every kind of record for one user, and returns a function that erases them.
func live(t *testing.T, db users.Store) (erase func()) {
	ctx, system, link, now := t.Context(), users.System, "https://example.com/link", time.Now()
	cfg := users.Config{
		SignInCodes: true, Impersonation: true, MailNewPlaces: true, Mailer: obliging{}, Passkeys: obliging{},
		Providers:     []users.Provider{{Name: "corp", Issuer: "https://id.example", Connector: obliging{}, SignUp: true}},
		ProfileFields: []users.ProfileField{{Key: "billing", Required: true, SignUp: true, Unique: true}},
		SecretKeys:    []users.Secret{"AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8="},
		Links:         users.Links{ResetPassword: link, ConfirmEmail: link, ProviderCallback: link + "/{name}"},
		Password:      users.PasswordPolicy{Cost: users.HashCost{MemoryKiB: 8, Time: 1}},
		Now:           func() time.Time { return now },
		Logger:        slog.New(slog.DiscardHandler),
	}
	s := given(users.New(db, cfg))(t)
	client := users.Client{Addr: netip.MustParseAddr("203.0.113.77"), UserAgent: telltale + "'s browser"}
	visitor, proof := users.Actor{}.WithClient(client), users.Proof{Login: telltale, Password: password}
	visitProvider := func(actor users.Actor, link bool) error {
		redirect := given(s.BeginProviderSignIn(ctx, actor, users.ProviderStart{Provider: "corp", Link: link}))(t)
		_, err := s.FinishProviderSignIn(ctx, actor, users.ProviderCallback{
			Provider: "corp", Params: given(url.Parse(redirect.URL))(t).Query(), Browser: redirect.Browser,
		})
		return err
	}

	// They leave a sign-up half done, and then get an account from staff.
	if err := visitProvider(visitor, false); !errors.Is(err, users.ErrSignUpIncomplete) {
		t.Fatalf("signing up without a required field gives %v", err)
	}
	_, _, err := s.EnsureAdmin(ctx, users.NewUser{Username: "root", Password: password})
	check(t, err)
	root := given(s.SignIn(ctx, users.Actor{}, users.Proof{Login: "root", Password: password}))(t).Actor
	ref := users.ByID(given(s.Create(ctx, root, users.NewUser{
		Username: telltale, Email: "old." + telltale + "@example.com", EmailVerified: true, Password: password, ExternalID: telltale,
		Name: "Zoë O’" + telltale, FirstName: telltale, LastName: telltale, Nickname: telltale, URL: "https://" + telltale + ".example",
		Meta: users.Meta{}.With("billing", telltale), Groups: []string{"team"},
	}))(t).ID)

	// They change their email at once, and later, under VerifyEmail, ask for another change.
	self := given(s.SignIn(ctx, visitor, proof))(t).Actor
	given(s.Update(ctx, self, ref, users.Patch{Email: new(telltale + "@example.com"), Avatar: &users.NewAvatar{Data: noise(t)}}))(t)
	check(t, s.Drain(ctx))
	cfg.VerifyEmail = true
	s = given(users.New(db, cfg))(t)

	// A suspension ends sessions and changes of email, so it comes before them. Its reason stays stored.
	given(s.Update(ctx, root, ref, users.Patch{SuspendedUntil: new(now.Add(time.Second)), SuspensionReason: new(telltale)}))(t)
	check(t, s.Drain(ctx))
	now = now.Add(time.Second)

	if _, err := s.SignIn(ctx, visitor, users.Proof{Login: proof.Login, Password: "a wrong guess"}); err == nil {
		t.Fatal("a wrong password signed in")
	}
	self = given(s.SignIn(ctx, visitor, proof))(t).Actor
	given(s.Update(ctx, self, ref, users.Patch{Email: new("new." + telltale + "@example.org"), Location: new(telltale)}))(t)
	given(s.CreateKey(ctx, self, ref, users.NewKey{Name: telltale}))(t)
	check(t, visitProvider(self, true))
	given(s.BeginProviderSignIn(ctx, self, users.ProviderStart{Provider: "corp", Link: true, Next: "/" + telltale}))(t)
	given(s.ConfirmTOTP(ctx, self, ref, sqltest.AppCode(t, given(s.BeginTOTP(ctx, self, ref))(t).Secret, now)))(t)
	given(s.BeginTOTP(ctx, self, ref))(t)
	given(s.BeginPasskeyRegistration(ctx, self, ref))(t)
	begun := given(s.BeginPasskeyRegistration(ctx, self, ref))(t)
	given(s.AddPasskey(ctx, self, ref, users.NewPasskey{Challenge: begun.Challenge, Response: json.RawMessage(`{}`), Name: telltale}))(t)
	if _, err := s.SignIn(ctx, visitor, proof); !errors.Is(err, users.ErrSecondFactorNeeded) {
		t.Fatalf("signing in with a passkey set up gives %v", err)
	}
	given(s.RequestSignInCode(ctx, visitor, users.ByLogin(proof.Login)))(t)
	check(t, s.RequestPasswordReset(ctx, visitor, users.ByLogin(proof.Login)))
	check(t, s.Invite(ctx, root, ref))
	check(t, s.SendMail(ctx, system, ref, users.NewMail{Kind: "welcome", Data: map[string]string{"name": telltale}}))
	given(s.Impersonate(ctx, root, ref, "helping "+telltale))(t)
	check(t, s.Drain(ctx))

	return func() {
		given(s.Delete(ctx, root, ref, users.DeleteOptions{Force: true}))(t)
		check(t, s.Drain(ctx))
	}
}

// tracesIn returns what a dump must show before the erasure, and must not show after it:
// the user's texts, their address, a piece of their avatar and their app's sealed seed.
// It fails the test unless db has a record of every kind.
func tracesIn(t *testing.T, db users.Store) []string {
	t.Helper()
	sqltest.WantEveryKind(t, db, "../docs/security.md", "erased")
	app := given(db.Credentials(t.Context(), users.CredentialSelection{Kind: "totp"}))(t)[0]
	avatar := given(db.Blobs(t.Context(), users.BlobSelection{}))(t)[0].Data
	return []string{telltale, "203.0.113.", string(app.Secret), string(avatar[len(avatar)/2:][:16])}
}

// wantTraces looks for each trace as it is, in any letter case, and in hexadecimal.
func wantTraces(t *testing.T, dump []byte, traces []string, want bool) {
	t.Helper()
	lower := bytes.ToLower(dump)
	for _, trace := range traces {
		raw := []byte(trace)
		if found := bytes.Contains(dump, raw) || bytes.Contains(lower, raw) || bytes.Contains(lower, hex.AppendEncode(nil, raw)); found && !want {
			t.Errorf("the erased user has left %q", trace)
		} else if !found && want {
			t.Errorf("the dump wouldn't show %q", trace)
		}
	}
}

func TestErasingLeavesNothingInARawDump(t *testing.T) {
	t.Run("sqlite", func(t *testing.T) {
		path := onSQLite.url(t)
		db := given(store.Open(t.Context(), path))(t)
		erase, traces := live(t, db), tracesIn(t, db)
		wantTraces(t, slices.Concat(given(os.ReadFile(path))(t), given(os.ReadFile(path+"-wal"))(t)), traces, true)
		erase()
		check(t, db.Close())
		wantTraces(t, given(os.ReadFile(path))(t), traces, false)
	})
	t.Run("postgres", func(t *testing.T) {
		address := onPostgres.url(t)
		// Text inside a bytea can be found in any letter case when it is escaped, and
		// other bytes when they are in hexadecimal.
		dump := func() (all []byte) {
			for _, format := range []string{"escape", "hex"} {
				raw := given(sql.Open("pgx", address+"&bytea_output="+format))(t)
				var rows []byte
				check(t, errors.Join(raw.QueryRowContext(t.Context(), `
					SELECT string_agg(query_to_xml(format('SELECT t::text FROM %I t', tablename), true, false, '')::text, '')
					FROM pg_tables WHERE schemaname = 'public'`).Scan(&rows), raw.Close()))
				all = append(all, rows...)
			}
			return all
		}
		db := open(t, address)
		erase, traces := live(t, db), tracesIn(t, db)
		wantTraces(t, dump(), traces, true)
		erase()
		wantTraces(t, dump(), traces, false)
	})
}
