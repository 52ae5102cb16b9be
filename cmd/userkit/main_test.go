//go:build unix

package main

import (
	"flag"
	"net/url"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/internal/pgtest"
)

func TestHelpAndTheManualCoverEveryFlag(t *testing.T) {
	t.Parallel()
	manual, err := os.ReadFile("../../docs/command.md")
	must(t, err)
	sh := newShell(t)
	summary := sh.run(exitOK, "help").stdout.String()
	wantEqual(t, "the output with no command", sh.run(exitUsage).stderr.String(), summary)
	for _, c := range commands {
		wantText(t, summary, "\n  "+c.name+" ")
		help := sh.run(exitOK, c.name, "-h").stdout.String()
		wantEqual(t, "help "+c.name, sh.run(exitOK, "help", c.name).stdout.String(), help)
		f := newFlags()
		c.define(f)
		f.VisitAll(func(one *flag.Flag) {
			wantText(t, help, "\n  -"+one.Name, f.variableOf(one.Name))
			for _, name := range []string{"`-" + one.Name, f.variableOf(one.Name)} {
				if !strings.Contains(string(manual), name) {
					t.Errorf("the manual lacks %s", name)
				}
			}
		})
	}
	sh.run(exitOK, "--version").want("userkit ", runtime.Version())
}

func TestMistakesAreNamedAndCreateNothing(t *testing.T) {
	t.Parallel()
	const serve = "serve -addr 127.0.0.1:0 "
	sh := newShell(t)
	for _, test := range []struct {
		args, variable string
		code           int
		want           string
	}{
		{args: "sreve", code: exitUsage, want: `"sreve" is not a command`},
		{args: serve + "-port 80", code: exitUsage, want: "unknown flag -port"},
		{args: serve + "-guests false", code: exitUsage, want: "-name=value"},
		{args: "serve -addr 8080", code: exitUsage, want: "HOST:PORT"},
		{args: serve + "-compat drupal", code: exitUsage, want: "wordpress, plone, o2r, finalstore"},
		{args: serve + "-min-password 0", code: exitUsage, want: "from 1 to 256"},
		{args: serve + "-base-url example.org", code: exitUsage, want: "-base-url is"},
		{args: serve + "-allowed-origins *", code: exitUsage, want: "-allowed-origins has"},
		{args: serve + "-allowed-origins capacitor://localhost -return-origins app", code: exitUsage, want: "serve: -return-origins"},
		{args: serve + "-cookie-name a;b", code: exitUsage, want: "-cookie-name"},
		{args: serve + "-cookie-domain https://example.org", code: exitUsage, want: "-cookie-domain"},
		{args: serve + "-trusted-proxies proxy", code: exitUsage, want: "10.0.0.0/8"},
		{args: serve + "-session-lifetime 31d", code: exitUsage, want: "-session-lifetime is 744h0m0s; the most is 30 days"},
		{args: serve + "-session-idle 1m", code: exitUsage, want: "-session-idle is 1m0s; the least is 2 minutes"},
		{args: serve + "-trash-retention 0", code: exitUsage, want: "above 0"},
		{args: serve + "-limits signups=5", code: exitUsage, want: "sign_in_starts, sign_ups"},
		{args: serve + "-limits guests=0", code: exitUsage, want: "guests=N"},
		{args: serve + "-event-retention soon", code: exitUsage, want: "90d"},
		{args: serve + "-smtp smtp://127.0.0.1:1 -mail-dir out", code: exitUsage, want: "only one"},
		{args: serve + "-smtp smtp://127.0.0.1:1", code: exitUsage, want: "-mail-from"},
		{args: serve + "-mail-from nobody", code: exitFailed, want: "-mail-from"},
		{args: serve + "-db nowhere/users.db", code: exitFailed, want: "the folder of nowhere/users.db doesn't exist"},
		{args: serve + "-db mysql://127.0.0.1:1/users", code: exitFailed, want: "unknown scheme"},
		{args: serve, variable: "USERKIT_GUESTS=maybe", code: exitUsage, want: "USERKIT_GUESTS: want true or false"},
		{args: "import", code: exitUsage, want: "FILE is missing"},
		{args: "import a.csv b.csv", code: exitUsage, want: "give one FILE"},
		{args: "import a.csv", code: exitFailed, want: "a.csv can't be read"},
		{args: "import .", code: exitFailed, want: "is a folder"},
		{args: "import - -existing merge", code: exitUsage, want: "-existing must be"},
		{args: "import - -date-order dym", code: exitUsage, want: "-date-order must be"},
		{args: "import - -db memory:", code: exitUsage, want: "would be lost"},
		{args: "export", code: exitFailed, want: "there is no database at users.db"},
		{args: "export", variable: "USERKIT_DB=sqlite:other.db", code: exitFailed, want: "there is no database at other.db"},
		{args: "export -db flag.db", variable: "USERKIT_DB=other.db", code: exitFailed, want: "there is no database at flag.db"},
		{args: "passwd ann", code: exitFailed, want: "there is no database"},
		{args: "backup backup.db", code: exitFailed, want: "there is no database"},
		{args: "backup backup.db -db postgres://127.0.0.1:1/users", code: exitUsage, want: "pg_dump"},
		{args: "copy -from users.db -to copy.db", code: exitFailed, want: "there is no database"},
		{args: "copy -from users.db", code: exitUsage, want: "both -from and -to"},
	} {
		sh.with(strings.Fields(test.variable)...).pipe("username\nann\n", test.code, strings.Fields(test.args)...).want(test.want)
		sh.wantFiles()
	}
}

func TestNoPasswordOfAURLIsPrinted(t *testing.T) {
	t.Parallel()
	const (
		secret = "s3cr3t"
		closed = "postgres://app:" + secret + "@127.0.0.1:1/users"
		relay  = "smtp://app:" + secret + "@127.0.0.1:1"
	)
	sh := newShell(t).with("USERKIT_ADDR=127.0.0.1:0")
	sh.with("USERKIT_DB="+closed, "USERKIT_SMTP="+relay).run(exitOK, "serve", "-h").wantNo(secret, adminPassword)
	for _, test := range []struct {
		code int
		args []string
	}{
		{exitFailed, []string{"serve", "-db", closed}},
		{exitFailed, []string{"export", "-db", "host=127.0.0.1 port=1 password=" + secret}},
		{exitFailed, []string{"copy", "-from", closed + "?sslmode=wrong", "-to", "copy.db"}},
		{exitFailed, []string{"backup", closed}},
		{exitFailed, []string{"import", closed}},
		{exitUsage, []string{"serve", "-smtp", relay + "/%"}},
		{exitUsage, []string{"serve", "-compat", closed}},
		{exitUsage, []string{"serve", closed}},
		{exitUsage, []string{"serve", "postgres://127.0.0.1:1/users?password=" + secret}},
		{exitUsage, []string{closed}},
	} {
		sh.run(test.code, test.args...).wantNo(secret)
	}

	pg, password := withPassword(t, pgtest.URL(t), secret)
	s := sh.serve("-db", pg, "-smtp", relay, "-mail-from", "hello@acme.example")
	s.want("Database       postgres", "sent through 127.0.0.1:1").wantNo(password+"@", secret)
	sh.pipe("username\nann\n", exitOK, "import", "-db", pg, "-").wantNo(password + "@")
	sh.run(exitOK, "copy", "-from", pg, "-to", "copy.db").wantNo(password + "@")
}

// withPassword gives a URL a password unless it has one, and returns that too.
func withPassword(t *testing.T, address, fallback string) (changed, password string) {
	parsed, err := url.Parse(address)
	must(t, err)
	if password, ok := parsed.User.Password(); ok {
		return address, password
	}
	parsed.User = url.UserPassword(parsed.User.Username(), fallback)
	return parsed.String(), fallback
}

func TestParsePeriod(t *testing.T) {
	for text, want := range map[string]time.Duration{"90d": 90 * 24 * time.Hour, "12h": 12 * time.Hour, "0": 0} {
		got, err := parsePeriod(text)
		must(t, err)
		wantEqual(t, text, got, want)
	}
	for _, text := range []string{"", "d", "90", "-1d", "-1h", "999999d"} {
		if got, err := parsePeriod(text); err == nil {
			t.Errorf("%q was read as %v", text, got)
		}
	}
}

func TestNumber(t *testing.T) {
	for n, want := range map[int]string{0: "0", 999: "999", 1000: "1,000", 1_002_030: "1,002,030"} {
		wantEqual(t, "the number", number(n), want)
	}
}
