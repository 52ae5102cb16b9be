package sqltest

import (
	"bytes"
	"context"
	"encoding/json"
	"flag"
	"image"
	"image/png"
	"net/netip"
	"os"
	"testing"
	"time"

	"github.com/userkit/userkit/users"
)

// NewFixture names the fixture that a store's TestFixturesAreWhole makes first, if any.
var NewFixture = flag.String("new-fixture", "", "write a fixture of the current schema under this `name`, such as v2")

// The people of a fixture sign in with this password, and its clock stands still.
const fixturePassword = "a pass phrase of long standing"

var fixtureTime = time.Date(2026, 12, 1, 12, 0, 0, 123456000, time.UTC)

// A manifest is the JSON file beside a fixture's database.
type manifest struct {
	// The tokens are Ann's, and open nothing but the fixture.
	SessionToken, APIKey, ResetToken string

	Second *secondRelease `json:",omitempty"` // nil in a fixture of the first

	Contents contents
}

// contents are all that a store holds. JSON redacts the credentials' secrets.
type contents struct {
	Users               []users.User
	Credentials         []users.Credential
	Blobs               []users.Blob
	Counters            []users.Counter
	Events              []users.Event
	LastUser, LastEvent int64
}

func value[T any](v T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		Must(t, err)
		return v
	}
}

func contentsOf(t *testing.T, r users.Reader) contents {
	ctx := t.Context()
	return contents{
		Users:       value(r.Users(ctx, users.Selection{Limit: 1000}))(t).Users,
		Credentials: value(r.Credentials(ctx, users.CredentialSelection{}))(t),
		Blobs:       value(r.Blobs(ctx, users.BlobSelection{}))(t),
		Counters:    value(r.Counters(ctx, users.CounterSelection{}))(t),
		Events:      value(r.Events(ctx, users.EventSelection{}))(t),
		LastUser:    value(r.Last(ctx, users.SequenceUsers))(t),
		LastEvent:   value(r.Last(ctx, users.SequenceEvents))(t),
	}
}

// An inbox is a mailer that keeps what is sent.
type inbox chan users.Mail

func (i inbox) Send(_ context.Context, m users.Mail) error {
	i <- m
	return nil
}

func fixtureService(t *testing.T, store users.Store) (*users.Service, inbox) {
	mails := make(inbox, 16)
	service := value(users.New(store, users.Config{
		Guests: true, Mailer: mails, Now: func() time.Time { return fixtureTime },
		Links: users.Links{ResetPassword: "https://example.com/reset", ConfirmEmail: "https://example.com/confirm"},
	}))(t)
	t.Cleanup(func() { Must(t, service.Drain(context.WithoutCancel(t.Context()))) })
	return service, mails
}

// WriteFixture gives an empty store every kind of record through a service, and
// writes the manifest to path, which must be new.
func WriteFixture(t *testing.T, store users.Store, path string) {
	ctx, system, anonymous := t.Context(), users.System, users.Actor{}
	service, mails := fixtureService(t, store)
	create := func(n users.NewUser) users.Ref { return users.ByID(value(service.Create(ctx, system, n))(t).ID) }
	ann := create(users.NewUser{
		Username: "Ann", Email: "Ann@example.com", EmailVerified: true, Password: fixturePassword, ExternalID: "X-1",
		Name: "Dr Ann Åberg", FirstName: "Ann", LastName: "Åberg", Nickname: "Annie", URL: "https://example.com/ann",
		Description: "Two\nlines", Location: "Malmö", Locale: "sv", Meta: users.Meta{"big": []byte("12345678901234567890")},
		Roles: []string{"admin", "member"}, Groups: []string{"staff"}, Level: 7, Published: true,
	})
	var picture bytes.Buffer
	Must(t, png.Encode(&picture, image.NewGray(image.Rect(0, 0, 4, 4))))
	value(service.Update(ctx, system, ann, users.Patch{Avatar: &users.NewAvatar{Data: picture.Bytes()}}))(t)
	visitor := anonymous.WithClient(users.Client{Addr: netip.MustParseAddr("192.0.2.1")})
	signedIn := value(service.SignIn(ctx, visitor, users.Proof{Login: "ann", Password: fixturePassword}))(t)
	key := value(service.CreateKey(ctx, signedIn.Actor, ann, users.NewKey{Name: "fixture"}))(t)
	Must(t, service.RequestPasswordReset(ctx, anonymous, users.ByLogin("ann@example.com")))
	reset := <-mails

	zoe := create(users.NewUser{
		Username: "Zoë", Email: "zoe@example.com", FirstName: "Zoë", LastName: "山田", Name: "Zoë 山田",
		ExtraCapabilities: []string{"list_users"},
	})
	Must(t, service.RequestEmailVerification(ctx, system, zoe))
	create(users.NewUser{Username: "invited", Email: "invited@example.com", Invite: true})
	create(users.NewUser{Username: "disabled", Status: users.StatusDisabled})
	value(service.CreateGuest(ctx, anonymous))(t)
	value(service.Delete(ctx, system, create(users.NewUser{Username: "trashed"}), users.DeleteOptions{}))(t)
	value(service.Delete(ctx, system, create(users.NewUser{Username: "erased"}), users.DeleteOptions{Force: true}))(t)
	_, err := service.SignIn(ctx, anonymous, users.Proof{Login: "invited", Password: "a wrong guess"})
	WantError(t, err, users.ErrUnauthenticated, "")
	Must(t, service.Drain(ctx))
	second := addSecondRelease(t, store, signedIn.Actor)
	WantEveryKind(t, store, "../../docs/security.md")

	file := value(os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644))(t)
	Must(t, json.NewEncoder(file).Encode(manifest{
		SessionToken: string(signedIn.Token), APIKey: string(key.Token), ResetToken: string(reset.Token),
		Second: second, Contents: contentsOf(t, store),
	}))
	Must(t, file.Close())
}
