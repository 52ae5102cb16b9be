package pgtest

import (
	"cmp"
	"net"
	"net/url"
	"sync"
	"sync/atomic"
	"time"
)

// A Link stands for the network between clients and a server, on loopback. It can
// make the way long, count the round trips, and cut connections off without a word.
type Link struct {
	// URL leads to the same database through the link.
	URL string

	listener net.Listener
	server   string
	delay    time.Duration

	roundTrips atomic.Int64
	cuts       atomic.Int64
	open       sync.Map // of net.Conn
}

// NewLink starts a link to the server at address, a URL. It delays what it passes
// on, in each direction.
func NewLink(address string, delay time.Duration) (*Link, error) {
	parsed, err := url.Parse(address)
	if err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	l := &Link{listener: listener, server: net.JoinHostPort(parsed.Hostname(), cmp.Or(parsed.Port(), "5432")), delay: delay}
	parsed.Host = listener.Addr().String()
	l.URL = parsed.String()
	go l.serve()
	return l, nil
}

// Close ends the link and its connections.
func (l *Link) Close() error {
	err := l.listener.Close()
	l.open.Range(func(conn, _ any) bool {
		conn.(net.Conn).Close()
		return true
	})
	return err
}

// RoundTrips returns how often a server has begun to answer.
func (l *Link) RoundTrips() int64 { return l.roundTrips.Load() }

// CutOff drops from now on all that is sent on the connections that are open, as a
// firewall does that has forgotten them. New connections work.
func (l *Link) CutOff() { l.cuts.Add(1) }

func (l *Link) serve() {
	for {
		client, err := l.listener.Accept()
		if err != nil {
			return
		}
		server, err := net.Dial("tcp", l.server)
		if err != nil {
			client.Close()
			continue
		}
		var asked atomic.Bool
		cuts := l.cuts.Load()
		go l.pass(server, client, cuts, func() { asked.Store(true) })
		go l.pass(client, server, cuts, func() {
			if asked.Swap(false) {
				l.roundTrips.Add(1)
			}
		})
	}
}

// pass copies one direction of a connection that was made after so many cuts.
func (l *Link) pass(to, from net.Conn, cuts int64, note func()) {
	type packet struct {
		data []byte
		due  time.Time
	}
	l.open.Store(to, nil)
	underWay := make(chan packet, 64)
	defer close(underWay)
	go func() {
		for p := range underWay {
			time.Sleep(time.Until(p.due))
			_, _ = to.Write(p.data) // the other direction notices a failure
		}
		if l.cuts.Load() == cuts {
			l.open.Delete(to)
			to.Close()
		}
	}()
	buffer := make([]byte, 64<<10)
	for {
		n, err := from.Read(buffer)
		if n > 0 && l.cuts.Load() == cuts {
			note()
			underWay <- packet{append([]byte(nil), buffer[:n]...), time.Now().Add(l.delay)}
		}
		if err != nil {
			return
		}
	}
}
