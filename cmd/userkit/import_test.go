//go:build unix

package main

import (
	"encoding/base32"
	"errors"
	"os"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sync/errgroup"
)

const djangoUsers = `[{"model": "auth.user", "pk": 1, "fields": {"username": "ann", "email": "ann@example.org", "password": "",
	"first_name": "Ann", "last_name": "Berg", "is_superuser": true, "is_staff": true, "is_active": true, "date_joined": "2020-01-02T03:04:05Z"}},
{"model": "auth.user", "pk": 2, "fields": {"username": "bob", "email": "bob@example.org", "password": "",
	"first_name": "", "last_name": "", "is_superuser": false, "is_staff": false, "is_active": false, "date_joined": "2020-01-02T03:04:05Z"}}]`

func TestImportSaysWhichSystemItTookTheFileFor(t *testing.T) {
	t.Parallel()
	sh := newShell(t).with("USERKIT_FROM=users.db") // that of copy
	sh.pipe(djangoUsers, exitOK, "import", "-dry-run", "-").
		want("export of Django", "date_joined", "registered_at", "Ann Berg", "disabled", "Of 2 users: 1 barred", "set -admin-role")
	sh.pipe(djangoUsers, exitUsage, "import", "-from", "nowhere", "-").want("-from", "django")
	sh.pipe(djangoUsers, exitUsage, "import", "-admin-role", "king", "-").want("-admin-role")
	sh.pipe(djangoUsers, exitFailed, "import", "-hash-config", "s3cr3t", "-").want("-hash-config").wantNo("s3cr3t")
	sh.pipe(strings.Replace(djangoUsers, "ann@", "ann at ", 1), exitFailed, "import", "-").want("export of Django", "email")
	sh.wantFiles()

	sh.pipe(djangoUsers, exitOK, "import", "-from", "django", "-admin-role", "admin", "-").want("export of Django", "2 users created")
	sh.run(exitOK, "export", "-roles", "admin").want("ann").wantNo("bob")
}

func TestImportMapsColumnsAndRoles(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	const staff = "Kennung,a=b,role,Schuh,Notiz\nann,Ann B,Chef,38,private\n"
	sh.write("userkit.toml", "column = ['Kennung=username', 'a=b=name', 'Notiz=']\n")
	sh.pipe(staff, exitOK, "import", "-config", "userkit.toml", "-role", "Chef=admin", "-keep-unknown", "-")
	sh.run(exitOK, "export", "-roles", "admin").want("Ann B", "Schuh").wantNo("private")
	sh.pipe("username,x\x1b[2Jy\nbob,1\n", exitOK, "import", "-dry-run", "-").wantNo("\x1b")
}

func TestImportReadsTheFilesBesideAnExport(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	const phpass, password = "$P$B3S894dcxojn6CLCOKjnYlLuIKbor/1", "correct horse battery"
	sh.write("hashes.json", `{"_id": {"$oid": "5f1e2d3c4b5a69788796a5b4"}, "email": "ann@example.org", "tenant": "acme", "connection": "Username-Password-Authentication", "passwordHash": "`+phpass+`"}`)
	sh.pipe(`{"user_id": "auth0|5f1e2d3c4b5a69788796a5b4", "email": "ann@example.org", "email_verified": true}`, exitOK, "import", "-hash-file", "hashes.json", "-").want("Auth0")
	sh.serve().signIn("ann@example.org", password)

	const firebase = `{"users": [{"localId": "u1", "email": "bob@example.org", "passwordHash": "aGFzaGhhc2hoYXNoaGFzaA==", "salt": "c2FsdA=="}]}`
	sh.write("hash.txt", "\ufeffhash_config {\r\n algorithm: SCRYPT,\r\n base64_signer_key: c2lnbmVyc2lnbmVyc2lnbg==,\r\n"+
		" base64_salt_separator: Bw==,\r\n rounds: 8,\r\n mem_cost: 14,\r\n}\r\n")
	sh.pipe(firebase, exitOK, "import", "-dry-run", "-").want("Firebase", "0 with a password", "with -hash-config,")
	sh.pipe(firebase, exitOK, "import", "-dry-run", "-hash-config", "hash.txt", "-").want("1 with a password").wantNo("c2lnbmVy")
}

func TestImportedAppsGetTheServersKey(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	phone := &app{t: t, seed: []byte("twenty bytes of seed")}
	rows := "username,password,totp_secret\nann," + somePassword + "," + base32.StdEncoding.EncodeToString(phone.seed) + "\n"
	sh.pipe(rows, exitOK, "import", "-dry-run", "-").want("1 with a second factor")
	sh.wantFiles()
	sh.pipe(rows, exitOK, "import", "-").want("users.db.key")
	sh.wantPrivate("users.db.key")
	s := sh.serve()
	s.answer(201, s.challenge("ann", somePassword), phone.code())
	wantText(t, sh.run(exitOK, "export").stderr.String(), "second factor")
}

func TestSeedsAreNotImportedIfAServerMakesAKeyMeanwhile(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	sh.pipe("username\nbob\n", exitOK, "import", "-")
	must(t, syscall.Mkfifo(sh.path("rows"), 0o600))
	var server errgroup.Group
	server.Go(func() error {
		rows, err := os.OpenFile(sh.path("rows"), os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		// This is more than a pipe holds, so the import has looked for a key by the end.
		_, err = rows.WriteString("username,totp_secret\nann,GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ" + strings.Repeat("\n", 200<<10))
		return errors.Join(err, saveKey(sh.path("users.db.key"), newKey()), rows.Close())
	})
	sh.run(exitFailed, "import", "rows").want("nothing was imported", "users.db.key")
	must(t, server.Wait())
	sh.run(exitOK, "export").want("bob").wantNo("ann")
}
