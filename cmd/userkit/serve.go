package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"runtime"
	"sync"
	"time"

	"github.com/userkit/userkit/store"
	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/users"
)

const (
	// How long a shutdown waits for requests, and then for mail with its retries.
	requestGrace = 20 * time.Second
	mailGrace    = 80 * time.Second
)

var serveCommand = command{
	name:    "serve",
	summary: "run the API, the account pages and the admin console",
	details: `Serves the JSON API at /api, the account pages and the admin console at /account,
and /healthz. With -compat it also serves that system's API, and accepts the
password in Basic authentication. A flag that isn't given leaves the preset alone.

If the database has no administrator, it creates "admin" with the password in
` + adminPasswordVariable + `, or else with a random one that it prints once.
` + adminUsernameVariable + ` and ` + adminEmailVariable + ` give another name and address.`,
	define: func(f *flags) action { return defineServe(f).serve },
}

func (s *settings) serve(ctx context.Context, _ string) error {
	if err := s.check(); err != nil {
		return err
	}
	if err := checkPort(ctx, s.addr); err != nil {
		return err
	}
	post, err := s.newPost()
	if err != nil {
		return err
	}
	defer post.close()
	if err := s.rehearse(post); err != nil {
		return err
	}
	return s.db.use(ctx, func(db store.DB) error { return s.serveStore(ctx, db, post) })
}

// rehearse makes a Service in memory, so that a wrong setting stops the server
// before it has created a database or a key.
func (s *settings) rehearse(post post) error {
	ring, err := s.db.readKeys()
	if err != nil {
		return err
	}
	if len(ring.keys) == 0 && s.db.makesOwnKey() {
		ring.keys = []users.Secret{newKey()}
	}
	_, err = s.newService(memory.New(), localURL(s.addr, s.addr), post.mailer, ring)
	return err
}

// prepare creates an administrator if there is none. It prints the new password
// at once, so that a later failure to start can't lose it.
func (s *settings) prepare(ctx context.Context, db store.DB, ring keyRing) (firstAdmin, error) {
	invitation := make(invitationCatcher, 1)
	svc, err := s.newService(db, localURL(s.addr, s.addr), invitation, ring)
	if err != nil {
		return firstAdmin{}, err
	}
	if err := s.checkPreset(ctx, db, svc); err != nil {
		return firstAdmin{}, err
	}
	admin, err := ensureAdmin(ctx, svc)
	fmt.Print(admin.notice())
	if admin.invited {
		err = svc.Drain(ctx)
		admin.invitation = invitation.token()
	}
	return admin, err
}

func (s *settings) serveStore(ctx context.Context, db store.DB, post post) error {
	ring, err := s.db.ensureKeys()
	if err != nil {
		return err
	}
	admin, err := s.prepare(ctx, db, ring)
	if err != nil {
		return err
	}
	listener, err := listen(ctx, s.addr)
	if err != nil {
		return err
	}
	defer listener.Close()
	local := localURL(s.addr, listener.Addr().String()) // with port 0, the port is known only now
	svc, err := s.newService(db, local, post.mailer, ring)
	if err != nil {
		return err
	}
	stats, stopStats, err := serveStats(ctx, s.statsAddr, svc)
	if err != nil {
		return err
	}
	defer stopStats()
	handler := s.routes(svc)
	fmt.Print(s.banner(started{cfg: svc.Config(), local: local, stats: stats, post: post, ring: ring, admin: admin}))

	warnOfRisks(svc.Config(), admin)

	var background sync.WaitGroup
	defer background.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	background.Go(func() { _ = svc.Run(ctx) }) // it returns only the context's error
	background.Go(func() { warnOfLostKeys(ctx, svc) })
	return errors.Join(serveHTTP(ctx, listener, handler), drain(svc))
}

// serveHTTP answers requests until ctx is done, and then finishes those under way.
func serveHTTP(ctx context.Context, listener net.Listener, handler http.Handler) error {
	server := &http.Server{
		Handler:           handler,
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       2 * time.Minute,  // room for an upload
		WriteTimeout:      10 * time.Minute, // room for an export
		IdleTimeout:       2 * time.Minute,
	}
	defer server.Close()
	// The server's live heap is so small that the garbage collector would run every few
	// hundred requests, and for every password hash. This ballast makes it run less
	// often. It is never written to, so it takes no physical memory.
	defer runtime.KeepAlive(make([]byte, 24<<20))
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	slog.Info("stopping once requests and mail are done; a second signal stops at once")
	grace, cancel := context.WithTimeout(context.Background(), requestGrace)
	defer cancel()
	if server.Shutdown(grace) != nil {
		return fmt.Errorf("requests were still under way after %v, and were cut off", requestGrace)
	}
	return nil
}

func drain(svc *users.Service) error {
	grace, cancel := context.WithTimeout(context.Background(), mailGrace)
	defer cancel()
	if svc.Drain(grace) != nil {
		return fmt.Errorf("mail was still under way after %v, and will be sent after the next start", mailGrace)
	}
	return nil
}
