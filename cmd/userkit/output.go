package main

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"time"

	"golang.org/x/term"
)

var (
	passwordInURL     = regexp.MustCompile(`(://[^:/\s]*:).*@`)
	passwordParameter = regexp.MustCompile(`(?i)(password\s*=\s*)('[^']*'|[^&\s"]+)`)
)

// say writes a line to standard error. Messages quote what was typed, which may
// be a URL in the wrong place, so it hides what looks like a password.
func say(format string, args ...any) {
	text := fmt.Sprintf(format, args...)
	text = passwordInURL.ReplaceAllString(text, "${1}***@")
	text = passwordParameter.ReplaceAllString(text, "${1}***")
	fmt.Fprintln(os.Stderr, strings.TrimRight(text, "\n"))
}

// number writes n, which isn't negative, with commas between its thousands.
func number(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", number(n/1000), n%1000)
}

// count writes a number with its noun, as in "1 user" and "2,000 users".
func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return number(n) + " " + noun + "s"
}

func isTerminal(file *os.File) bool { return term.IsTerminal(int(file.Fd())) }

// A meter shows progress on one line of standard error, if that is a terminal.
type meter struct {
	visible bool
	stage   string
	drawnAt time.Time
	width   int
}

func newMeter() *meter { return &meter{visible: isTerminal(os.Stderr)} }

// show draws how far a stage has come. A total of 0 is unknown.
func (m *meter) show(stage string, done, total int) {
	if !m.visible || stage == m.stage && time.Since(m.drawnAt) < 100*time.Millisecond {
		return
	}
	line := stage + " " + number(done)
	if total > 0 {
		line += fmt.Sprintf(" of %s (%d%%)", number(total), int64(done)*100/int64(total))
	}
	fmt.Fprintf(os.Stderr, "\r%-*s", m.width, line)
	m.stage, m.drawnAt, m.width = stage, time.Now(), len(line)
}

func (m *meter) erase() {
	if m.width > 0 {
		fmt.Fprintf(os.Stderr, "\r%*s\r", m.width+len("^C"), "")
		m.width = 0
	}
}
