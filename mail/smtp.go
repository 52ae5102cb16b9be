package mail

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"net/textproto"
	"os"
	"regexp"
	"slices"
	"strings"
	"time"

	gomail "github.com/wneessen/go-mail"

	"github.com/userkit/userkit/users"
)

// SMTP is a [users.Mailer] that sends through a mail server. It opens a new
// connection for each mail, so it needs no closing. It is safe for concurrent use,
// and keeps at most 3 connections open at once, which is Microsoft 365's limit.
type SMTP struct {
	server   server
	composer composer
	timeout  time.Duration
	waits    []time.Duration
	slots    chan struct{} // holds a value for each open connection
}

const maxConnections = 3

var validHello = regexp.MustCompile(`^([\w.-]{1,253}|\[[\w.:]{1,50}\])?$`)

// NewSMTP returns a mailer for the server at url, without connecting to it:
//
//	smtp://user:password@host:587   STARTTLS, required unless the host is loopback
//	smtps://user:password@host:465  implicit TLS
//	smtp://host:25?insecure=true    no TLS, for a relay on a trusted network
//
// The user and password are optional. The port defaults to 587 for smtp and 465
// for smtps. The sender is [Options.From], else the URL's parameter "from", else
// the URL's user if that is an email address. NewSMTP fails if there is no sender,
// or if the URL or a template is malformed. Its errors never include the password.
func NewSMTP(url string, opts *Options) (*SMTP, error) {
	opts = cmp.Or(opts, &Options{})
	server, err := parseServer(url, opts.TLS)
	switch {
	case err != nil:
		return nil, err
	case opts.From == "" && server.from == "":
		return nil, errors.New("mail: SMTP needs a sender: add ?from=hello@example.com to the URL, or set Options.From")
	case opts.Timeout < 0:
		return nil, errors.New("mail: Timeout must not be negative")
	}
	if server.hello = asciiDomain(cmp.Or(opts.HelloName, server.hello)); !validHello.MatchString(server.hello) {
		return nil, errors.New("mail: the greeting's name (HelloName, or hello in the URL) must be like app.example.com or [192.0.2.1]")
	}
	composer, err := newComposer(opts, server.from)
	if err != nil {
		return nil, err
	}
	waits := slices.Clone(opts.RetryWaits)
	if waits == nil {
		waits = []time.Duration{time.Second, 4 * time.Second, 10 * time.Second}
	}
	return &SMTP{
		server: server, composer: composer, timeout: cmp.Or(opts.Timeout, 15*time.Second), waits: waits,
		slots: make(chan struct{}, maxConnections),
	}, nil
}

// Send delivers one mail. It returns when the server accepts the mail or rejects
// it permanently, when every retry has failed, or when ctx is done. Only network
// errors and 4xx replies are retried. If the connection breaks just as the server
// accepts the mail, the mail may arrive twice.
//
// The error wraps [users.ErrUndeliverable] if the server permanently rejects the
// recipient or the message.
func (s *SMTP) Send(ctx context.Context, m users.Mail) error {
	msg, err := s.composer.compose(m, gomail.EncodingQP)
	if err != nil {
		return err
	}
	for attempt := 0; ; attempt++ {
		err := s.deliver(ctx, msg)
		if err == nil {
			return nil
		}
		err = fmt.Errorf("mail: attempt %d to send through %s: %w", attempt+1, s.server.address, err)
		if isUndeliverable(err) {
			return fmt.Errorf("%w; %w", err, users.ErrUndeliverable)
		}
		if attempt == len(s.waits) || !isTemporary(err) {
			return err
		}
		select {
		case <-ctx.Done():
			return errors.Join(err, ctx.Err())
		case <-time.After(s.waits[attempt]):
		}
	}
}

func (s *SMTP) deliver(ctx context.Context, msg *gomail.Msg) error {
	select {
	case s.slots <- struct{}{}:
		defer func() { <-s.slots }()
	case <-ctx.Done():
		return ctx.Err()
	}
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	line, err := new(net.Dialer).DialContext(ctx, "tcp", s.server.address)
	if err != nil {
		return err
	}
	defer hangUp(line)
	// go-mail heeds a context only while it dials, and leaves the connection open
	// if the greeting or the login fails.
	context.AfterFunc(ctx, func() { _ = line.Close() })

	var conn net.Conn = keptOpen{line}
	if s.server.protection == implicitTLS {
		secured := tls.Client(conn, s.server.tls)
		if err := secured.HandshakeContext(ctx); err != nil {
			return cmp.Or(ctx.Err(), err)
		}
		conn = secured
	}
	client, err := gomail.NewClient(s.server.host, append(s.clientOptions(conn), envelopeOptions(msg)...)...)
	if err != nil {
		return err
	}
	err = client.DialAndSendWithContext(ctx, msg)
	switch {
	case msg.IsDelivered():
		return nil // a failed goodbye must not send the mail twice
	case ctx.Err() != nil && replyCode(err) == 0: // a refusal stands even if the goodbye hangs
		return fmt.Errorf("the server did not finish: %w", ctx.Err())
	}
	return err
}

// keptOpen is a connection that is left for hangUp to close.
type keptOpen struct{ net.Conn }

func (keptOpen) Close() error { return nil }

// hangUp waits a moment for the server to close its end too. Until it has, it
// would count the next connection as one too many.
func hangUp(line net.Conn) {
	if tcp, ok := line.(*net.TCPConn); ok && tcp.CloseWrite() == nil && tcp.SetReadDeadline(time.Now().Add(time.Second)) == nil {
		_, _ = io.Copy(io.Discard, tcp) // an error ends the wait as well
	}
	_ = line.Close()
}

func (s *SMTP) clientOptions(conn net.Conn) []gomail.Option {
	policy := gomail.NoTLS
	switch s.server.protection {
	case startTLSRequired:
		policy = gomail.TLSMandatory
	case startTLSIfOffered:
		policy = gomail.TLSOpportunistic
	}
	hostname, _ := os.Hostname() // helloName does without
	options := []gomail.Option{
		gomail.WithDialContextFunc(func(context.Context, string, string) (net.Conn, error) { return conn, nil }),
		gomail.WithTLSPolicy(policy), gomail.WithTLSConfig(s.server.tls),
		gomail.WithTimeout(s.timeout), gomail.WithoutNoop(), gomail.WithoutRset(),
		gomail.WithHELO(cmp.Or(s.server.hello, helloName(hostname, conn.LocalAddr()))),
	}
	if s.server.login == nil {
		return options
	}
	password, _ := s.server.login.Password()
	// The policy has settled whether the line is safe enough for a password.
	return append(options, gomail.WithUsername(s.server.login.Username()), gomail.WithPassword(password),
		gomail.WithOpportunisticSMTPAuth(gomail.SMTPAuthPlainNoEnc, gomail.SMTPAuthLoginNoEnc,
			gomail.SMTPAuthSCRAMSHA256, gomail.SMTPAuthSCRAMSHA1, gomail.SMTPAuthCramMD5))
}

// helloName is a full domain name or else an address, as RFC 5321 asks. go-mail
// would give a container's bare name, which strict servers refuse.
func helloName(hostname string, local net.Addr) string {
	if strings.Contains(hostname, ".") {
		return hostname
	}
	address, _ := netip.ParseAddrPort(local.String())
	ip := address.Addr().WithZone("")
	if ip.Is6() {
		return "[IPv6:" + ip.String() + "]"
	}
	return "[" + ip.String() + "]"
}

// envelopeOptions ask for SMTPUTF8 only where an address needs it, as RFC 6531
// says. go-mail always would, and a relay may then bounce the mail at a server
// that lacks it.
func envelopeOptions(msg *gomail.Msg) []gomail.Option {
	for _, party := range slices.Concat(msg.GetFrom(), msg.GetTo()) {
		if !isASCII(party.Address) {
			return nil
		}
	}
	return []gomail.Option{gomail.WithoutSMTPUTF8()}
}

// replyCode returns the code with which the server refused, or 0.
func replyCode(err error) int {
	if failure, ok := errors.AsType[*gomail.SendError](err); ok {
		return failure.ErrorCode()
	}
	if reply, ok := errors.AsType[*textproto.Error](err); ok {
		return reply.Code
	}
	return 0
}

// isUndeliverable is false for a refusal of the login, the sender or relaying. The
// operator can put those right, and the mail should then still go.
func isUndeliverable(err error) bool {
	failure, ok := errors.AsType[*gomail.SendError](err)
	if !ok || failure.ErrorCode() < 500 {
		return false
	}
	const needsLogin = 530
	byPolicy := failure.ErrorCode() == needsLogin || strings.HasPrefix(failure.EnhancedStatusCode(), "5.7.")
	return failure.Reason == gomail.ErrSMTPDataClose || failure.Reason == gomail.ErrSMTPRcptTo && !byPolicy
}

func isTemporary(err error) bool {
	if code := replyCode(err); code != 0 {
		return code < 500
	}
	if errors.As(err, new(*gomail.SendError)) {
		return true // it hides its cause, which without a reply is a broken connection
	}
	if lookup, ok := errors.AsType[*net.DNSError](err); ok {
		return !lookup.IsNotFound
	}
	if op, ok := errors.AsType[*net.OpError](err); ok {
		return op.Op != "remote error" // that is a TLS alert
	}
	return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, context.DeadlineExceeded)
}
