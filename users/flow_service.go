package users

import (
	"context"
	"errors"
	"maps"
	"runtime"
	"sync"
	"time"

	"github.com/userkit/userkit/users/internal/hasher"
	"github.com/userkit/userkit/users/internal/rate"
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
	meters *meters

	hasher         *hasher.Hasher
	hashing        *work.Limiter
	passwordChecks *work.KeyedLimiter
	guesses        rate.Overlaps // the password checks under way, by address
	decoding       *work.Limiter // of images

	pinger     pinger // the store, if it is one
	background *work.Group
	lastSeen   *work.Batcher[sightingKey, sighting]
}

// A pinger is a store with a check of its own.
type pinger interface{ Ping(context.Context) error }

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
		meters:         newMeters(),
		hashing:        work.NewLimiter(cores, cfg.Password.MaxQueue, errBusy),
		passwordChecks: newPasswordCheckLimiter(cfg.Password, cores),
		decoding:       work.NewLimiter(min(cores, 2), 128, errBusy),
		background:     work.NewGroup(cfg.Logger),
	}
	s.pinger, _ = store.(pinger)
	s.hasher = newHasher(cfg.Password, s.hashing)
	s.outbox = newOutbox(cfg.Mailer, s.background, cfg.Logger)
	s.db = newDatabase(meteredStore{store, s.meters}, &cfg, s.policy, s.outbox.send)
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

// Ping reads from the store, and returns an error if that fails. It also fails on
// a PostgreSQL standby, which takes no writes.
func (s *Service) Ping(ctx context.Context) error {
	_, err := s.db.reader(ctx).Last(ctx, SequenceUsers)
	if err == nil && s.pinger != nil {
		return s.pinger.Ping(ctx)
	}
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

// Stats are the counts and timings of one [Service], since [New] made it. Take the
// difference of two for a rate or a recent mean. They say nothing about any user.
type Stats struct {
	// SignIns counts attempts to sign in. Each step of one with a second factor is
	// an attempt, and so is each request that gives a password.
	SignIns map[Outcome]int64

	Hashes QueueStats // making and verifying password hashes
	Images QueueStats // decoding and scaling avatars
	Mails  QueueStats // calls of the Mailer; [Service.Outbox] has what waits in the store

	// StoreReads and StoreWrites time the calls of the [Store]. A snapshot or a
	// transaction counts as one call. A call counts as failed only for an internal fault
	// or an outage, not for a refusal such as a taken name.
	StoreReads, StoreWrites Timing
}

// QueueStats describe a queue of jobs, of which only a few run at once.
type QueueStats struct {
	Waiting, Running int   // right now
	Refused          int64 // jobs that found the queue full

	Wait Timing // time spent in the queue; Failed counts the callers who gave up
	Work Timing // time spent running
}

// A Timing has the number and the total duration of finished operations.
type Timing struct {
	Count  int64
	Failed int64 // how many of Count failed
	Total  time.Duration
}

// Stats returns the counts and timings so far, for expvar, Prometheus or a log. It
// is cheap, and doesn't touch the store.
func (s *Service) Stats() Stats {
	stats := Stats{
		SignIns: s.meters.signInCounts(),
		Hashes:  queueStats(s.hashing.Load()), Images: queueStats(s.decoding.Load()), Mails: queueStats(s.outbox.limiter.Load()),
		StoreReads: Timing(s.meters.reads.Read()), StoreWrites: Timing(s.meters.writes.Read()),
	}
	stats.Mails.Work = Timing(s.outbox.sends.Read())

	// A sign-in waits in a queue of its own before it joins that for hashing.
	checks := s.passwordChecks.Load()
	stats.Hashes.Waiting += checks.Waiting
	stats.Hashes.Refused += checks.Refused
	stats.Hashes.Wait.Total += checks.Waits.Total
	stats.Hashes.Wait.Count += checks.Waits.Failed
	stats.Hashes.Wait.Failed += checks.Waits.Failed
	return stats
}

func queueStats(load work.Load) QueueStats {
	return QueueStats{Waiting: load.Waiting, Running: load.Running, Refused: load.Refused, Wait: Timing(load.Waits), Work: Timing(load.Runs)}
}

// meters hold the figures that no limiter does.
type meters struct {
	reads, writes work.Meter

	mu      sync.Mutex
	signIns map[Outcome]int64
}

func newMeters() *meters {
	// Monitoring is easier if a series exists before its first event.
	return &meters{signIns: map[Outcome]int64{OutcomeSuccess: 0, OutcomeChallenged: 0, OutcomeFailure: 0, OutcomeThrottled: 0, OutcomeRefused: 0}}
}

func (m *meters) countSignIn(outcome Outcome) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.signIns[outcome]++
}

func (m *meters) signInCounts() map[Outcome]int64 {
	m.mu.Lock()
	defer m.mu.Unlock()
	return maps.Clone(m.signIns)
}

// A meteredStore times the calls of a Store. Each optional interface of a Store must be
// forwarded here. Those of a Reader or a Tx need not be, since these are passed on
// unwrapped.
type meteredStore struct {
	store  Store
	meters *meters
}

func timeCall(ctx context.Context, meter *work.Meter, start time.Time, err *error) {
	fault := *err != nil && ctx.Err() == nil && (Explain(*err) == nil || errors.Is(*err, ErrUnavailable))
	meter.Add(start, fault)
}

func (m meteredStore) ContractVersion() int {
	if versioned, ok := m.store.(VersionedStore); ok {
		return versioned.ContractVersion()
	}
	return 1
}

func (m meteredStore) View(ctx context.Context, fn func(context.Context, Reader) error) (err error) {
	defer timeCall(ctx, &m.meters.reads, time.Now(), &err)
	return m.store.View(ctx, fn)
}

func (m meteredStore) Update(ctx context.Context, fn func(context.Context, Tx) error) (err error) {
	defer timeCall(ctx, &m.meters.writes, time.Now(), &err)
	return m.store.Update(ctx, fn)
}

func (m meteredStore) UpdateBulk(ctx context.Context, n int, fn func(context.Context, Tx) error) (err error) {
	bulk, ok := m.store.(BulkUpdater)
	if !ok {
		return m.Update(ctx, fn)
	}
	defer timeCall(ctx, &m.meters.writes, time.Now(), &err)
	return bulk.UpdateBulk(ctx, n, fn)
}

func (m meteredStore) User(ctx context.Context, ref Ref) (_ User, err error) {
	defer timeCall(ctx, &m.meters.reads, time.Now(), &err)
	return m.store.User(ctx, ref)
}

func (m meteredStore) Users(ctx context.Context, sel Selection) (_ Selected, err error) {
	defer timeCall(ctx, &m.meters.reads, time.Now(), &err)
	return m.store.Users(ctx, sel)
}

func (m meteredStore) Groups(ctx context.Context) (_ []string, err error) {
	defer timeCall(ctx, &m.meters.reads, time.Now(), &err)
	return m.store.Groups(ctx)
}

func (m meteredStore) Credential(ctx context.Context, kind, key string) (_ Credential, _ User, err error) {
	defer timeCall(ctx, &m.meters.reads, time.Now(), &err)
	return m.store.Credential(ctx, kind, key)
}

func (m meteredStore) Credentials(ctx context.Context, sel CredentialSelection) (_ []Credential, err error) {
	defer timeCall(ctx, &m.meters.reads, time.Now(), &err)
	return m.store.Credentials(ctx, sel)
}

func (m meteredStore) Blobs(ctx context.Context, sel BlobSelection) (_ []Blob, err error) {
	defer timeCall(ctx, &m.meters.reads, time.Now(), &err)
	return m.store.Blobs(ctx, sel)
}

func (m meteredStore) Counters(ctx context.Context, sel CounterSelection) (_ []Counter, err error) {
	defer timeCall(ctx, &m.meters.reads, time.Now(), &err)
	return m.store.Counters(ctx, sel)
}

func (m meteredStore) Events(ctx context.Context, sel EventSelection) (_ []Event, err error) {
	defer timeCall(ctx, &m.meters.reads, time.Now(), &err)
	return m.store.Events(ctx, sel)
}

func (m meteredStore) Last(ctx context.Context, seq Sequence) (_ int64, err error) {
	defer timeCall(ctx, &m.meters.reads, time.Now(), &err)
	return m.store.Last(ctx, seq)
}
