//go:build unix

package main

import (
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/userkit/userkit/users"
)

func TestLifetimesAndLimitsReachTheConfig(t *testing.T) {
	file := filepath.Join(t.TempDir(), "userkit.toml")
	must(t, os.WriteFile(file, []byte(`
session_lifetime = "7d"
verification_lifetime = "4d"
trash_retention = "90d"
limits = ["sign_ups=600", "address-failures = 500"]
`), 0o600))
	t.Setenv("USERKIT_SESSION_IDLE", "30m")
	f := newFlags()
	s := defineServe(f)
	_, err := f.parse([]string{
		"-config", file, "-session-lifetime=12h", "-reset-lifetime=15m", "-invitation-lifetime=2d", "-guest-retention=1d", "-event-retention=3d",
	})
	must(t, err)
	const day = 24 * time.Hour
	wantEqual(t, "the lifetimes", s.config().Lifetimes, users.Lifetimes{
		Session: 12 * time.Hour, Idle: 30 * time.Minute, Reset: 15 * time.Minute, Verification: 4 * day, Invitation: 2 * day,
		Trash: 90 * day, Guest: day, Events: 3 * day,
	})
	wantEqual(t, "the limits", s.config().Limits, users.Limits{SignUps: 600, AddressFailures: 500})
}

func TestEveryLimitHasAName(t *testing.T) {
	var limits users.Limits
	for _, limit := range limitsByName(&limits) {
		*limit++
	}
	for field, value := range reflect.ValueOf(limits).Fields() {
		wantEqual(t, "the number of names for "+field.Name, value.Int(), 1)
	}
}
