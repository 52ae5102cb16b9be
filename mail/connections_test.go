package mail_test

import (
	"io"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/emersion/go-smtp"

	"github.com/userkit/userkit/mail"
)

func TestSMTPKeepsAtMostThreeConnections(t *testing.T) {
	office := (&postOffice{fail: func(string, int32, *smtp.Conn) error {
		time.Sleep(10 * time.Millisecond) // so that the connections overlap
		return nil
	}}).open(t)

	// A relay in front of the server counts them, as a provider would.
	relay := must(net.Listen("tcp", "127.0.0.1:0"))
	defer relay.Close()
	var open atomic.Int32
	go func() {
		for client, err := relay.Accept(); err == nil; client, err = relay.Accept() {
			if n := open.Add(1); n > 3 {
				t.Errorf("%d connections are open", n)
			}
			go func() {
				server := must(net.Dial("tcp", office.address))
				go func() { _, _ = io.Copy(server, client) }()
				_, _ = io.Copy(client, server)
				open.Add(-1)
				_, _ = client.Close(), server.Close()
			}()
		}
	}()

	mailer := must(mail.NewSMTP("smtp://"+relay.Addr().String()+"?from=a@example.com", nil))
	var senders sync.WaitGroup
	for range 10 {
		senders.Go(func() {
			if err := mailer.Send(t.Context(), resetMail()); err != nil {
				t.Error(err)
			}
		})
	}
	if senders.Wait(); len(office.delivered) != 10 {
		t.Errorf("%d mails were delivered", len(office.delivered))
	}
}

func TestSMTPGreetsWithTheGivenName(t *testing.T) {
	office := new(postOffice).open(t)
	url := "smtp://" + office.address + "?from=a@example.com&hello=url.example"
	for option, want := range map[string]string{"": "url.example", "bücher.example": "xn--bcher-kva.example", "[192.0.2.1]": "[192.0.2.1]"} {
		must(0, must(mail.NewSMTP(url, &mail.Options{HelloName: option})).Send(t.Context(), resetMail()))
		if got := (<-office.delivered).hello; got != want {
			t.Errorf("greeted as %s, want %s", got, want)
		}
	}
	_, err := mail.NewSMTP(url, &mail.Options{HelloName: "a.example\r\nQUIT"})
	wantError(t, err, "HelloName")
}

func TestInternationalDomainsAreSentInASCII(t *testing.T) {
	office := new(postOffice).open(t)
	mailer := must(mail.NewSMTP("smtp://"+office.address, &mail.Options{From: "hello@café.example"}))
	for to, want := range map[string]string{
		"ida@Bücher.example":        "ida@xn--bcher-kva.example",
		"ida@xn--bcher-kva.example": "ida@xn--bcher-kva.example",
		"ida@straße.example":        "ida@xn--strae-oqa.example",
	} {
		m := resetMail()
		m.To, m.Link = to, ""
		must(0, mailer.Send(t.Context(), m))
		got := <-office.delivered
		if got.to != want || got.from != "hello@xn--caf-dma.example" || got.utf8 {
			t.Errorf("to %s: arrived for %s from %s, SMTPUTF8 %t", to, got.to, got.from, got.utf8)
		}
		wantIn(t, got.header.Get("To"), want)
		wantIn(t, got.header.Get("Message-ID"), "@xn--caf-dma.example>")
		wantIn(t, got.subject, "café.example")
	}
}
