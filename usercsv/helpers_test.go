package usercsv_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/usercsv"
	"github.com/userkit/userkit/users"
)

type options = usercsv.ImportOptions

var now = time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func config() users.Config {
	return users.Config{
		Roles:    map[string][]string{"Editor": {"edit_posts"}, "clerk": {users.CapCreateUsers}},
		Password: users.PasswordPolicy{Cost: users.HashCost{MemoryKiB: 8, Time: 1}},
		Now:      func() time.Time { return now },
	}
}

func newService() *users.Service { return must(users.New(memory.New(), config())) }

func load(svc *users.Service, text string, opts *options) (usercsv.Report, error) {
	return usercsv.Import(context.Background(), svc, users.System, strings.NewReader(text), opts)
}

// imported returns the users that text gives in an empty store, and the warnings.
func imported(t *testing.T, text string, opts *options) ([]users.User, string) {
	t.Helper()
	svc := newService()
	report, err := load(svc, text, opts)
	if err != nil {
		t.Fatal(err)
	}
	return everyone(svc), strings.Join(report.Warnings, "\n")
}

var anyStatus = users.Query{Statuses: []users.Status{users.StatusActive, users.StatusDisabled, users.StatusTrashed}, Context: users.ContextEdit}

func everyone(svc *users.Service) []users.User {
	var all []users.User
	for profile, err := range svc.All(context.Background(), users.System, anyStatus) {
		all = append(all, must(profile, err).User)
	}
	return all
}

func exported(svc *users.Service, opts *usercsv.ExportOptions) string {
	var out bytes.Buffer
	must(0, usercsv.Export(context.Background(), svc, users.System, &out, anyStatus, opts))
	return out.String()
}

func signsIn(svc *users.Service, login, password string) bool {
	_, err := svc.SignIn(context.Background(), users.Actor{}, users.Proof{Login: login, Password: users.Secret(password)})
	return err == nil
}

// places lists the faults of err as "line:column field".
func places(err error) string {
	refusal, ok := errors.AsType[*users.Error](err)
	if !ok {
		return fmt.Sprintf("no refusal but %v", err)
	}
	var list []string
	for _, fault := range refusal.Fields {
		list = append(list, strings.TrimSpace(fmt.Sprintf("%d:%d %s", fault.Line, fault.Column, fault.Field)))
	}
	return strings.Join(list, ", ")
}

func wantIn(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("missing %q in: %s", part, text)
		}
	}
}

func want[T comparable](t *testing.T, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("got  %v\nwant %v", got, want)
	}
}
