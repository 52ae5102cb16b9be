package main

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/userkit/userkit/users"
)

// serveStats answers every request on addr with the Service's counts and timings,
// until stop is called. It has an address of its own so that it can stay private.
func serveStats(ctx context.Context, addr string, svc *users.Service) (url string, stop func(), err error) {
	if addr == "" {
		return "", func() {}, nil
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", addr)
	if err != nil {
		return "", nil, fmt.Errorf("%w; choose another address with -stats-addr", err)
	}
	server := &http.Server{ReadTimeout: 10 * time.Second, WriteTimeout: 10 * time.Second}
	server.Handler = http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(svc.Stats()) // it fails only if the client has gone
	})
	go func() { _ = server.Serve(listener) }() // it ends with stop
	return localURL(addr, listener.Addr().String()), func() { _ = server.Close() }, nil
}
