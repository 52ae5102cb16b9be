package mail

import (
	"net"
	"net/netip"
	"testing"
)

// No test connects to another host, so the rule for those is checked here.
func TestOnlyLoopbackMayLackTLS(t *testing.T) {
	for _, c := range []struct {
		url, address string
		want         protection
	}{
		{"smtp://mail.example.com", "mail.example.com:587", startTLSRequired},
		{"smtp://localhost.example.com:25", "localhost.example.com:25", startTLSRequired},
		{"smtp://192.0.2.1?insecure=false", "192.0.2.1:587", startTLSRequired},
		{"smtp://relay.example.com:25?insecure=true", "relay.example.com:25", noTLS},
		{"smtps://mail.example.com/", "mail.example.com:465", implicitTLS},
		{"smtp://localhost:1025", "localhost:1025", startTLSIfOffered},
		{"smtp://[::1]:1025", "[::1]:1025", startTLSIfOffered},
	} {
		got, err := parseServer(c.url, nil)
		if err != nil || got.address != c.address || got.protection != c.want {
			t.Errorf("%s: got %s, %d, %v; want %s, %d", c.url, got.address, got.protection, err, c.address, c.want)
		}
	}
}

func TestTheHelloIsAFullNameOrAnAddress(t *testing.T) {
	for _, c := range []struct{ hostname, local, want string }{
		{"app.example.com", "192.0.2.1:999", "app.example.com"},
		{"3f2a9c", "192.0.2.1:999", "[192.0.2.1]"},
		{"", "[fe80::1%eth0]:999", "[IPv6:fe80::1]"},
	} {
		if got := helloName(c.hostname, net.TCPAddrFromAddrPort(netip.MustParseAddrPort(c.local))); got != c.want {
			t.Errorf("%q at %s: got %s, want %s", c.hostname, c.local, got, c.want)
		}
	}
}
