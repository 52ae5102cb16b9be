//go:build unix

package main

import (
	"encoding/json"
	"net/http"
	"reflect"
	"strings"
	"testing"

	"github.com/userkit/userkit/users"
)

func TestEachDialectIsMountedBesideTheAPI(t *testing.T) {
	t.Parallel()
	for name, paths := range map[string][]string{
		"wordpress":  {"/wp-json/wp/v2/users/me"},
		"wordpress6": {"/wp-json/wp/v2/users/me"},
		"plone":      {"/plone/@users/admin"},
		"o2r":        {"/api/v1/user"},
		"finalstore": {"/api/users.json", "/api/users/1.json"},
	} {
		t.Run(name, func(t *testing.T) {
			sh := newShell(t)
			s := sh.serve("-compat", name)
			admin := basic(s.client).withHeader("Accept", "application/json")
			for _, path := range append(paths, "/api/users/me") {
				wantEqual(t, path+" is JSON", json.Valid([]byte(admin.get(200, path).body)), true)
			}
			s.get(200, "/healthz")
			switch home := s.get(302, "/"); name {
			case "wordpress", "wordpress6":
				me := admin.get(200, "/wp-json/wp/v2/users/me?context=edit").body
				wantEqual(t, "the date has an offset", strings.Contains(me, "+00:00"), name == "wordpress6")
				wantText(t, home.header.Get("Link"), s.url+"/wp-json")
				wantText(t, s.call(200, http.MethodHead, "/", nil).header.Get("Link"), s.url+"/wp-json")
				s.get(200, "/wp-json")
			case "finalstore":
				s.call(401, http.MethodPut, "/users/1.json", fields{})
			}
			s.stop()
			sh.serve("-compat", name).wantNo("warning", "Created")
		})
	}
}

func TestAFlagThatIsNotGivenLeavesThePresetAlone(t *testing.T) {
	preset := users.Config{
		OpenRegistration: true, VerifyEmail: true, EmailLogin: true, Guests: true,
		Password: users.PasswordPolicy{MinLength: 15}, Lifetimes: users.Lifetimes{Events: 1},
	}
	configure := func(args ...string) users.Config {
		f := newFlags()
		s := defineServe(f)
		_, err := f.parse(args)
		must(t, err)
		s.dialect.preset = func() users.Config { return preset }
		return s.config()
	}
	if got := configure(); !reflect.DeepEqual(got, preset) {
		t.Errorf("with no flags: got %+v, want the preset", got)
	}
	t.Setenv("USERKIT_GUESTS", "false")
	t.Setenv("USERKIT_VERIFY_EMAIL", "true")
	got := configure("-open-registration=false", "-verify-email=false", "-email-login=false", "-min-password=9", "-event-retention=0")
	if want := (users.Config{Password: users.PasswordPolicy{MinLength: 9}}); !reflect.DeepEqual(got, want) {
		t.Errorf("with every flag: got %+v, want %+v", got, want)
	}
}

func TestADatabaseOfAnotherPreset(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	const blog = "user_login,user_email,role\nann,ann@example.org,Administrator\nbob,bob@example.org,editor\n"
	sh.pipe(blog, exitFailed, "import", "-from", "other", "-").want("no role", "-compat")
	sh.pipe(blog, exitOK, "import", "-dry-run", "-").want("give -compat wordpress")
	sh.pipe(blog, exitOK, "import", "-compat", "wordpress", "-")

	sh.startServer().wantExit(exitFailed).want("-compat wordpress", "-compat none")
	sh.pipe("username\ncat\n", exitFailed, "import", "-").want("-compat wordpress")
	sh.run(exitFailed, "export", "-capabilities", "edit_posts").want("-compat wordpress")
	sh.pipe(somePassword, exitOK, "passwd", "ann")
	wantEqual(t, "the export without the preset", sh.run(exitOK, "export").output(), sh.run(exitOK, "export", "-compat", "wordpress").output())

	s := sh.serve("-compat", "wordpress")
	s.wantNo("warning", "Created")
	s.as(s.signIn("ann", somePassword)).wantTotal("", 2)
	s.stop()
	sh.serve("-compat", "none").want("warning", "Created")
}

func TestADefaultDatabaseUnderAPreset(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	sh.serve().stop()
	sh.serve("-compat", "wordpress").await("belongs to -compat none")
}
