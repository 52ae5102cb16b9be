package mail_test

import (
	"bytes"
	"io"
	"mime"
	"mime/multipart"
	netmail "net/mail"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"github.com/userkit/userkit/mail"
	"github.com/userkit/userkit/users"
)

const (
	token = "T0KEN-abcdefghijklmnopqrstuvwxyz-0123456789_ABCDEFG"
	link  = "https://app.example.com/account/reset-password?lang=en&token=" + token
)

func resetMail() users.Mail {
	return users.Mail{
		Kind: users.MailReset, To: "ann@example.com", User: users.User{Username: "ann", Name: "Ann Ångström"},
		Token: token, Link: link, ValidFor: time.Hour,
	}
}

// A letter is a mail as its reader's program shows it.
type letter struct {
	header              netmail.Header
	subject, text, html string
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func parse(raw []byte) letter {
	msg := must(netmail.ReadMessage(bytes.NewReader(raw)))
	l := letter{header: msg.Header, subject: must(new(mime.WordDecoder).DecodeHeader(msg.Header.Get("Subject")))}
	_, parameters, _ := mime.ParseMediaType(msg.Header.Get("Content-Type"))
	if parameters["boundary"] == "" {
		l.text = string(must(io.ReadAll(msg.Body)))
		return l
	}
	parts := multipart.NewReader(msg.Body, parameters["boundary"])
	l.text = string(must(io.ReadAll(must(parts.NextPart()))))
	l.html = string(must(io.ReadAll(must(parts.NextPart()))))
	return l
}

// written sends m to a new folder and reads it back.
func written(t *testing.T, opts *mail.Options, m users.Mail) letter {
	t.Helper()
	dir := t.TempDir()
	if err := must(mail.NewFolder(dir, opts)).Send(t.Context(), m); err != nil {
		t.Fatal(err)
	}
	return parse(must(os.ReadFile(must(filepath.Glob(filepath.Join(dir, "*.eml")))[0])))
}

func wantIn(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("missing %q in:\n%s", part, text)
		}
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error; want one with %q", parts)
	}
	wantIn(t, err.Error(), parts...)
}

func TestFolderWritesOnePrivateFileAMail(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new", "mail")
	folder := must(mail.NewFolder(dir, nil))
	if err := os.Remove(dir); err != nil {
		t.Fatal(err)
	}
	var senders sync.WaitGroup
	for range 20 {
		senders.Go(func() {
			if err := folder.Send(t.Context(), resetMail()); err != nil {
				t.Error(err)
			}
		})
	}
	senders.Wait()
	entries := must(os.ReadDir(dir))
	if len(entries) != 20 {
		t.Fatalf("%d files, want 20", len(entries))
	}
	for _, entry := range entries {
		mode := must(entry.Info()).Mode().Perm()
		if filepath.Ext(entry.Name()) != ".eml" || mode != 0o600 && runtime.GOOS != "windows" {
			t.Errorf("%s has mode %v", entry.Name(), mode)
		}
		wantIn(t, string(must(os.ReadFile(filepath.Join(dir, entry.Name())))), "\r\n"+link+"\r\n")
	}
}

func TestEveryKindIsWorded(t *testing.T) {
	for kind, subject := range map[users.MailKind]string{
		users.MailReset:         "Reset your password for Café",
		users.MailInvitation:    "Set up your account at Café",
		users.MailAccountExists: "You already have an account at Café",
		users.MailVerification:  "Confirm your email address for Café",
	} {
		t.Run(string(kind), func(t *testing.T) {
			m := resetMail()
			m.Kind = kind
			got := written(t, &mail.Options{SiteName: "Café"}, m)
			if got.subject != subject {
				t.Errorf("subject %q, want %q", got.subject, subject)
			}
			wantIn(t, got.text, "Hello Ann Ångström,", link, "expires in 1 hour")
			wantIn(t, got.html, `href="`+strings.ReplaceAll(link, "&", "&amp;")+`"`, "expires in 1 hour")

			m.Link = ""
			got = written(t, nil, m)
			wantIn(t, got.text, "enter this code:\r\n\r\n"+token+"\r\n")
			wantIn(t, got.html, ">"+token+"<")
			if strings.Contains(got.html, "href") {
				t.Errorf("a mail without a link has one:\n%s", got.html)
			}
		})
	}
	t.Run("email_changed", func(t *testing.T) {
		m := users.Mail{Kind: users.MailEmailChanged, To: "old@example.com", NewEmail: "new@example.com"}
		got := written(t, nil, m)
		wantIn(t, got.text, "from old@example.com to new@example.com")
		wantIn(t, got.html, "from old@example.com to new@example.com")
		m.NewEmail = ""
		wantIn(t, written(t, nil, m).text, "old@example.com was removed")
	})
}

func TestValidityIsInWords(t *testing.T) {
	for validFor, want := range map[time.Duration]string{
		7 * 24 * time.Hour: "once, and expires in 7 days.",
		24 * time.Hour:     "in 1 day.",
		36 * time.Hour:     "in 36 hours.",
		90 * time.Minute:   "in 90 minutes.",
		45 * time.Second:   "in 45 seconds.",
		0:                  "It works once.",
	} {
		m := resetMail()
		m.ValidFor = validFor
		wantIn(t, written(t, nil, m).text, want)
	}
}

func TestSiteNameFallsBack(t *testing.T) {
	m := resetMail()
	wantIn(t, written(t, &mail.Options{From: "Acme <a@acme.example>"}, m).subject, "for Acme")
	wantIn(t, written(t, &mail.Options{From: "a@acme.example"}, m).subject, "for app.example.com")
	m.Link = "acme://reset?token=" + token
	got := written(t, &mail.Options{From: "a@acme.example"}, m)
	wantIn(t, got.subject, "for acme.example")
	wantIn(t, got.html, `href="acme://reset?token=`)
	m.SiteName = "Northwind"
	wantIn(t, written(t, &mail.Options{From: "Accounts <a@acme.example>"}, m).subject, "for Northwind")
	wantIn(t, written(t, &mail.Options{SiteName: "Acme"}, m).subject, "for Acme")
}

func TestNamesStayText(t *testing.T) {
	m := resetMail()
	m.User.Name = "<script>x</script>\r\nBcc: eve@example.com"
	m.User.Username = `"><img src=x>`
	own := fstest.MapFS{"reset.subject": {Data: []byte("For {{.User.Name}}")}}
	got := written(t, &mail.Options{SiteName: "A\r\nCc: eve@example.com", Templates: own}, m)
	if got.header.Get("Bcc") != "" || got.header.Get("Cc") != "" || got.subject != "For <script>x</script> Bcc: eve@example.com" {
		t.Errorf("a name changed the headers: %v", got.header)
	}
	if strings.Contains(got.html, "<script") || strings.Contains(got.html, "<img") {
		t.Errorf("a name became markup:\n%s", got.html)
	}
	wantIn(t, got.html, "&lt;script&gt;")
}

func TestUnsendableMailIsRefused(t *testing.T) {
	dir := t.TempDir()
	folder := must(mail.NewFolder(dir, nil))
	wantError(t, folder.Send(t.Context(), users.Mail{Kind: "magic_link", To: "ann@example.com"}), `kind "magic_link"`)
	for _, to := range []string{"", "a@example.com, b@example.com", "a@example.com\r\nBcc: b@example.com"} {
		wantError(t, folder.Send(t.Context(), users.Mail{Kind: users.MailReset, To: to}), "recipient")
	}
	if left := must(os.ReadDir(dir)); len(left) > 0 {
		t.Errorf("files were left: %v", left)
	}
}

func TestTemplatesAreReplacedOneByOne(t *testing.T) {
	opts := &mail.Options{Templates: fstest.MapFS{
		"reset.txt":       {Data: []byte("Hej {{.Name}}: {{.Link}}")},
		"invitation.html": {},
		"README.md":       {Data: []byte("{{")},
	}}
	m := resetMail()
	got := written(t, opts, m)
	wantIn(t, got.text, "Hej Ann Ångström: "+link)
	wantIn(t, got.subject, "Reset your password")
	wantIn(t, got.html, ">Choose a new password</a>")

	m.Kind = users.MailInvitation
	if got = written(t, opts, m); got.html != "" || !strings.Contains(got.text, link) {
		t.Errorf("with an empty HTML template, got %+v", got)
	}
}

func TestBadTemplatesFailAtTheStart(t *testing.T) {
	for _, c := range []struct{ name, text, want string }{
		{"reset.txt", "{{if}}", "reset.txt"},
		{"reset.html", "{{.Surname}}", "Surname"},
		{"reset.subject", "{{if not .Link}}{{.Code}}{{end}}", "Code"},
		{"layout.html", "", "no such template"},
		{"rest.txt", "", "rest.txt replaces no built-in template"},
		{"mails/reset.txt", "", "fs.Sub"},
	} {
		_, err := mail.NewFolder(t.TempDir(), &mail.Options{Templates: fstest.MapFS{c.name: {Data: []byte(c.text)}}})
		wantError(t, err, c.want)
	}
}
