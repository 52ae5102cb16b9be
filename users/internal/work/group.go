package work

import (
	"context"
	"log/slog"
	"runtime/debug"
	"sync"
)

// A Group runs work in the background. Unlike with a sync.WaitGroup, waiting for
// it can be cancelled, and may overlap with new work.
type Group struct {
	logger *slog.Logger

	mu      sync.Mutex
	running int
	idle    chan struct{} // closed when running falls to 0
}

// NewGroup returns a Group that logs a panic in its work, as net/http would.
func NewGroup(logger *slog.Logger) *Group { return &Group{logger: logger} }

// Go runs work in a goroutine of its own.
func (g *Group) Go(work func()) {
	g.add()
	go func() {
		defer g.done()
		defer func() {
			if cause := recover(); cause != nil {
				g.logger.Error("users: background work panicked", "panic", cause, "stack", string(debug.Stack()))
			}
		}()
		work()
	}()
}

func (g *Group) add() {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.running == 0 {
		g.idle = make(chan struct{})
	}
	g.running++
}

func (g *Group) done() {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.running--; g.running == 0 {
		close(g.idle)
	}
}

// Wait returns when no work is running, or with the context's error.
func (g *Group) Wait(ctx context.Context) error {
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
