package httpapi

import (
	"encoding/json"
	"flag"
	"net/http"
	"net/http/httptest"
	"strconv"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/uuid"
	"pgregory.net/rapid"

	"github.com/userkit/userkit/httpapi/internal/wire"
	"github.com/userkit/userkit/users"
)

func anyProfile(t *rapid.T) users.Profile {
	text := rapid.OneOf(rapid.String(), rapid.Map(rapid.SliceOf(rapid.Byte()), func(b []byte) string { return string(b) }),
		rapid.StringMatching(`[a"\\<>&{\[\x{2028}\x{2029}\x{fffd}\x7f]{0,3}`))
	word := func() string { return text.Draw(t, "text") }
	names := func() []string { return rapid.SliceOfN(text, 0, 3).Draw(t, "names") }
	yes := func() bool { return rapid.Bool().Draw(t, "flag") }
	number := func() int64 { return rapid.Int64().Draw(t, "number") }
	when := func() time.Time {
		if yes() {
			return time.Time{}
		}
		return time.UnixMicro(rapid.Int64Range(0, 1<<57).Draw(t, "time")).UTC()
	}
	values := rapid.SampledFrom([]json.RawMessage{[]byte(`1`), []byte(`"a"`), []byte(`{"b":[null,12345678901234567890]}`)})
	return users.Profile{
		Shown: users.Fields(rapid.Uint64().Draw(t, "shown") ^ rapid.SampledFrom([]uint64{0, 1<<64 - 1}).Draw(t, "flip")), Capabilities: names(),
		User: users.User{
			ID: number(), UUID: rapid.Make[uuid.UUID]().Draw(t, "uuid"), ExternalID: word(), Username: word(), Email: word(),
			EmailVerified: yes(), Name: word(), FirstName: word(), LastName: word(), Nickname: word(), Slug: word(), URL: word(),
			Description: word(), Location: word(), Locale: word(), Roles: names(), Groups: names(), ExtraCapabilities: names(),
			Level: int(number()), Meta: rapid.MapOf(rapid.String(), values).Draw(t, "meta"), Status: users.Status(word()),
			Guest: yes(), Published: yes(), Avatar: rapid.StringMatching(`[0-9a-f]{0,2}`).Draw(t, "avatar"),
			RegisteredAt: when(), UpdatedAt: when(), LastSeenAt: when(), Version: number(),
			PendingEmail: word(), Unclaimed: yes(), SecondFactor: yes(), SuspendedUntil: when(), SuspensionReason: word(),
		},
	}
}

// plainly is the user's JSON as encoding/json writes it.
func plainly(u *users.Profile) ([]byte, error) {
	var avatar *string
	if u.Avatar != "" {
		avatar = new("http://example.com/users/" + strconv.FormatInt(u.ID, 10) + "/avatar?v=" + u.Avatar)
	}
	all := map[string]any{
		"id": u.ID, "uuid": u.UUID, "external_id": u.ExternalID, "username": u.Username, "email": u.Email,
		"email_verified": u.EmailVerified, "name": u.Name, "first_name": u.FirstName, "last_name": u.LastName, "nickname": u.Nickname,
		"slug": u.Slug, "url": u.URL, "description": u.Description, "location": u.Location, "locale": u.Locale,
		"roles": orEmpty(u.Roles), "groups": orEmpty(u.Groups), "capabilities": orEmpty(u.Capabilities),
		"extra_capabilities": orEmpty(u.ExtraCapabilities), "level": u.Level, "meta": u.Meta, "status": u.Status, "guest": u.Guest,
		"published": u.Published, "avatar": avatar, "registered_at": orNull(u.RegisteredAt), "updated_at": orNull(u.UpdatedAt),
		"last_seen_at": orNull(u.LastSeenAt), "version": u.Version, "pending_email": u.PendingEmail, "unclaimed": u.Unclaimed,
		"second_factor": u.SecondFactor, "suspended_until": orNull(u.SuspendedUntil), "suspension_reason": u.SuspensionReason,
	}
	shown := map[string]any{}
	for _, name := range u.Shown.Names() {
		shown[name] = all[name]
	}
	if u.Shown.Has(users.FieldAvatar) {
		shown["avatar_url"] = avatar
		delete(shown, "avatar")
	}
	return json.Marshal(shown)
}

func TestTheEncoderWritesWhatEncodingJSONDoes(t *testing.T) {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		_ = seed.Set("1") // a number
	}
	c := &call{Site: &wire.Site{}, r: httptest.NewRequest(http.MethodGet, "/users", nil)}
	rapid.Check(t, func(t *rapid.T) {
		user := anyProfile(t)
		e := c.encoder()
		defer e.release()
		e.user(&user)
		plain, err := plainly(&user)
		if err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(spelling(t, plain), spelling(t, e.buf)); diff != "" {
			t.Fatalf("-encoding/json +encoder:\n%s", diff)
		}
	})
}

// spelling returns each member's value byte for byte.
func spelling(t *rapid.T, object []byte) (members map[string]json.RawMessage) {
	if err := json.Unmarshal(object, &members); err != nil {
		t.Fatalf("%s: %v", object, err)
	}
	return members
}
