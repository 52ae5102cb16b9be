//go:build unix

package main

import (
	"bytes"
	"context"
	"fmt"
	"image"
	"image/png"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/userkit/userkit/internal/pgtest"
)

func TestCopyToPostgreSQLAndBack(t *testing.T) {
	t.Parallel()
	sh, pg := newShell(t), pgtest.URL(t)
	old := sh.serve("-mail-dir", "mail")
	session := old.signIn("admin", adminPassword)
	admin := old.as(session)
	ann := admin.create("ann", fields{"password": somePassword, "groups": []string{"choir"}})
	key := admin.post(201, ann.path()+"/keys", fields{"name": "script"}).Token
	var picture bytes.Buffer
	must(t, png.Encode(&picture, image.NewGray(image.Rect(0, 0, 8, 8))))
	admin.call(200, http.MethodPut, ann.path()+"/avatar", picture.Bytes())
	admin.create("bob", fields{"invite": true})
	invitation := find(t, awaitMail(t, sh.path("mail"), "bob@example.org"), `token=([\w-]+)`)
	admin.call(200, http.MethodDelete, admin.create("erased", nil).path()+"?force=true", nil)
	avatar, events := admin.get(200, ann.path()+"/avatar").body, admin.get(200, "/api/events?per_page=100").body
	old.stop()

	sh.run(exitOK, "copy", "-from", "users.db", "-to", pg).want("Copied and checked 3 users", "1 avatar ")
	sh.run(exitFailed, "copy", "-from", "users.db", "-to", pg).want("not empty")
	sh.with("USERKIT_FROM="+pg).run(exitOK, "copy", "-to", "back.db")
	sh.wantPrivate("back.db")

	for _, db := range []string{pg, "back.db"} {
		s := sh.serve("-db", db)
		s.wantNo("Created")
		admin = s.as(session)
		wantEqual(t, "the events", admin.get(200, "/api/events?per_page=100").body, events)
		wantEqual(t, "the avatar", admin.get(200, ann.path()+"/avatar").body, avatar)
		wantText(t, s.as(key).get(200, "/api/users/me").body, `"choir"`)
		s.signIn("ann", somePassword)
		s.post(204, "/api/password-resets/confirm", fields{"token": invitation, "new_password": somePassword})
		wantEqual(t, "the next user", admin.create("cat", nil).path(), "/api/users/5")
	}
}

// manyUsers returns a CSV file with n users.
func manyUsers(n int) string {
	var text strings.Builder
	text.WriteString("username,email\n")
	for i := range n {
		fmt.Fprintf(&text, "user%d,user%[1]d@example.org\n", i)
	}
	return text.String()
}

// awaitDraft waits until the command has begun a file in a hidden folder.
func (sh shell) awaitDraft(p *process) {
	sh.t.Helper()
	eventually(sh.t, "a draft", func() bool {
		entries, err := os.ReadDir(sh.dir)
		must(sh.t, err)
		return !p.running() || slices.ContainsFunc(entries, func(entry os.DirEntry) bool {
			return strings.HasPrefix(entry.Name(), ".userkit-")
		})
	})
}

func TestACopyThatIsCutOffLeavesNoDatabase(t *testing.T) {
	t.Parallel()
	sh, pg := newShell(t), pgtest.URL(t)
	sh.pipe(manyUsers(10), exitOK, "import", "-db", pg, "-")
	release := lockTable(t, pg, "userkit_events")
	for _, signal := range []os.Signal{os.Interrupt, os.Kill} {
		p := start(t, sh.command("copy", "-from", pg, "-to", "copy.db"))
		sh.awaitDraft(p)
		if p.signal(signal); signal == os.Interrupt {
			p.wantExit(exitInterrupted)
			sh.wantFiles()
		}
		<-p.ended
		sh.run(exitFailed, "export", "-db", "copy.db").want("there is no database")
	}
	release()
	sh.run(exitOK, "copy", "-from", pg, "-to", "copy.db").want("10 users")
}

func TestBackupOfALiveFile(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	live := sh.serve()
	token := live.signIn("admin", adminPassword)
	var (
		load    sync.WaitGroup
		done    atomic.Bool
		created atomic.Int64
	)
	load.Go(func() {
		for !done.Load() && created.Load() < 5000 {
			r, err := live.as(token).try(http.MethodPost, "/api/users", fields{"username": fmt.Sprint("user", created.Load())})
			if err != nil || r.status != 201 {
				t.Errorf("a write during the backup: %d, %v", r.status, err)
				return
			}
			created.Add(1)
		}
	})
	eventually(t, "writes", func() bool { return created.Load() >= 5 || t.Failed() })
	least := int(created.Load()) + 1
	sh.run(exitOK, "backup", "monday.db").want("monday.db")
	done.Store(true)
	load.Wait()

	sh.wantPrivate("monday.db")
	sh.run(exitFailed, "backup", "monday.db").want("exists already")
	sh.run(exitFailed, "backup", "nowhere/monday.db").want("the folder of nowhere/monday.db doesn't exist")
	restored := sh.serve("-db", "monday.db").as(token)
	total := restored.get(200, "/api/users").Total
	if total < least {
		t.Errorf("the backup has %d users, want at least %d", total, least)
	}
	wantEqual(t, "the last user with an event", find(t, restored.get(200, "/api/events?order=desc&per_page=1").body, `"user_id":(\d+)`), fmt.Sprint(total))
}

// lockTable holds up whoever uses a PostgreSQL table, until release is called.
func lockTable(t *testing.T, url, table string) (release func()) {
	conn, err := pgx.Connect(t.Context(), url)
	must(t, err)
	release = func() { must(t, conn.Close(context.Background())) }
	t.Cleanup(release)
	_, err = conn.Exec(t.Context(), "BEGIN; LOCK TABLE "+table)
	must(t, err)
	return release
}
