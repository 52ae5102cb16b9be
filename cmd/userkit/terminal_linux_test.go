package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"syscall"
	"testing"
	"unsafe"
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

func TestImportShowsProgressAndStopsAtCtrlC(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	sh.write("many.csv", manyUsers(40_000))
	interrupt := func() {
		tty := sh.onTerminal("import", "many.csv")
		tty.see(" of 40,000 (")
		tty.see("writing")
		tty.press(ctrlC)
		tty.wantExit(exitInterrupted)
	}
	interrupt()
	sh.wantFiles("many.csv")

	sh.pipe("username\nann\n", exitOK, "import", "-")
	before := sh.run(exitOK, "export").output()
	interrupt()
	sh.wantFiles("many.csv", "users.db")
	wantEqual(t, "the users are as before", sh.run(exitOK, "export").output() == before, true)
}
