package wire

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"github.com/userkit/userkit/users"
)

// Anonymous returns the anonymous actor with r's client.
func (s *Site) Anonymous(r *http.Request) users.Actor {
	return users.Actor{}.WithClient(users.Client{Addr: s.clientAddr(r), UserAgent: r.UserAgent(), AcceptLanguage: r.Header.Get("Accept-Language")})
}

// clientAddr walks X-Forwarded-For from the right for as long as the peer is a
// trusted proxy; all to the left of that is the client's own claim. The peer of
// a Unix socket counts as loopback.
func (s *Site) clientAddr(r *http.Request) netip.Addr {
	addr, ok := parseAddr(r.RemoteAddr)
	if !ok {
		addr = netip.AddrFrom4([4]byte{127, 0, 0, 1})
	}
	if !s.trusts(addr) {
		return addr
	}
	hops := strings.Split(strings.Join(r.Header.Values("X-Forwarded-For"), ","), ",")
	for _, hop := range slices.Backward(hops) {
		previous, ok := parseAddr(strings.TrimSpace(hop))
		if !ok {
			break
		}
		if addr = previous; !s.trusts(addr) {
			break
		}
	}
	return addr
}

func (s *Site) trusts(addr netip.Addr) bool {
	return slices.ContainsFunc(s.TrustedProxies, func(proxy netip.Prefix) bool { return proxy.Contains(addr) })
}

// parseAddr takes an address with or without a port.
func parseAddr(text string) (netip.Addr, bool) {
	if withPort, err := netip.ParseAddrPort(text); err == nil {
		return withPort.Addr().Unmap().WithZone(""), true
	}
	addr, err := netip.ParseAddr(strings.Trim(text, "[]"))
	return addr.Unmap().WithZone(""), err == nil
}
