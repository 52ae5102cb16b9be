//go:build unix

package main

import (
	"context"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/userkit/userkit/internal/pgtest"
	"github.com/userkit/userkit/users"
)

const team = "Username,E-mail Address,Role,Groups,Password,Shoe size\n" +
	"ann,ann@example.org,Admin,choir," + somePassword + ",38\n" +
	"bob,bob@example.org,,band,,44\n"

func TestImport(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	sh.write("team.csv", team)
	sh.run(exitOK, "import", "team.csv", "-dry-run").want("Dry run", "2 users created")
	sh.wantFiles("team.csv")

	first := sh.run(exitOK, "import", "team.csv")
	wantEqual(t, "the report", first.stdout.String(), "Imported into users.db: 2 users created, 0 updated, 0 skipped.\n")
	wantText(t, first.stderr.String(), "warning", "Shoe size")
	first.wantNo("\r")
	sh.wantFiles("team.csv", "users.db")
	sh.wantPrivate("users.db")

	s := sh.serve()
	ann := s.as(s.signIn("ann", somePassword))
	const more = "username,name\nbob,Bob B\ncat,Cat C\n"
	sh.pipe(more, exitFailed, "import", "-").want("line 2", "-existing")
	sh.pipe(more, exitOK, "import", "-existing", "update", "-dry-run", "-").want("1 user created, 1 updated")
	ann.wantTotal("", 2)
	sh.with("USERKIT_EXISTING=skip").pipe(more, exitOK, "import", "-").want("1 user created, 0 updated, 1 skipped")
	sh.pipe(more, exitOK, "import", "-", "-existing=update")
	ann.wantTotal("search=Bob+B", 1)
}

func TestImportOptions(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	sh.write("-old.csv", "id~username~name~registered_at\n70~lukasz~\xa3ukasz~03/04/2020\n")
	flags := []string{"import", "-keep-ids", "-encoding", "windows-1250", "-delimiter", "~"}
	sh.run(exitFailed, append(flags, "./-old.csv")...).want("set -date-order to dmy")
	sh.run(exitOK, append(flags, "-date-order", "mdy", "--", "-old.csv")...)
	sh.run(exitOK, "export").want("\n70,", "Łukasz", "2020-03-04")
}

func TestAFailedImportListsFaultsAndLeavesNothing(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	sh.pipe("username,email,password\nann,ann@example.org,\nbob,no address,\nann,,tiny\n", exitFailed, "import", "-").
		want("nothing was imported", "\n  line 3, column 2: email", "\n  line 4, column 3: password").wantNo("tiny")
	sh.pipe(strings.ReplaceAll(manyUsers(130), "@", " at "), exitFailed, "import", "-").want("130 faults", "and 30 more")
	sh.wantFiles()
}

func TestImportOverTheLogOfADeletedDatabase(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	sh.serve().kill()
	must(t, os.Remove(sh.path("users.db")))
	sh.wantFiles("users.db-shm", "users.db-wal", "users.db.key")
	sh.pipe(manyUsers(3), exitOK, "import", "-")
	sh.run(exitOK, "export").want("user2@").wantNo("admin@")
}

// importFromPipe starts an import that is still waiting for the end of its input.
func (sh shell) importFromPipe() (*process, io.Closer) {
	cmd := sh.command("import", "-")
	input, err := cmd.StdinPipe()
	must(sh.t, err)
	p := start(sh.t, cmd)
	_, err = io.WriteString(input, manyUsers(5)+strings.Repeat("\n", 2<<20))
	must(sh.t, err)
	return p, input
}

func TestImportInterruptedWhileWaitingForInput(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	p, _ := sh.importFromPipe()
	p.signal(os.Interrupt).wantExit(exitInterrupted).want("interrupted")
	sh.wantFiles()
}

func TestImportLeavesADatabaseThatAppearedMeanwhile(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	p, input := sh.importFromPipe()
	s := sh.serve()
	must(t, input.Close())
	p.wantExit(exitFailed).want("meanwhile")
	s.admin().wantTotal("", 1)
}

func TestExport(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	sh.pipe(team, exitOK, "import", "-")
	inspect(t, sh.path("users.db"), users.Config{}, func(ctx context.Context, svc *users.Service) {
		cat, err := svc.Create(ctx, users.System, users.NewUser{Username: "cat", Email: "cat@example.org"})
		must(t, err)
		_, err = svc.Delete(ctx, users.System, users.ByID(cat.ID), users.DeleteOptions{})
		must(t, err)
	})
	for flags, want := range map[string]string{
		"": "ann bob", "-search BOB": "bob", "-roles admin": "ann", "-groups band,nobody": "bob",
		"-groups band -groups choir": "ann bob", "-capabilities list_users": "ann", "-status trashed": "cat",
	} {
		output := sh.run(exitOK, strings.Fields("export "+flags)...).stdout.String()
		var got []string
		for _, name := range []string{"ann", "bob", "cat"} {
			if strings.Contains(output, name+"@") {
				got = append(got, name)
			}
		}
		wantEqual(t, "export "+flags, strings.Join(got, " "), want)
	}
	sh.with("USERKIT_HASHES=true").run(exitOK, "export").wantNo("argon2", "\ufeff")
	sh.run(exitOK, "export", "-bom").want("\ufeff")

	sh.write("all.csv", "an older export")
	must(t, os.Chmod(sh.path("all.csv"), 0o644))
	sh.run(exitUsage, "export", "-o", "all.csv", "-status", "asleep").want("-status")
	wantEqual(t, "the file after a failure", sh.read("all.csv"), "an older export")
	sh.run(exitUsage, "export", "-o", "./users.db").want("the database itself")
	sh.run(exitOK, "export", "-hashes", "-o", "all.csv")
	sh.wantPrivate("all.csv")
	sh.wantFiles("all.csv", "users.db")

	sh.run(exitOK, "import", "-db", "second.db", "all.csv")
	wantEqual(t, "the round trip", sh.run(exitOK, "export", "-db", "second.db", "-hashes").stdout.String(), sh.read("all.csv"))
	sh.serve("-db", "second.db").signIn("ann", somePassword)
}

func TestAnInterruptedExportLeavesNoFile(t *testing.T) {
	t.Parallel()
	sh, pg := newShell(t), pgtest.URL(t)
	sh.pipe(manyUsers(3), exitOK, "import", "-db", pg, "-")
	lockTable(t, pg, "userkit_users")
	p := start(t, sh.command("export", "-db", pg, "-o", "all.csv"))
	sh.awaitDraft(p)
	p.signal(os.Interrupt).wantExit(exitInterrupted)
	sh.wantFiles()
}

func TestExportFilters(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	sh.pipe(`username,name,email,email_verified,registered_at,meta
ann,Ann van der Berg,ann@example.org,true,2024-01-01T12:00:00Z,"{""plan"":""a=b""}"
bob,Bob Berg,bob@example.org,false,2025-01-01T12:00:00Z,"{""plan"":""free""}"
`, exitOK, "import", "-")
	for filter, want := range map[string]string{
		"-words=berg,ann":                         "ann",
		"-meta plan=a=b":                          "ann",
		"-meta plan=a=b -meta plan=free":          "ann bob",
		"-email-verified":                         "ann",
		"-email-verified=false -guest=false":      "bob",
		"-suspended":                              "",
		"-second-factor":                          "",
		"-registered-after 2025-01-01":            "bob",
		"-registered-before 2025-01-01T12:00:00Z": "ann",
		"-seen-after 2020-01-01":                  "",
		"-seen-before 2020-01-01":                 "ann bob",
	} {
		exported := sh.run(exitOK, append([]string{"export"}, strings.Fields(filter)...)...).stdout.String()
		found := slices.DeleteFunc([]string{"ann", "bob"}, func(name string) bool { return !strings.Contains(exported, name+"@") })
		wantEqual(t, filter, strings.Join(found, " "), want)
	}
	sh.run(exitUsage, "export", "-meta", "plan").want("want KEY=VALUE")
	sh.run(exitUsage, "export", "-seen-after", "yesterday").want("2026-12-01")
}
