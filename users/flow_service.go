package users

import (
	"context"
	"errors"
	"runtime"
	"time"

	"github.com/userkit/userkit/users/internal/hasher"
	"github.com/userkit/userkit/users/internal/work"
)

// A Service applies every rule about users to the data in a [Store]. Each call
// takes the [Actor] who makes it, and does and shows only what that actor may. A
// Service is safe for concurrent use, and any number of processes may run one on
// the same store.
//
// Besides the errors that its comment names, any method can fail with
// [ErrUnavailable] or with the context's error. Where a signed-in actor would get
// [ErrForbidden], an anonymous one gets [ErrUnauthenticated].
type Service struct {
	cfg    Config
	policy *policy
	db     *database
	outbox *outbox

	hasher         *hasher.Hasher
	passwordChecks *work.KeyedLimiter
	decoding       *work.Limiter // of images

	background *work.Group
	lastSeen   *work.Batcher[sightingKey, sighting]
}

// backgroundPatience bounds the work that no caller's context bounds. It is longer
// than a large import holds the store.
const backgroundPatience = 5 * time.Minute

// New returns a Service on store, or an error that names each wrong setting. It
// starts nothing that must be stopped, but see [Service.Run] and [Service.Drain].
func New(store Store, cfg Config) (*Service, error) {
	if store == nil {
		return nil, errors.New("users: New needs a store")
	}
	cfg, err := resolveConfig(cfg)
	if err != nil {
		return nil, err
	}
	cores := runtime.GOMAXPROCS(0)
	s := &Service{
		cfg:            cfg,
		policy:         newPolicy(cfg),
		hasher:         newHasher(cfg.Password, cores),
		passwordChecks: newPasswordCheckLimiter(cfg.Password, cores),
		decoding:       work.NewLimiter(min(cores, 2), 128, errBusy),
		background:     work.NewGroup(cfg.Logger),
	}
	s.outbox = newOutbox(cfg.Mailer, s.background, cfg.Logger)
	s.db = newDatabase(store, &cfg, s.policy, s.outbox.send)
	s.outbox.db = s.db
	s.lastSeen = work.NewBatcher(s.background, maxPendingSightings, s.saveSightings)
	return s, nil
}

// Config returns a copy of the service's configuration, with the defaults
// filled in.
func (s *Service) Config() Config { return s.cfg.clone() }

// Drain waits until the work that earlier calls left in the background is done:
// sending mails, and saving last-seen times. It doesn't wait for the retry of a
// mail that has failed. Call it before closing the store. It returns the context's
// error if that ends first. The Service stays usable.
func (s *Service) Drain(ctx context.Context) error { return s.background.Wait(ctx) }

// Ping reads from the store, and returns an error if that fails.
func (s *Service) Ping(ctx context.Context) error {
	_, err := s.db.reader(ctx).Last(ctx, SequenceUsers)
	return err
}

// writeOnUser runs a transaction for an action on one user, which takes being that
// user or holding a capability. A read refuses other actors first, so that they
// don't queue for the write lock.
func (s *Service) writeOnUser(ctx context.Context, actor Actor, ref Ref, capability string, fn func(t *txn) error) error {
	if !actor.Can(capability) {
		if _, err := findTarget(ctx, s.db.reader(ctx), s.policy, actor, ref, capability); err != nil {
			return err
		}
	}
	return s.db.write(ctx, actor, fn)
}
