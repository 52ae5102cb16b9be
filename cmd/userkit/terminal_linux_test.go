package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"unsafe"

	"github.com/userkit/userkit/internal/pgtest"
	"github.com/userkit/userkit/store/sqlite"
)

// A terminal is a pseudo-terminal with the command on its far side.
type terminal struct {
	*process
	keyboard, device *os.File
	screen           transcript
}

func (sh shell) onTerminal(args ...string) *terminal {
	t := sh.t
	keyboard, err := os.OpenFile("/dev/ptmx", os.O_RDWR|syscall.O_NOCTTY, 0)
	must(t, err)
	t.Cleanup(func() { keyboard.Close() })
	var unlocked, index uint32
	ioctl(t, keyboard, syscall.TIOCSPTLCK, unsafe.Pointer(&unlocked))
	ioctl(t, keyboard, syscall.TIOCGPTN, unsafe.Pointer(&index))
	device, err := os.OpenFile(fmt.Sprint("/dev/pts/", index), os.O_RDWR|syscall.O_NOCTTY, 0)
	must(t, err)
	t.Cleanup(func() { device.Close() })

	cmd := sh.command(args...)
	cmd.Stdin, cmd.Stderr = device, device
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true}
	tty := &terminal{process: start(t, cmd), keyboard: keyboard, device: device}
	go io.Copy(&tty.screen, keyboard) //nolint:errcheck // it ends when the terminal is closed
	return tty
}

func ioctl(t *testing.T, file *os.File, request uintptr, arg unsafe.Pointer) {
	if _, _, errno := syscall.Syscall(syscall.SYS_IOCTL, file.Fd(), request, uintptr(arg)); errno != 0 {
		t.Fatal(errno)
	}
}

func (tty *terminal) echoes() bool {
	var modes syscall.Termios
	ioctl(tty.t, tty.device, syscall.TCGETS, unsafe.Pointer(&modes))
	return modes.Lflag&syscall.ECHO != 0
}

func (tty *terminal) see(text string) {
	tty.t.Helper()
	eventually(tty.t, text+" on the screen", func() bool { return strings.Contains(tty.screen.String(), text) })
}

func (tty *terminal) press(keys string) {
	_, err := tty.keyboard.WriteString(keys)
	must(tty.t, err)
}

func (tty *terminal) answer(question, keys string) {
	tty.t.Helper()
	tty.see(question)
	eventually(tty.t, "the echo to stop", func() bool { return !tty.echoes() })
	tty.press(keys)
}

const ctrlC = "\x03"

func TestPasswdOnATerminal(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	s := sh.serve()

	tty := sh.onTerminal("passwd", "admin")
	tty.answer("New password for admin", somePassword+"\r")
	tty.answer("Again", somePassword+"?\r")
	tty.wantExit(exitFailed)
	tty.see("differ")
	wantEqual(t, "the password is on the screen", strings.Contains(tty.screen.String(), somePassword), false)

	tty = sh.onTerminal("passwd", "admin")
	tty.answer("New password for admin", "half a pass"+ctrlC)
	tty.wantExit(exitInterrupted)
	wantEqual(t, "the echo is back after Ctrl-C", tty.echoes(), true)
	s.signIn("admin", adminPassword)

	tty = sh.onTerminal("passwd", "admin")
	tty.answer("New password for admin", somePassword+"\r")
	tty.answer("Again", somePassword+"\r")
	tty.wantExit(exitOK)
	s.signIn("admin", somePassword)
}

// The import is held up for good in each case, so it can't outrun the keyboard.
func TestImportShowsProgressAndStopsAtCtrlC(t *testing.T) {
	t.Parallel()
	interrupt := func(t *testing.T, db string, holdUp func(), progress ...string) {
		sh := newShell(t).with("USERKIT_DB=" + db)
		sh.write("many.csv", manyUsers(5000))
		sh.pipe("username\nann\n", exitOK, "import", "-")
		before := sh.run(exitOK, "export").output()
		holdUp()
		tty := sh.onTerminal("import", "many.csv")
		for _, text := range progress {
			tty.see(text)
		}
		tty.press(ctrlC)
		tty.wantExit(exitInterrupted)
		sh.wantFiles("many.csv")
		wantEqual(t, "the users", sh.run(exitOK, "export").output(), before)
	}
	t.Run("with some rows written", func(t *testing.T) {
		pg := pgtest.URL(t)
		interrupt(t, pg, func() {
			pgtest.Exec(t, pg, `CREATE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(600); RETURN NEW; END';
				CREATE TRIGGER stall BEFORE INSERT ON userkit_users FOR EACH ROW WHEN (NEW.username = 'user4999') EXECUTE FUNCTION stall()`)
		}, "writing", " of 5,000 (")
	})
	t.Run("behind another writer", func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "users.db")
		interrupt(t, path, func() {
			db, err := sqlite.OpenDB(path)
			must(t, err)
			t.Cleanup(func() { db.Close() })
			_, err = db.BeginTx(t.Context(), nil) // takes the write lock until the test ends
			must(t, err)
		}, "reading")
	})
}
