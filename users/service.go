package users

import (
	"context"
	"errors"
	"runtime"
	"time"
)

// A Service applies every rule about users, over a [Store]. Each call takes the
// acting [Actor], and does and shows only what that actor may. It is safe for
// concurrent use, and any number of processes may run one on the same store.
//
// Besides the errors that a method names, any can fail with [ErrUnavailable]
// or the context's error, and one that an anonymous actor may not use fails
// with [ErrUnauthenticated] where others get [ErrForbidden].
type Service struct {
	store Store
	cfg   Config
	roles *roleBook

	hasher   *hasher
	guesses  *guessGate
	decoding *gate
	mailing  *gate

	hooks      hookWatch
	touches    touchQueue
	background workGroup
}

// New returns a Service on store, or an error that names each wrong setting. It
// starts nothing that must be stopped, but see [Service.Drain].
func New(store Store, cfg Config) (*Service, error) {
	if store == nil {
		return nil, errors.New("users: New needs a store")
	}
	cfg = cfg.clone()
	cfg.fillDefaults()
	if err := cfg.validate(); err != nil {
		return nil, err
	}
	cores := runtime.GOMAXPROCS(0)
	return &Service{
		store:    store,
		cfg:      cfg,
		roles:    newRoleBook(&cfg),
		hasher:   newHasher(cfg.Password, cores),
		guesses:  newGuessGate(cores, cfg.Password.MaxQueue),
		decoding: newGate(min(cores, 2), 128),
		mailing:  newGate(4, 10_000),
	}, nil
}

// Config returns a copy of the service's configuration, with the defaults
// filled in.
func (s *Service) Config() Config { return s.cfg.clone() }

// Drain waits until the work that earlier calls left in the background is done:
// mails to send, and last-seen times to write. Call it before closing the store.
// It returns the context's error if that ends first. The Service stays usable.
func (s *Service) Drain(ctx context.Context) error { return s.background.wait(ctx) }

// Ping reads from the store, and returns an error if that fails.
func (s *Service) Ping(ctx context.Context) error {
	_, err := s.reader(ctx).Last(ctx, SequenceUsers)
	return err
}

func (s *Service) now() time.Time { return asStored(s.cfg.Now()) }

func asStored(t time.Time) time.Time { return t.UTC().Truncate(time.Microsecond) }
