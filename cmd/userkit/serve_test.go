//go:build unix

package main

import (
	"context"
	"encoding/base64"
	"errors"
	"io"
	"net"
	"net/http"
	"os/exec"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/emersion/go-smtp"

	"github.com/userkit/userkit/users"
)

// curl runs the line that the server printed, as it stands, and returns the answer.
func (sh shell) curl(s server) string {
	sh.t.Helper()
	if _, err := exec.LookPath("curl"); err != nil {
		sh.t.Skip("install curl to run this test")
	}
	line := find(sh.t, s.stdout.String(), `(?m)^ +(curl .*)$`)
	return start(sh.t, sh.program("sh", "-c", line)).wantExit(0).stdout.String()
}

func TestServeFromNothingAndAfterARestart(t *testing.T) {
	t.Parallel()
	sh := newShell(t).with(adminPasswordVariable + "=")
	first := sh.serve()
	password := find(t, first.output(), `Password +(\S+)`)
	token := find(t, sh.curl(first), `"token": ?"([^"]+)"`)
	admin := first.as(token)
	wantText(t, admin.get(200, "/api/users/1?context=edit").body, `"admin@example.com"`, `"email_verified":true`, `["admin"]`)

	ann := admin.create("ann", fields{"password": somePassword})
	bob, cat, dan := admin.create("bob", nil), admin.create("cat", nil), admin.create("dan", nil)
	admin.wantTotal("", 5)
	admin.call(200, http.MethodPatch, ann.path(), fields{"name": "Ann Émery"})
	admin.call(202, http.MethodDelete, bob.path(), nil)
	admin.call(200, http.MethodPost, bob.path()+"/restore", nil)
	admin.call(202, http.MethodDelete, cat.path(), nil)
	admin.call(200, http.MethodDelete, dan.path()+"?force=true", nil)
	first.stop()
	sh.wantFiles("users.db", "users.db.key")
	sh.wantPrivate("users.db")
	sh.wantPrivate("users.db.key")

	second := sh.serve()
	second.wantNo(password, "Password", "Created")
	wantText(t, sh.curl(second), `"ok"`)
	admin = second.as(token)
	admin.wantTotal("", 3)
	admin.wantTotal("search=emery", 1)
	admin.wantTotal("status=trashed", 1)
	admin.get(404, dan.path())
	second.signIn("ann", somePassword)
	second.signIn("admin", password)

	wantEqual(t, "where / leads", second.get(302, "/").header.Get("Location"), "/account/")
	toSignIn, err := second.try(http.MethodGet, strings.TrimPrefix(find(t, second.output(), `Console +(\S+)`), second.url), nil)
	must(t, err)
	wantText(t, second.get(200, strings.TrimPrefix(toSignIn.header.Get("Location"), second.url)).body, `type="password"`)
}

func TestFirstAdministrator(t *testing.T) {
	t.Parallel()
	t.Run("the variable's password is used and not printed", func(t *testing.T) {
		sh := newShell(t)
		s := sh.serve("-db", "memory:")
		wantText(t, sh.curl(s), `"token"`)
		s.wantNo(adminPassword)
	})
	t.Run("a weak one is refused", func(t *testing.T) {
		newShell(t).with(adminPasswordVariable+"=tiny").startServer().wantExit(exitUsage).
			want(adminPasswordVariable, "8").wantNo("tiny")
	})
	t.Run("a random one meets the policy", func(t *testing.T) {
		s := newShell(t).with(adminPasswordVariable+"=").serve("-min-password", "60")
		s.signIn("admin", find(t, s.output(), `Password +(\S{60}) `))
	})
	t.Run("a taken name or email is passed over", func(t *testing.T) {
		sh := newShell(t)
		sh.pipe("username,email\nAdmin,a@example.org\nbob,admin2@example.com\n", exitOK, "import", "-")
		s := sh.serve()
		s.want("is taken", "login=admin3")
		s.as(s.signIn("admin3", adminPassword)).wantTotal("roles=admin", 1)
	})
	t.Run("the variables give the name and the email", func(t *testing.T) {
		sh := newShell(t).with(adminUsernameVariable+"=Ann O'Neil", adminEmailVariable+"=ann@acme.example")
		s := sh.serve("-db", "memory:")
		admin := s.as(find(t, sh.curl(s), `"token": ?"([^"]+)"`))
		wantText(t, admin.get(200, "/api/users/me?context=edit").body, `Neil"`, `"ann@acme.example"`)
		admin.create("admin", fields{"email": "admin@example.com"})
	})
	t.Run("a chosen name or email that is taken or faulty is refused", func(t *testing.T) {
		sh := newShell(t)
		sh.pipe("username,email\nann,admin@example.com\n", exitOK, "import", "-")
		sh.with(adminUsernameVariable + "=ANN").startServer().wantExit(exitUsage).want(adminUsernameVariable)
		sh.with(adminEmailVariable + "=admin@example.com").startServer().wantExit(exitUsage).want(adminEmailVariable)
		sh.with(adminEmailVariable + "=nobody").startServer().wantExit(exitUsage).want(adminEmailVariable)
		sh.with(adminUsernameVariable+"=root").serve().signIn("admin2@example.com", adminPassword)
	})
	t.Run("nothing is created if the port is taken", func(t *testing.T) {
		sh, taken := newShell(t), loopback(t)
		sh.run(exitFailed, "serve", "-addr", taken.Addr().String()).want("already in use", "-addr")
		sh.wantFiles()
	})
	t.Run("the password is shown even if listening fails", func(t *testing.T) {
		sh := newShell(t).with(adminPasswordVariable + "=")
		failed := sh.run(exitFailed, "serve", "-addr", "127.0.0.1:99999").want("-addr")
		sh.serve().signIn("admin", find(t, failed.output(), `Password +(\S+)`))
	})
	t.Run("the password is shown before the port accepts", func(t *testing.T) {
		sh, free := newShell(t).with(adminPasswordVariable+"="), loopback(t)
		addr := free.Addr().String()
		must(t, free.Close())
		// Unlike a pipe, a file has the text as soon as it is written.
		p := start(t, sh.program("sh", append([]string{"-c", `exec "$@" >output`, "sh"}, sh.command("serve", "-addr", addr).Args...)...))
		eventually(t, "the port to accept", func() bool {
			conn, err := net.Dial("tcp", addr)
			return err == nil && conn.Close() == nil || !p.running()
		})
		wantText(t, sh.read("output")+p.output(), "not shown again")
	})
}

func loopback(t *testing.T) net.Listener {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { listener.Close() })
	return listener
}

func basic(c client) client {
	return c.withHeader("Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte("admin:"+adminPassword)))
}

func TestServeIsClosedByDefault(t *testing.T) {
	t.Parallel()
	s := newShell(t).serve()
	basic(s.client).get(401, "/api/users/me")
	s.get(404, "/wp-json/wp/v2/users")
	for path, body := range map[string]fields{"/api/guests": {}, "/api/registrations": {"username": "ann", "password": somePassword}} {
		s.post(403, path, body)
	}
	stranger := s.withHeader("X-Forwarded-For", "203.0.113.7").withHeader("Origin", "https://app.example.org")
	wantEqual(t, "the allowed origin", stranger.get(401, "/api/users").header.Get("Access-Control-Allow-Origin"), "")
	token := s.withHeader("X-Forwarded-For", "203.0.113.7").signIn("admin", adminPassword)
	wantText(t, s.as(token).get(200, "/api/users/me/sessions").body, `"127.0.0.1"`)
}

func TestTheCookiesNameAndDomain(t *testing.T) {
	t.Parallel()
	s := newShell(t).serve("-db", "memory:", "-base-url", "https://accounts.acme.example", "-cookie-name", "acme", "-cookie-domain", "acme.example")
	signedIn := s.post(201, "/api/sessions", fields{"login": "admin", "password": adminPassword})
	wantText(t, signedIn.header.Get("Set-Cookie"), "acme="+signedIn.Token, "Domain=acme.example")
	s.withHeader("Cookie", "acme="+signedIn.Token).get(200, "/account/profile")
}

func TestWeakPasswordsNeedTheirFlag(t *testing.T) {
	t.Parallel()
	s := newShell(t).with(adminPasswordVariable+"=secret").serve("-db", "memory:", "-insecure-weak-passwords")
	s.await("warning: -insecure-weak-passwords")
	s.as(s.signIn("admin", "secret")).create("ann", fields{"password": "YYYYY"})
}

func TestImpersonationNeedsItsFlag(t *testing.T) {
	t.Parallel()
	for flag, status := range map[string]int{"-impersonation": 201, "-impersonation=false": 403} {
		admin := newShell(t).serve("-db", "memory:", flag).admin()
		admin.post(status, admin.create("ann", nil).path()+"/impersonations", fields{"reason": "ticket 7"})
	}
}

func TestStatisticsHaveAnAddressOfTheirOwn(t *testing.T) {
	t.Parallel()
	s := newShell(t).serve("-db", "memory:", "-stats-addr", "127.0.0.1:0")
	s.admin()
	private := s.client
	private.url = find(t, s.output(), `Statistics +(\S+)`)
	wantText(t, private.get(200, "/").body, `"success":1`)
	s.stop()
}

func TestLanguagesAreOn(t *testing.T) {
	t.Parallel()
	sh := newShell(t).with("USERKIT_DB=memory:")
	signInPage := func(args ...string) string {
		return sh.serve(args...).withHeader("Accept-Language", "de").get(200, "/account/sign-in").body
	}
	wantText(t, signInPage(), `lang="de"`)
	wantText(t, signInPage("-languages", "en,fr"), `lang="en"`)
	sh.write("de.json", `{"Sign in": "Hereinspaziert"}`)
	wantText(t, signInPage("-messages", "."), "Hereinspaziert")
}

func TestServeFlagsAndVariables(t *testing.T) {
	t.Parallel()
	sh := newShell(t).with("USERKIT_OPEN_REGISTRATION=true", "USERKIT_GUESTS=1", "USERKIT_MIN_PASSWORD=100",
		"USERKIT_SITE_NAME=Acme Club", "USERKIT_SMTP=smtp://127.0.0.1:1", "USERKIT_TRUSTED_PROXIES=10.0.0.0/8, 127.0.0.1")
	s := sh.serve("-min-password", "19", "-verify-email", "-email-login", "-mail-dir", "out", "-mail-from", "hello@acme.example",
		"-base-url", "https://acme.example/people/", "-allowed-origins", "https://app.acme.example")

	s.post(201, "/api/guests", fields{})
	wantText(t, s.post(400, "/api/registrations", fields{"email": "ann@example.org", "password": somePassword}).body, "19")
	s.post(202, "/api/registrations", fields{"email": "ann@example.org", "password": somePassword + "!"})
	wantText(t, awaitMail(t, sh.path("out"), "ann@example.org"), "hello@acme.example", "Acme Club", "https://acme.example/people/account/confirm-email?token=")

	admin := s.withHeader("X-Forwarded-For", "203.0.113.7").admin()
	wantText(t, admin.get(200, "/api/users/me/sessions").body, `"203.0.113.7"`)
	wantText(t, admin.get(200, "/api/users?search=ann").body, `"username":"ann@example.org"`)
	wantText(t, admin.create("bob", nil).header.Get("Location"), "https://acme.example/people/api/users/")
	allowed := admin.withHeader("Origin", "https://app.acme.example").get(200, "/api/users").header.Get("Access-Control-Allow-Origin")
	wantEqual(t, "the allowed origin", allowed, "https://app.acme.example")
	wantEqual(t, "where / leads", s.get(302, "/").header.Get("Location"), "https://acme.example/people/account/")
}

func requestReset(s server) { s.post(202, "/api/password-resets", fields{"login": "admin"}) }

func TestMailFallsBackToAFolder(t *testing.T) {
	t.Parallel()
	t.Run("beside the database", func(t *testing.T) {
		sh := newShell(t)
		s := sh.serve("-db", "site.db")
		s.want("written to site.db.mail")
		requestReset(s)
		wantText(t, awaitMail(t, sh.path("site.db.mail"), "admin@example.com"), s.url+"/account/reset-password?token=")
		sh.wantPrivate("site.db.mail")
	})
	t.Run("a temporary one stays only if it is used", func(t *testing.T) {
		sh := newShell(t)
		sh.serve("-db", "memory:").stop()
		sh.wantFiles()

		s := sh.serve("-db", "memory:")
		requestReset(s)
		s.stop()
		wantText(t, awaitMail(t, find(t, s.output(), `written to (\S+)`), "admin@example.com"), "token=")
	})
}

// A slowRelay is an SMTP session that holds each mail until it is let through.
type slowRelay struct {
	arrived  transcript
	released chan struct{}
}

func (*slowRelay) Mail(string, *smtp.MailOptions) error { return nil }
func (*slowRelay) Rcpt(string, *smtp.RcptOptions) error { return nil }
func (*slowRelay) Reset()                               {}
func (*slowRelay) Logout() error                        { return nil }

func (r *slowRelay) Data(mail io.Reader) error {
	_, err := io.Copy(&r.arrived, mail)
	<-r.released
	return err
}

func TestShutdownWaitsForMail(t *testing.T) {
	t.Parallel()
	relay, listener := &slowRelay{released: make(chan struct{})}, loopback(t)
	defer close(relay.released)
	go smtp.NewServer(smtp.BackendFunc(func(*smtp.Conn) (smtp.Session, error) { return relay, nil })).Serve(listener) //nolint:errcheck // it ends with the listener
	begin := func() server {
		s := newShell(t).serve("-smtp", "smtp://"+listener.Addr().String(), "-mail-from", "hello@acme.example")
		before := strings.Count(relay.arrived.String(), "Subject:")
		requestReset(s)
		eventually(t, "the mail", func() bool { return strings.Count(relay.arrived.String(), "Subject:") > before })
		s.signal(syscall.SIGTERM).await("stopping")
		eventually(t, "the port to close", func() bool {
			_, err := s.try(http.MethodGet, "/healthz", nil)
			return errors.Is(err, syscall.ECONNREFUSED)
		})
		select {
		case <-s.ended:
			t.Fatalf("the server ended with a mail under way:\n%s", s.output())
		case <-time.After(300 * time.Millisecond):
		}
		return s
	}

	patient := begin()
	relay.released <- struct{}{}
	patient.wantExit(exitOK).wantNo("ERROR")

	const killedBySignal = -1
	begin().signal(syscall.SIGTERM).wantExit(killedBySignal)
}

func TestMailOutlivesAnOutageAndARestart(t *testing.T) {
	t.Parallel()
	var (
		up        atomic.Bool
		greetings transcript
	)
	relay, listener := &slowRelay{released: make(chan struct{})}, loopback(t)
	close(relay.released)
	backend := smtp.BackendFunc(func(conn *smtp.Conn) (smtp.Session, error) {
		if _, _ = io.WriteString(&greetings, conn.Hostname()); !up.Load() {
			return nil, &smtp.SMTPError{Code: 421, Message: "try later"}
		}
		return relay, nil
	})
	go smtp.NewServer(backend).Serve(listener) //nolint:errcheck // it ends with the listener
	sh := newShell(t).with("USERKIT_SMTP=smtp://"+listener.Addr().String()+"?hello=mail.acme.example", "USERKIT_MAIL_FROM=hello@acme.example")
	first := sh.serve()
	requestReset(first)
	first.await("a mail was not sent")
	first.stop()
	wantText(t, greetings.String(), "mail.acme.example")

	up.Store(true)
	sh.serve()
	eventually(t, "the mail", func() bool { return strings.Contains(relay.arrived.String(), "admin@example.com") })
}

func TestShutdownFinishesRequests(t *testing.T) {
	t.Parallel()
	s := newShell(t).serve()
	conn, err := net.Dial("tcp", strings.TrimPrefix(s.url, "http://"))
	must(t, err)
	defer conn.Close()
	var answer transcript
	go io.Copy(&answer, conn) //nolint:errcheck // the test waits for what it copies
	const body = `{"login":"admin","password":"wrong"}`
	_, err = io.WriteString(conn, "POST /api/sessions HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"+
		"Expect: 100-continue\r\nContent-Length: "+number(len(body))+"\r\n\r\n")
	must(t, err)
	eventually(t, "the handler to start", func() bool { return strings.Contains(answer.String(), "100 Continue") })

	s.signal(syscall.SIGTERM).await("stopping")
	_, err = io.WriteString(conn, body)
	must(t, err)
	eventually(t, "the answer", func() bool { return strings.Contains(answer.String(), "401 Unauthorized") })
	s.wantExit(exitOK)
}

func TestServeSweepsAsItStarts(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	longAgo := users.Config{Now: func() time.Time { return time.Now().AddDate(0, 0, -100) }}
	inspect(t, sh.path("users.db"), longAgo, func(ctx context.Context, svc *users.Service) { trashOne(ctx, t, svc) })

	s := sh.serve()
	s.await("trashed=1")
	token := s.signIn("admin", adminPassword)
	s.as(token).wantTotal("status=trashed", 0)
	wantText(t, s.as(token).get(200, "/api/events").body, `"trash"`)
	s.stop()

	admin := sh.serve("-event-retention", "90d").as(token)
	eventually(t, "old events to go", func() bool { return !strings.Contains(admin.get(200, "/api/events").body, `"trash"`) })
	wantText(t, admin.get(200, "/api/events").body, `"erase"`)
}

func trashOne(ctx context.Context, t *testing.T, svc *users.Service) {
	ann, err := svc.Create(ctx, users.System, users.NewUser{Username: "ann"})
	must(t, err)
	_, err = svc.Delete(ctx, users.System, users.ByID(ann.ID), users.DeleteOptions{})
	must(t, err)
}
