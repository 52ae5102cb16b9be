package users

import (
	"context"
	"runtime/debug"
	"sync"
)

// inBackground runs work off the caller's path, where [Service.Drain] can wait
// for it. A panic in the host's Mailer or Store is logged, as net/http would.
func (s *Service) inBackground(work func()) {
	s.background.add()
	go func() {
		defer s.background.done()
		defer func() {
			if cause := recover(); cause != nil {
				s.cfg.Logger.Error("users: background work panicked", "panic", cause, "stack", string(debug.Stack()))
			}
		}()
		work()
	}()
}

// A workGroup is a sync.WaitGroup whose wait can be cancelled, and may overlap
// with new work.
type workGroup struct {
	mu      sync.Mutex
	running int
	idle    chan struct{} // closed when running falls to 0
}

func (g *workGroup) add() {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.running == 0 {
		g.idle = make(chan struct{})
	}
	g.running++
}

func (g *workGroup) done() {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.running--; g.running == 0 {
		close(g.idle)
	}
}

func (g *workGroup) wait(ctx context.Context) error {
	g.mu.Lock()
	running, idle := g.running, g.idle
	g.mu.Unlock()
	if running == 0 {
		return nil
	}
	select {
	case <-idle:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
