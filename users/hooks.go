package users

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// A Change is what [Config.BeforeCommit] and [Config.AfterCommit] are told: an
// entry of the audit log, with the values that the log leaves out.
type Change struct {
	Event Event

	User   User // after the change; for ActionErase, as they last were
	Before User // zero for ActionCreate

	// ReassignTo and HookOptions are those of [DeleteOptions].
	ReassignTo  int64
	HookOptions map[string]string
}

func (c Change) clone() Change {
	c.Event.Fields = slices.Clone(c.Event.Fields)
	c.User, c.Before = c.User.Clone(), c.Before.Clone()
	c.HookOptions = maps.Clone(c.HookOptions)
	return c
}

var errWriteInHook = errors.New("users: a BeforeCommit hook may read users but not change them; use AfterCommit")

// A hookScope marks the context of a running BeforeCommit hook.
type hookScope struct {
	tx   Tx
	over atomic.Bool // the context may outlive the hook
}

type hookScopeKey struct{ service *Service }

// hookTx returns the transaction of the hook that ctx belongs to, or nil.
func (s *Service) hookTx(ctx context.Context) Tx {
	if s.cfg.BeforeCommit == nil {
		return nil
	}
	if scope, ok := ctx.Value(hookScopeKey{s}).(*hookScope); ok && !scope.over.Load() {
		return scope.tx
	}
	return nil
}

func (t *txn) askHook(change Change) error {
	if _, onPaper := t.tx.(paperTx); onPaper || t.cfg.BeforeCommit == nil {
		return nil
	}
	scope := &hookScope{tx: t.tx}
	defer scope.over.Store(true)
	t.hooks.enter(t)
	defer t.hooks.leave(t)
	return t.cfg.BeforeCommit(context.WithValue(t.ctx, hookScopeKey{t.Service}, scope), change.clone())
}

func (s *Service) announce(ctx context.Context, changes []Change) {
	for _, change := range changes {
		s.cfg.AfterCommit(context.WithoutCancel(ctx), change.clone())
	}
}

const hookPatience = 5 * time.Second

// A hookWatch knows since when each running hook has run.
type hookWatch struct {
	mu    sync.Mutex
	since map[*txn]time.Time
}

func (w *hookWatch) enter(t *txn) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.since == nil {
		w.since = map[*txn]time.Time{}
	}
	w.since[t] = time.Now()
}

func (w *hookWatch) leave(t *txn) {
	w.mu.Lock()
	defer w.mu.Unlock()
	delete(w.since, t)
}

func (w *hookWatch) stuckOtherThan(t *txn) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	for other, since := range w.since {
		if other != t && time.Since(since) > hookPatience {
			return true
		}
	}
	return false
}

// guardAgainstStuckHook ends t's wait for the store when another transaction's
// hook has run too long. That hook may be the very one waiting for t, having
// called the Service with a context other than its own.
func (s *Service) guardAgainstStuckHook(ctx context.Context, t *txn) (guarded context.Context, release func()) {
	if s.cfg.BeforeCommit == nil {
		return ctx, func() {}
	}
	guarded, cancel := context.WithCancelCause(ctx)
	go func() {
		ticker := time.NewTicker(time.Second)
		defer ticker.Stop()
		for {
			select {
			case <-guarded.Done():
				return
			case <-ticker.C:
				if s.hooks.stuckOtherThan(t) {
					cancel(refuse(ErrUnavailable, "a BeforeCommit hook has held the store for over %v", hookPatience))
				}
			}
		}
	}()
	return guarded, func() { cancel(nil) }
}
