package users_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

func TestTheZeroConfigIsClosed(t *testing.T) {
	ctx := t.Context()
	svc := must(users.New(memory.New(), users.Config{}))(t)
	equal(t, slices.Sorted(maps.Keys(svc.Config().Roles)), []string{"admin", "guest", "member"})
	is(t, errOf(svc.Register(ctx, anonymous, users.Registration{Username: "ann", Password: password})), users.ErrForbidden)
	is(t, errOf(svc.CreateGuest(ctx, anonymous)), users.ErrForbidden)
	is(t, errOf(svc.List(ctx, anonymous, users.Query{})), users.ErrUnauthenticated)

	must(svc.Create(ctx, users.System, users.NewUser{Username: "ann", Password: password}))(t)
	hash := string(must(collect(svc.Accounts(ctx, users.System, users.Query{})))(t)[0].PasswordHash)
	equal(t, strings.HasPrefix(hash, "$argon2id$v=19$m=19456,t=2,p=1$"), true)
}

func TestAWrongConfigNamesTheSetting(t *testing.T) {
	for setting, cfg := range map[string]users.Config{
		"TopRole":           {Roles: map[string][]string{"boss": nil}, TopRole: "bos"},
		"TopRole can't":     {DefaultRole: "admin"},
		"Roles":             {Roles: map[string][]string{"a,b": nil}},
		"Levels":            {Levels: map[string]int{"x": 0}},
		"VerifyEmail":       {VerifyEmail: true},
		"Visibility.Fields": {Visibility: users.Visibility{Fields: users.FieldMeta}},
		"Password needs":    {Password: users.PasswordPolicy{MinLength: 300}},
		"Password.Cost":     {Password: users.PasswordPolicy{Cost: users.HashCost{MemoryKiB: 1 << 30}}},
		"Password.Schemes":  {Password: users.PasswordPolicy{Schemes: []users.HashScheme{{}}}},
		"Lifetimes.Session": {Lifetimes: users.Lifetimes{Session: 31 * day}},
		"Lifetimes.Idle":    {Lifetimes: users.Lifetimes{Idle: time.Minute}},
		"Limits":            {Limits: users.Limits{SignUps: -1}},
		"Links":             {Links: users.Links{ResetPassword: "/reset"}},
	} {
		if _, err := users.New(memory.New(), cfg); err == nil || !strings.Contains(err.Error(), "Config."+setting) {
			t.Errorf("%s: got %v", setting, err)
		}
	}
}

func TestAServiceKeepsItsOwnConfig(t *testing.T) {
	cfg := users.Config{Roles: map[string][]string{"author": {"write"}}}
	s := newSite(t, cfg)
	cfg.Roles["author"][0] = users.CapEditUsers
	s.Config().Roles["author"][0] = users.CapEditUsers
	author := s.add("ann", "author").Actor
	equal(t, []bool{author.Can("write"), author.Can(users.CapEditUsers), len(cfg.Roles) == 1}, []bool{true, false, true})
	must(users.New(memory.New(), s.Config()))(t)
}

func TestSecretsPrintAsRedacted(t *testing.T) {
	s := newSite(t, users.Config{})
	in := s.add("ann")
	var out bytes.Buffer
	for _, value := range []any{users.Secret(password), users.NewUser{Password: password}, &users.Patch{Password: password}, in} {
		fmt.Fprintf(&out, "%v %+v %#v %s %q", value, value, value, value, value)
		slog.New(slog.NewTextHandler(&out, nil)).Info("", "value", value)
		slog.New(slog.NewJSONHandler(&out, nil)).Info("", "value", value)
		ok(t, json.NewEncoder(&out).Encode(value))
	}
	equal(t, strings.Contains(out.String(), "[redacted]"), true)
	equal(t, strings.Contains(out.String(), password) || strings.Contains(out.String(), string(in.Token)), false)
}

func TestExplainShowsNoInternals(t *testing.T) {
	equal(t, users.Explain(errors.New("driver: table is missing")), nil)
	shown := users.Explain(fmt.Errorf("dial 10.0.0.1: %w", users.ErrUnavailable))
	equal(t, shown.Kind, users.ErrUnavailable)
	equal(t, strings.Contains(shown.Error(), "dial"), false)

	s := newSite(t, users.Config{})
	fault, _ := errors.AsType[users.FieldError](errOf(s.Create(s.ctx, users.System, users.NewUser{})))
	equal(t, fault, users.FieldError{Field: "username", Code: users.CodeRequired, Message: "is required"})
}
