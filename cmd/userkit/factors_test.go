//go:build unix

package main

import (
	"crypto/hmac"
	"crypto/sha1"
	"encoding/base32"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/userkit/userkit/internal/passkeytest"
	"github.com/userkit/userkit/internal/pgtest"
)

// An app is an authenticator app that a user has set up.
type app struct {
	t             *testing.T
	seed          []byte
	lastStep      int64
	recoveryCodes []string
}

// addApp sets up TOTP for the client's user.
func (c client) addApp() *app {
	c.test.Helper()
	seed, err := base32.StdEncoding.WithPadding(base32.NoPadding).DecodeString(c.post(201, "/api/users/me/totp", fields{}).Secret)
	must(c.test, err)
	a := &app{t: c.test, seed: seed}
	a.recoveryCodes = c.post(200, "/api/users/me/totp/confirm", fields{"code": a.code()}).RecoveryCodes
	return a
}

// code returns a code that has not been used. The server accepts the next period's
// too, so only a third code within a minute has to wait.
func (a *app) code() string {
	const period = 30
	a.lastStep = max(a.lastStep+1, time.Now().Unix()/period)
	eventually(a.t, "the next code", func() bool { return a.lastStep <= time.Now().Unix()/period+1 })
	mac := hmac.New(sha1.New, a.seed)
	mac.Write(binary.BigEndian.AppendUint64(nil, uint64(a.lastStep)))
	sum := mac.Sum(nil)
	return fmt.Sprintf("%06d", binary.BigEndian.Uint32(sum[sum[len(sum)-1]&15:])&(1<<31-1)%1_000_000)
}

// challenge gives the right password of a user who has a second factor.
func (c client) challenge(login, password string) string {
	c.test.Helper()
	refusal := c.post(403, "/api/sessions", fields{"login": login, "password": password})
	wantText(c.test, refusal.body, "second_factor_needed")
	return refusal.Challenge
}

func (c client) answer(status int, challenge, code string) {
	c.test.Helper()
	c.post(status, "/api/sessions", fields{"challenge": challenge, "code": code})
}

// addPasskey registers a passkey for the user of both clients, which may be of different servers.
func addPasskey(begin, finish client, origin string) *passkeytest.Authenticator {
	begin.test.Helper()
	phone := passkeytest.New(origin)
	asked := begin.post(201, "/api/users/me/passkey-challenges", fields{})
	finish.post(201, "/api/users/me/passkeys", fields{"challenge": asked.Challenge, "passkey": phone.Create(begin.test, asked.Options), "name": "Phone"})
	return phone
}

func TestTheKeyMustGoAlongWithABackup(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	s := sh.serve()
	s.want("Secret key     in users.db.key")
	phone := s.admin().addApp()
	s.stop()
	key := strings.TrimSpace(sh.read("users.db.key"))
	s.wantNo(key)
	sh.run(exitOK, "backup", "backup.db").want("must go along", "users.db.key").wantNo(key)
	sh.run(exitOK, "copy", "-from", "users.db", "-to", "copy.db").want("must go along", "users.db.key").wantNo(key)

	code := phone.code()
	keyless := sh.serve("-db", "backup.db")
	keyless.await("a secret key is missing")
	challenge := keyless.challenge("admin", adminPassword)
	if r, err := keyless.try(http.MethodPost, "/api/sessions", fields{"challenge": challenge, "code": code}); err != nil || r.Token != "" {
		t.Errorf("a code without its key gives %d, %v", r.status, err)
	}
	keyless.answer(201, challenge, phone.recoveryCodes[0])

	moved := sh.with(secretKeyVariable+"="+key).serve("-db", "copy.db")
	moved.answer(201, moved.challenge("admin", adminPassword), code)
	wantEqual(t, "a key file was made beside the variable", exists(sh.path("copy.db.key")), false)
}

func TestRotatingTheKey(t *testing.T) {
	t.Parallel()
	onEachBackend(t, func(t *testing.T, db string) {
		sh := newShell(t).with("USERKIT_DB=" + db)
		oldKey, fresh := string(newKey()), string(newKey())
		s := sh.with(secretKeyVariable + "=" + oldKey).serve()
		phone := s.admin().addApp()
		s.stop()

		sh.run(exitUsage, "reseal").want("there is no secret key")
		sh.with(secretKeyVariable+"="+fresh).run(exitFailed, "reseal").want("no key opens 1 secret")
		both := sh.with(secretKeyVariable + "=" + fresh + ", " + oldKey)
		both.run(exitOK, "reseal").want("Sealed 1 secret").wantNo(fresh, oldKey)
		both.run(exitOK, "reseal").want("Sealed 0 secrets")

		s = sh.with(secretKeyVariable + "=" + fresh).serve()
		s.answer(201, s.challenge("admin", adminPassword), phone.code())
	})
}

func TestAFaultyKeyStopsTheServerAndIsNotPrinted(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	for _, key := range []string{"s3cr3t", "czNjcjN0", string(newKey()) + ",s3cr3t", ","} {
		sh.with(secretKeyVariable+"="+key).startServer().wantExit(exitUsage).want(secretKeyVariable, "32 bytes").wantNo("s3cr3t", "czNjcjN0")
		sh.wantFiles()
	}
	sh.write("users.db.key", "s3cr3t")
	sh.startServer().wantExit(exitFailed).want("users.db.key must hold").wantNo("s3cr3t")
	sh.wantFiles("users.db.key")
	must(t, os.Remove(sh.path("users.db.key")))

	sh.serve("-db", "memory:").admin().addApp()
	sh.serve("-db", pgtest.URL(t)).want("authenticator apps are off")
}

func TestRemoveFactors(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	s := sh.serve()
	s.admin().addApp()
	s.challenge("admin", adminPassword)
	s.stop()
	must(t, os.RemoveAll(sh.path("users.db.mail")))

	sh.run(exitFailed, "remove-factors", "nobody").want("nobody in users.db")
	sh.run(exitOK, "remove-factors", "admin@example.com").want("Removed the second factors of admin")
	sh.run(exitOK, "remove-factors", "admin").want("has no second factor")
	s = sh.serve()
	wantText(t, s.admin().get(200, "/api/events?order=desc").body, "remove_factor")
	wantText(t, awaitMail(t, sh.path("users.db.mail"), "admin@example.com"), "removed")
}

func TestPasskeysTakeTheirSiteFromTheAddress(t *testing.T) {
	t.Parallel()
	sh := newShell(t).with("USERKIT_DB=memory:")
	local := sh.serve()
	origin := strings.Replace(local.url, "127.0.0.1", "localhost", 1)
	local.want("work at " + origin)
	admin := local.admin()
	addPasskey(admin, admin, origin)

	admin = sh.serve("-base-url", "https://accounts.acme.example/people", "-passkey-domain", "acme.example",
		"-passkey-origins", "https://app.acme.example").admin()
	var options struct{ RP struct{ ID string } }
	must(t, json.Unmarshal(admin.post(201, "/api/users/me/passkey-challenges", fields{}).Options, &options))
	wantEqual(t, "the passkeys' domain", options.RP.ID, "acme.example")
	addPasskey(admin, admin, "https://app.acme.example")

	sh.serve("-base-url", "http://192.0.2.1").want("Passkeys       off")
	sh.startServer("-passkey-domain", "acme.example").wantExit(exitUsage).want("-passkey-domain")
}

func TestChallengesAndCodesWorkAcrossTwoInstances(t *testing.T) {
	t.Parallel()
	const origin = "https://acme.example"
	sh := newShell(t).with(secretKeyVariable+"="+string(newKey()), "USERKIT_DB="+pgtest.URL(t))
	flags := []string{"-base-url", origin, "-mail-dir", "mail", "-sign-in-codes"}
	p := pair{servers: [2]server{sh.serve(flags...), sh.serve(flags...)}}
	one, other := p.on(t, 0), p.on(t, 1)
	admin := one.admin()
	for _, name := range []string{"ann", "bob", "cat"} {
		admin.create(name, fields{"password": somePassword, "email_verified": true})
	}

	phone := one.as(one.signIn("ann", somePassword)).addApp()
	challenges := []string{other.challenge("ann", somePassword), one.challenge("ann", somePassword)}
	for _, code := range []string{phone.code(), phone.recoveryCodes[0]} {
		wantStatuses(t, p.race(t, 2, func(c client, i int) (reply, error) {
			return c.try(http.MethodPost, "/api/sessions", fields{"challenge": challenges[i], "code": code})
		}), map[int]int{201: 1, 401: 1})
		challenges = []string{other.challenge("ann", somePassword), one.challenge("ann", somePassword)}
	}

	bob := one.signIn("bob", somePassword)
	key := addPasskey(one.as(bob), other.as(bob), origin)
	for _, body := range []fields{{}, {"challenge": other.challenge("bob", somePassword)}} {
		asked := one.post(201, "/api/passkey-challenges", body)
		proof := fields{"challenge": asked.Challenge, "passkey": key.Get(t, asked.Options)}
		wantText(t, other.post(201, "/api/sessions", proof).body, `"bob"`)
		one.post(401, "/api/sessions", proof)
	}

	challenge := one.post(202, "/api/sign-in-codes", fields{"login": "cat"}).Challenge
	code := find(t, awaitMail(t, sh.path("mail"), "cat@example.org"), `(?m)^(\d{6})\r?$`)
	other.answer(201, challenge, code)
	one.answer(401, challenge, code)
}

func TestRequiringASecondFactor(t *testing.T) {
	t.Parallel()
	s := newShell(t).serve("-db", "memory:", "-require-second-factor", "list_users", "-open-registration")
	s.post(201, "/api/registrations", fields{"username": "ann", "password": somePassword})
	s.as(s.signIn("ann", somePassword)).get(200, "/api/users/me")
	admin := s.admin()
	admin.get(403, "/api/users")
	admin.addApp()
	admin.wantTotal("", 2)
}

func TestHardened(t *testing.T) {
	t.Parallel()
	t.Run("the first administrator has no default name, and chooses the password", func(t *testing.T) {
		sh := newShell(t).with(adminPasswordVariable+"=", "USERKIT_HARDENED=true")
		s := sh.serve()
		name, token := find(t, s.output(), `Username +(admin-\w{8})`), find(t, s.output(), `/accept-invitation\?token=(\S+)`)
		s.post(204, "/api/password-resets/confirm", fields{"token": token, "new_password": somePassword})
		admin := s.as(s.signIn(name, somePassword))
		admin.get(403, "/api/users")
		admin.addApp()
		admin.wantTotal("", 1)
		sh.pipe(somePassword+"!\n", exitOK, "passwd", name)
		sh.pipe("username\nann\n", exitOK, "import", "-")
	})
	t.Run("a given password keeps the default name, with a warning", func(t *testing.T) {
		s := newShell(t).serve("-db", "memory:", "-hardened")
		s.await("ASVS 6.3.2")
		s.admin().get(403, "/api/users")
	})
	t.Run("settings that contradict it are refused", func(t *testing.T) {
		sh := newShell(t)
		sh.startServer("-hardened", "-insecure-weak-passwords").wantExit(exitUsage).want("-hardened")
		sh.startServer("-hardened", "-db", "postgres://127.0.0.1:1/users", "-base-url", "http://192.0.2.1").wantExit(exitUsage).
			want("-hardened", secretKeyVariable, "-base-url").wantNo("Config.")
		sh.wantFiles()
	})
}
