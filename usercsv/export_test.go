package usercsv_test

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/usercsv"
	"github.com/userkit/userkit/users"
)

// wantRoundTrip checks that the export of svc is plain CSV without a formula,
// and gives the same users and hashes in an empty store.
func wantRoundTrip(t *testing.T, svc *users.Service) {
	t.Helper()
	withHashes := &usercsv.ExportOptions{Hashes: true}
	text := exported(svc, withHashes)
	for _, row := range must(csv.NewReader(strings.NewReader(text)).ReadAll()) {
		for _, cell := range row {
			if strings.IndexAny(cell, "=+-@\t\r") == 0 {
				t.Errorf("a spreadsheet would run %q", cell)
			}
		}
	}
	second := newService()
	report, err := load(second, text, nil)
	if err != nil || report.Created > 0 && report.Warnings != nil {
		t.Fatalf("%v, with the warnings %q, for:\n%s", err, report.Warnings, text)
	}
	if diff := cmp.Diff(everyone(svc), everyone(second)); diff != "" {
		t.Fatal(diff)
	}
	want(t, exported(second, withHashes), text)
}

var awkward = []string{
	"=1+1", "+", "-", "@", "'", "''", `"`, ",", ";", "|", " ", "NULL", `\N`, `="x"`, "#N/A", "1E+17", "007", "12.0", "＝", `["a"]`, "sep=;",
	"username", "é", "山田", "🙂", "\ufffd", "a", "Z",
}

func randomUser(random *rand.Rand) users.NewUser {
	text := func(more ...string) string {
		var out strings.Builder
		for pieces := slices.Concat(more, awkward); random.IntN(3) > 0; {
			out.WriteString(pieces[random.IntN(len(pieces))])
		}
		return out.String()
	}
	sometimes := func(value string) string { return []string{"", value}[random.IntN(2)] }
	label := func() []string {
		return strings.Fields(strings.NewReplacer(",", " ", ";", " ", "|", " ").Replace(text()))
	}
	return users.NewUser{
		Username: text(), ExternalID: text(), Email: sometimes(fmt.Sprintf("%c%d@example.com", "=+-'a"[random.IntN(5)], random.Int())),
		Password: users.Secret(sometimes("a long pass phrase")), URL: sometimes("example.com/a,b;c"), Locale: sometimes("pt-BR"),
		Name: text(), FirstName: text(), LastName: text(), Nickname: text(), Location: text(), Description: text("\n", "\r\n", "\t"),
		Roles: []string{"Editor", "member", "admin"}[:random.IntN(3)], Groups: label(), ExtraCapabilities: label(), Level: random.IntN(3) * 500,
		Meta: []users.Meta{nil, {
			"k" + strings.TrimSpace(text()): must(json.Marshal(text("\r", "\x00", "<"))),
			"n":                             json.RawMessage(`[-12345678901234567890.10, null, {"a": true}]`),
		}}[random.IntN(2)],
		Status: []users.Status{users.StatusActive, users.StatusDisabled}[random.IntN(2)], Published: random.IntN(2) == 0,
	}
}

func TestExportThenImportGivesTheSameUsers(t *testing.T) {
	for seed := range uint64(40) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			random, svc, ctx := rand.New(rand.NewPCG(seed, 0)), newService(), t.Context()
			for created := 0; created < 25; {
				u, err := svc.Create(ctx, users.System, randomUser(random))
				if errors.Is(err, users.ErrInvalid) || errors.Is(err, users.ErrConflict) {
					continue
				}
				created++
				if fate := random.IntN(6); fate < 2 {
					must(svc.Delete(ctx, users.System, users.ByID(must(u, err).ID), users.DeleteOptions{Force: fate == 0}))
				}
			}
			wantRoundTrip(t, svc)
		})
	}
}

func TestAnExportKeepsHistory(t *testing.T) {
	svc := newService()
	must(load(svc, "id,username,email,verified,guest,created,modified,last seen,version\n"+
		"90,ann,ann@example.com,yes,yes,2020-03-04T05:06:07.000008Z,2021-01-01,2022-01-01,7\n", &options{KeepIDs: true}))
	ann := everyone(svc)[0]
	want(t, fmt.Sprint(ann.ID, ann.EmailVerified, ann.Guest, ann.RegisteredAt.Nanosecond()/int(time.Microsecond), ann.UpdatedAt.Year(), ann.LastSeenAt.Year(), ann.Version),
		"90 true true 8 2021 2022 7")
	wantRoundTrip(t, svc)
}

func TestARowAddedToAnExportGetsTheDefaults(t *testing.T) {
	svc := newService()
	must(load(svc, "id,username\n5,ann\n", &options{KeepIDs: true}))
	got, _ := imported(t, exported(svc, &usercsv.ExportOptions{BOM: true})+",,,bob"+strings.Repeat(",", 25), nil)
	want(t, fmt.Sprint(got[1].ID, got[1].Roles), "6 [member]")
}

func TestExportFiltersAndHidesHashes(t *testing.T) {
	svc := newService()
	must(load(svc, "username,role,password\n"+numbered("user%d,editor,a long pass phrase\n", 30)+"bob,,\n", nil))
	var out bytes.Buffer
	must(0, usercsv.Export(t.Context(), svc, users.System, &out, users.Query{Roles: []string{"Editor"}, Desc: true, PerPage: 5}, nil))
	rows := must(csv.NewReader(bytes.NewReader(out.Bytes())).ReadAll())
	want(t, fmt.Sprint(len(rows), rows[0][:4], rows[1][3]), "31 [id uuid external_id username]user29")
	if text := out.String(); strings.Contains(text, "password") || strings.Contains(text, "argon2") {
		t.Errorf("hashes are in:\n%s", text)
	}
	want(t, exported(svc, &usercsv.ExportOptions{BOM: true})[:6], "\ufeffid,")
}

func TestARefusedExportWritesNothing(t *testing.T) {
	svc := newService()
	must(load(svc, "username,role\nroot,admin\nann,\n", nil))
	as := func(login string) users.Actor { return must(svc.ActorFor(t.Context(), users.ByLogin(login))) }
	for _, c := range []struct {
		actor  users.Actor
		query  users.Query
		hashes bool
		kind   users.Kind
	}{
		{users.Actor{}, users.Query{}, false, users.ErrUnauthenticated},
		{as("ann"), users.Query{}, false, users.ErrForbidden},
		{as("root"), users.Query{}, true, users.ErrForbidden},
		{as("root"), users.Query{OrderBy: "shoe"}, false, users.ErrInvalid},
	} {
		var out bytes.Buffer
		err := usercsv.Export(t.Context(), svc, c.actor, &out, c.query, &usercsv.ExportOptions{Hashes: c.hashes, BOM: true})
		if !errors.Is(err, c.kind) || out.Len() > 0 {
			t.Errorf("%v: got %v and %d bytes, want %v", c.actor, err, out.Len(), c.kind)
		}
	}
}

type fullDisk struct{}

var errFull = errors.New("the disk is full")

func (fullDisk) Write([]byte) (int, error) { return 0, errFull }

func TestExportReportsAFailedWrite(t *testing.T) {
	if err := usercsv.Export(context.Background(), newService(), users.System, fullDisk{}, users.Query{}, nil); !errors.Is(err, errFull) {
		t.Errorf("got %v", err)
	}
}

func TestAnExportWarnsOfWhatItLeavesBehind(t *testing.T) {
	cfg := config()
	cfg.SecretKeys = []users.Secret{users.Secret(base64.StdEncoding.EncodeToString([]byte("thirty-two bytes for these tests")))}
	svc := must(users.New(memory.New(), cfg))
	must(load(svc, "username,totp_secret\nann,JBSWY3DPEHPK3PXP\nbob,\n", nil))
	warnings := func(q users.Query, opts *usercsv.ExportOptions) string {
		return strings.Join(must(usercsv.ExportWarnings(t.Context(), svc, users.System, q, opts)), "\n")
	}
	want(t, strings.HasPrefix(warnings(users.Query{}, nil), "second factors are not exported: 1 of these users"), true)
	want(t, strings.HasPrefix(warnings(users.Query{SecondFactor: new(false)}, nil), "passwords, avatars"), true)
	_, again := imported(t, exported(svc, nil), nil)
	wantIn(t, again, `1 row (line 2): the column "second_factor" says that the user has a second factor`)
	want(t, strings.HasPrefix(warnings(users.Query{Search: "bob"}, &usercsv.ExportOptions{Hashes: true}), "avatars"), true)
	if _, err := usercsv.ExportWarnings(t.Context(), svc, users.Actor{}, users.Query{}, nil); !errors.Is(err, users.ErrUnauthenticated) {
		t.Errorf("got %v", err)
	}
}

func TestAnExportKeepsSuspensions(t *testing.T) {
	svc := newService()
	must(load(svc, "username,banned_until,ban_reason\nann,2030-01-01,\"=spam, twice\"\nbob,,\n", nil))
	ann := everyone(svc)[0]
	want(t, fmt.Sprint(ann.SuspendedUntil.Year(), ann.SuspensionReason), "2030=spam, twice")
	wantRoundTrip(t, svc)
}

func TestASlugThatTheFirstReleaseStoredIsTaken(t *testing.T) {
	all, _ := imported(t, "username,slug\nann,an\u034fn\n", nil)
	want(t, all[0].Slug, "ann")
}
