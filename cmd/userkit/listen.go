package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"syscall"
)

func listen(ctx context.Context, addr string) (net.Listener, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", addr)
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		return nil, portTaken(addr)
	case err != nil:
		return nil, fmt.Errorf("%w; choose another address with -addr", err)
	}
	return listener, nil
}

func portTaken(addr string) error {
	return fmt.Errorf("%s is already in use; stop the program that has it, or choose another port with -addr", addr)
}

// checkPort fails for a taken port before anything is created. It binds the
// port without listening, so no client takes it for the server. Other faults
// are left to listen.
func checkPort(ctx context.Context, addr string) error {
	probe := net.ListenConfig{Control: func(network, address string, socket syscall.RawConn) error {
		var bound error
		_ = socket.Control(func(fd uintptr) { bound = bind(syscall.Bind, fd, socketAddress(network, address)) })
		return errors.Join(bound, errors.ErrUnsupported) // returning an error stops Listen before it listens
	}}
	if _, err := probe.Listen(ctx, "tcp", addr); errors.Is(err, syscall.EADDRINUSE) {
		return portTaken(addr)
	}
	return nil
}

// bind calls [syscall.Bind], whose socket is an int on Unix and a Handle on Windows.
func bind[Socket ~int | ~uintptr](call func(Socket, syscall.Sockaddr) error, fd uintptr, to syscall.Sockaddr) error {
	return call(Socket(fd), to)
}

// socketAddress converts an IP address and port to the form that [syscall.Bind] takes.
func socketAddress(network, address string) syscall.Sockaddr {
	tcp, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		tcp = &net.TCPAddr{}
	}
	ip, _ := netip.AddrFromSlice(tcp.IP)
	everywhere := !ip.IsValid() || tcp.IP.IsUnspecified()
	switch {
	case network == "tcp4" && everywhere:
		return &syscall.SockaddrInet4{Port: tcp.Port}
	case network == "tcp4":
		return &syscall.SockaddrInet4{Port: tcp.Port, Addr: ip.As4()}
	case everywhere:
		return &syscall.SockaddrInet6{Port: tcp.Port}
	}
	return &syscall.SockaddrInet6{Port: tcp.Port, Addr: ip.As16()}
}

// localURL returns the URL at which this machine reaches a listener: the host as
// it was typed in addr, with the port that was really taken.
func localURL(addr, bound string) string {
	host, _, _ := net.SplitHostPort(addr)
	_, port, _ := net.SplitHostPort(bound)
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "localhost"
	}
	return "http://" + net.JoinHostPort(host, port)
}
