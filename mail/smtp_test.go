package mail_test

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"

	"github.com/userkit/userkit/mail"
)

const (
	password = "s3cret/p@ss"
	login    = "postman:s3cret%2Fp%40ss@"
)

// A postOffice is a real SMTP server on loopback.
type postOffice struct {
	startTLS, implicitTLS bool
	fail                  func(step string, attempt int32, conn *smtp.Conn) error

	address   string
	trust     *tls.Config
	attempts  atomic.Int32
	delivered chan delivery
}

type delivery struct {
	from, to, user  string
	hello           string
	encrypted, utf8 bool
	letter
}

func (p *postOffice) open(t *testing.T) *postOffice {
	t.Helper()
	certified := httptest.NewTLSServer(nil) // for its certificate for 127.0.0.1
	certified.Close()
	p.trust = &tls.Config{RootCAs: x509.NewCertPool()}
	p.trust.RootCAs.AddCert(certified.Certificate())
	identity := &tls.Config{Certificates: certified.TLS.Certificates}

	server := smtp.NewServer(smtp.BackendFunc(func(conn *smtp.Conn) (smtp.Session, error) {
		return &session{office: p, conn: conn}, nil
	}))
	server.AllowInsecureAuth, server.EnableSMTPUTF8, server.ErrorLog = true, true, log.New(io.Discard, "", 0)
	var listener net.Listener = countingListener{must(net.Listen("tcp", "127.0.0.1:0")), &p.attempts}
	if p.implicitTLS {
		listener = tls.NewListener(listener, identity)
	} else if p.startTLS {
		server.TLSConfig = identity
	}
	p.address, p.delivered = listener.Addr().String(), make(chan delivery, 10)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { _, _ = server.Close(), listener.Close() })
	return p
}

type countingListener struct {
	net.Listener
	count *atomic.Int32
}

func (l countingListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err == nil {
		l.count.Add(1)
	}
	return conn, err
}

type session struct {
	office *postOffice
	conn   *smtp.Conn
	delivery
}

func (s *session) step(name string) error {
	if s.office.fail == nil {
		return nil
	}
	return s.office.fail(name, s.office.attempts.Load(), s.conn)
}

func (s *session) AuthMechanisms() []string { return []string{sasl.Plain} }

func (s *session) Auth(string) (sasl.Server, error) {
	return sasl.NewPlainServer(func(_, user, given string) error {
		if given != password {
			return smtp.ErrAuthFailed
		}
		s.user = user
		return s.step("auth")
	}), nil
}

func (s *session) Mail(from string, opts *smtp.MailOptions) error {
	s.from, s.utf8, s.hello = from, opts.UTF8, s.conn.Hostname()
	return s.step("mail")
}

func (s *session) Rcpt(to string, _ *smtp.RcptOptions) error { s.to = to; return s.step("rcpt") }
func (s *session) Reset()                                    { _ = s.step("reset") }
func (s *session) Logout() error                             { return nil }

func (s *session) Data(r io.Reader) error {
	raw, err := io.ReadAll(r)
	if err != nil {
		return err
	}
	if err := s.step("data"); err != nil {
		return err
	}
	_, s.encrypted = s.conn.TLSConnectionState()
	s.letter = parse(raw)
	s.office.delivered <- s.delivery
	return nil
}

func send(ctx context.Context, url string, trust *tls.Config) error {
	opts := &mail.Options{From: "Acme <hello@acme.example>", TLS: trust, RetryWaits: []time.Duration{0, 0}}
	return must(mail.NewSMTP(url, opts)).Send(ctx, resetMail())
}

func TestSMTPDelivers(t *testing.T) {
	for name, c := range map[string]struct {
		office    *postOffice
		url, user string
		encrypted bool
	}{
		"STARTTLS":          {&postOffice{startTLS: true}, "smtp://" + login + "HOST", "postman", true},
		"implicit TLS":      {&postOffice{implicitTLS: true}, "smtps://" + login + "HOST", "postman", true},
		"plain on loopback": {&postOffice{}, "smtp://" + login + "HOST", "postman", false},
		"without a login":   {&postOffice{}, "smtp://HOST", "", false},
		"insecure":          {&postOffice{startTLS: true}, "smtp://HOST?insecure=true", "", false},
	} {
		t.Run(name, func(t *testing.T) {
			office := c.office.open(t)
			if !c.encrypted {
				office.trust = nil
			}
			if err := send(t.Context(), strings.Replace(c.url, "HOST", office.address, 1), office.trust); err != nil {
				t.Fatal(err)
			}
			got := <-office.delivered
			if got.from != "hello@acme.example" || got.to != "ann@example.com" || got.user != c.user || got.encrypted != c.encrypted {
				t.Errorf("from %s to %s as %q, encrypted %t", got.from, got.to, got.user, got.encrypted)
			}
			wantIn(t, got.hello, ".")
			wantIn(t, got.text, "Ann Ångström", link)
			wantIn(t, got.header.Get("Message-ID"), "@acme.example>")
		})
	}
}

func TestSMTPFindsTheSenderInTheURL(t *testing.T) {
	office := new(postOffice).open(t)
	for url, want := range map[string]string{
		"smtp://" + office.address + "?from=Acme+<a@acme.example>": "a@acme.example",
		"smtp://b@acme.example:s3cret%2Fp%40ss@" + office.address:  "b@acme.example",
	} {
		if err := must(mail.NewSMTP(url, nil)).Send(t.Context(), resetMail()); err != nil {
			t.Fatal(err)
		}
		if got := <-office.delivered; got.from != want {
			t.Errorf("sender %s, want %s", got.from, want)
		}
	}
}

func TestSMTPAsksForUTF8OnlyWhereAnAddressNeedsIt(t *testing.T) {
	office := new(postOffice).open(t)
	mailer := must(mail.NewSMTP("smtp://"+office.address, &mail.Options{From: "Åcme <hello@acme.example>"}))
	for to, want := range map[string]bool{"ann@example.com": false, "zoë@example.com": true} {
		m := resetMail()
		m.To = to
		must(0, mailer.Send(t.Context(), m))
		if got := <-office.delivered; got.to != to || got.utf8 != want {
			t.Errorf("to %s: arrived for %s, SMTPUTF8 %t", to, got.to, got.utf8)
		}
	}
}

func TestSMTPGivesUpAtOnce(t *testing.T) {
	for name, c := range map[string]struct {
		office      *postOffice
		start, want string
		trusting    bool
	}{
		"no STARTTLS":                   {&postOffice{}, "smtp://" + login, "STARTTLS", true},
		"unknown certificate":           {&postOffice{startTLS: true}, "smtp://" + login, "certificate", false},
		"unknown certificate for smtps": {&postOffice{implicitTLS: true}, "smtps://" + login, "certificate", false},
		"wrong password":                {&postOffice{}, "smtp://postman:s3cret-wrong@", "535", false},
	} {
		t.Run(name, func(t *testing.T) {
			office := c.office.open(t)
			if !c.trusting {
				office.trust = nil
			}
			err := send(t.Context(), c.start+office.address, office.trust)
			wantError(t, err, c.want, "attempt 1 ")
			if strings.Contains(err.Error(), "s3cret") || len(office.delivered) > 0 {
				t.Errorf("%d delivered, with the error %v", len(office.delivered), err)
			}
		})
	}
}

func TestSMTPRetriesOnlyTemporaryFailures(t *testing.T) {
	const hangUp = 0
	for _, c := range []struct {
		code                          int
		failures, attempts, delivered int32
	}{{451, 2, 3, 1}, {451, 9, 3, 0}, {550, 9, 1, 0}, {hangUp, 1, 2, 1}} {
		for _, failing := range []string{"auth", "mail", "rcpt", "data"} {
			t.Run(fmt.Sprintf("%d times %d at %s", c.failures, c.code, failing), func(t *testing.T) {
				office := (&postOffice{fail: func(step string, attempt int32, conn *smtp.Conn) error {
					if step != failing || attempt > c.failures {
						return nil
					}
					if c.code == hangUp {
						_ = conn.Conn().Close()
					}
					return &smtp.SMTPError{Code: c.code, Message: "not now"}
				}}).open(t)
				err := send(t.Context(), "smtp://"+login+office.address, nil)
				if office.attempts.Load() != c.attempts || len(office.delivered) != int(c.delivered) || (err == nil) != (c.delivered == 1) {
					t.Errorf("%d attempts, %d delivered, error %v", office.attempts.Load(), len(office.delivered), err)
				}
			})
		}
	}
}

func TestSMTPDoesNotResendAfterAFailedGoodbye(t *testing.T) {
	office := &postOffice{}
	office.fail = func(step string, _ int32, conn *smtp.Conn) error {
		if step == "reset" && len(office.delivered) > 0 {
			_ = conn.Conn().Close()
		}
		return nil
	}
	office.open(t)
	if err := send(t.Context(), "smtp://"+office.address, nil); err != nil || len(office.delivered) != 1 {
		t.Errorf("%d delivered, error %v", len(office.delivered), err)
	}
}

func TestSMTPKeepsARefusalIfTheGoodbyeHangs(t *testing.T) {
	ctx, giveUp := context.WithCancel(t.Context())
	defer giveUp()
	office := (&postOffice{fail: func(step string, _ int32, conn *smtp.Conn) error {
		switch step {
		case "rcpt":
			return &smtp.SMTPError{Code: 550, Message: "no such mailbox"}
		case "reset":
			giveUp()
			_, _ = io.Copy(io.Discard, conn.Conn()) // until the client hangs up
		}
		return nil
	}}).open(t)
	wantError(t, send(ctx, "smtp://"+office.address, nil), "no such mailbox", "attempt 1 ")
}

func TestSMTPRetriesAHandshakeThatIsCutOff(t *testing.T) {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			_, _ = conn.Write([]byte{22, 3}) // the start of a TLS record
			_ = conn.(*net.TCPConn).CloseWrite()
			_, _ = io.Copy(io.Discard, conn)
			_ = conn.Close()
		}
	}()
	wantError(t, send(t.Context(), "smtps://"+listener.Addr().String(), nil), "attempt 3 ")
}

func TestSMTPLeavesASilentServer(t *testing.T) {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	url := "smtp://" + listener.Addr().String() + "?from=a@example.com"

	t.Run("when cancelled", func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		result := make(chan error)
		go func() { result <- must(mail.NewSMTP(url, &mail.Options{Timeout: time.Hour})).Send(ctx, resetMail()) }()
		conn := must(listener.Accept())
		defer conn.Close()
		cancel()
		if err := <-result; !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
	})
	t.Run("after the time-out", func(t *testing.T) {
		opts := &mail.Options{Timeout: 20 * time.Millisecond, RetryWaits: []time.Duration{0}}
		wantError(t, must(mail.NewSMTP(url, opts)).Send(t.Context(), resetMail()), "attempt 2 ")
	})
}

func TestBadSettingsAreNamedWithoutThePassword(t *testing.T) {
	for url, want := range map[string]string{
		"":                                    "must be like",
		"localhost:25":                        "must be like",
		"http://u:s3cret@localhost":           "must be like",
		"smtp://u:s3cret/x@localhost":         "percent-encoded",
		"smtp://u:s3cret%zz@localhost":        "percent-encoded",
		"smtp://u:12/s3cret@localhost":        "percent-encoded",
		"smtp://u:12#s3cret@localhost":        "percent-encoded",
		"smtp://u:12?s3cret@localhost":        "only parameters",
		"smtp://u:s3cret@localhost:99999":     "port",
		"smtp://u:s3cret@localhost":           "needs a sender",
		"smtp://localhost?from=nobody":        "must be an address",
		"smtp://localhost?insecure=maybe":     "true or false",
		"smtps://localhost:465?insecure=true": "turns TLS off",
	} {
		_, err := mail.NewSMTP(url, nil)
		wantError(t, err, want)
		if strings.Contains(err.Error(), "s3cret") {
			t.Errorf("the password is in: %v", err)
		}
	}
	if printed := fmt.Sprintf("%+v", must(mail.NewSMTP("smtp://u@example.com:s3cret@localhost", nil))); strings.Contains(printed, "s3cret") {
		t.Errorf("the password is in: %s", printed)
	}
}
