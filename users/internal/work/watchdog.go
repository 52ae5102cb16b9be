package work

import (
	"context"
	"sync"
	"time"
)

// A Watchdog cancels tasks that may be waiting for another task, once that one
// has spent too long in code that is watched.
type Watchdog struct {
	patience time.Duration
	cause    func() error

	mu    sync.Mutex
	since map[*Task]time.Time // of the tasks that are in watched code
}

// NewWatchdog returns a Watchdog that cancels with the error that cause makes.
func NewWatchdog(patience time.Duration, cause func() error) *Watchdog {
	return &Watchdog{patience: patience, cause: cause, since: map[*Task]time.Time{}}
}

// A Task is one piece of work under a [Watchdog].
type Task struct {
	watchdog *Watchdog
	cancel   context.CancelCauseFunc
}

// Start begins a task, which the caller must end. The context is cancelled when
// another task has been in watched code for too long.
func (w *Watchdog) Start(ctx context.Context) (context.Context, *Task) {
	ctx, cancel := context.WithCancelCause(ctx)
	task := &Task{watchdog: w, cancel: cancel}
	go func() {
		ticker := time.NewTicker(time.Second)
		defer ticker.Stop()
		for {
			select {
			case <-ctx.Done():
				return
			case <-ticker.C:
				if w.stuckOtherThan(task) {
					cancel(w.cause())
				}
			}
		}
	}()
	return ctx, task
}

func (w *Watchdog) stuckOtherThan(task *Task) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	for other, since := range w.since {
		if other != task && time.Since(since) > w.patience {
			return true
		}
	}
	return false
}

// Watch runs code that might get stuck.
func (t *Task) Watch(code func() error) error {
	w := t.watchdog
	w.mu.Lock()
	w.since[t] = time.Now()
	w.mu.Unlock()
	defer func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		delete(w.since, t)
	}()
	return code()
}

// End releases the task's context.
func (t *Task) End() { t.cancel(nil) }
