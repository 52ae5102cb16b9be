package ui

import (
	"testing"
	"time"

	"github.com/userkit/userkit/i18n"
)

func TestWording(t *testing.T) {
	now := time.Date(2030, 6, 1, 12, 0, 0, 0, time.UTC)
	f := formatter{i18n.English()}
	for _, c := range []struct{ got, want string }{
		{initials("ann de la Cruz"), "AC"},
		{initials("(émile)"), "É"},
		{initials("李 小龍"), "李小"},
		{initials("🙂"), "?"},
		{f.lang.Number(999), "999"},
		{f.lang.Number(1_002_030), "1,002,030"},
		{f.since(now, now.Add(-time.Minute)), "Just now"},
		{f.since(now, now.Add(-90*time.Minute)), "1 hour ago"},
		{f.since(now, now.Add(-3*Day)), "3 days ago"},
		{f.since(now, now.Add(-31*Day)), "1 May 2030"},
		{f.device("Mozilla/5.0 (Windows NT 10.0) Chrome/140.0 Safari/537.36 Edg/140.0"), "Edge on Windows"},
		{f.device("Mozilla/5.0 (Linux; Android 10) Chrome/140.0 Mobile Safari/537.36"), "Chrome on Android"},
		{f.device("curl/8.5.0"), "curl/8.5.0"},
		{f.device(""), "Unknown device"},
	} {
		if c.got != c.want {
			t.Errorf("got %q, want %q", c.got, c.want)
		}
	}
}
