package postgres

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/userkit/userkit/store/internal/sqlstore"
)

// A commitQueue lets the drafts of one process share a commit. While one transaction
// is on its way, the drafts that become ready gather, and the first of them then sends
// all as the next one. Each draft's checks come after the writes of those before it, so
// the outcome is that of committing them one by one, for one wait on the disk.
type commitQueue struct {
	turn sqlstore.Gate // held by the writer that is sending

	mu      sync.Mutex
	waiting []*readyDraft
}

type readyDraft struct {
	*draft
	outcome chan error // has room for the one that it gets
}

func newCommitQueue() *commitQueue { return &commitQueue{turn: make(sqlstore.Gate, 1)} }

func (q *commitQueue) add(d *draft) *readyDraft {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.waiting = append(q.waiting, &readyDraft{d, make(chan error, 1)})
	return q.waiting[len(q.waiting)-1]
}

// withdraw returns false if the draft has been taken to be sent.
func (q *commitQueue) withdraw(d *readyDraft) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	before := len(q.waiting)
	q.waiting = slices.DeleteFunc(q.waiting, func(other *readyDraft) bool { return other == d })
	return len(q.waiting) < before
}

func (q *commitQueue) takeAll() (group []*readyDraft) {
	q.mu.Lock()
	defer q.mu.Unlock()
	group, q.waiting = q.waiting, nil
	return group
}

// errGroupFailed says that a shared transaction was rolled back, perhaps for another
// draft's sake.
var errGroupFailed = errors.New("a shared commit has failed")

// errLeaderPanicked is the outcome of the drafts that a writer had taken when it
// panicked. Without one, their writers would send nothing and report success.
var errLeaderPanicked = unavailable("the commit's outcome is unknown", errors.New("the writer that sent it panicked"))

// commit has w's draft committed, by w or by another writer.
func (q *commitQueue) commit(w *writer) error {
	select {
	case q.turn <- struct{}{}:
		return q.lead(w, q.add(w.draft))
	default:
	}
	// Whoever sends the draft, its snapshot must end, and now there is time for that.
	if err := w.rollBack(w.ctx); err != nil {
		return err
	}
	own := q.add(w.draft)
	select {
	case q.turn <- struct{}{}:
		return q.lead(w, own)
	case err := <-own.outcome:
		return err
	case <-w.ctx.Done():
		if q.withdraw(own) {
			return whyDone(w.ctx)
		}
		return <-own.outcome
	}
}

// lead sends the drafts that wait, and gives up the turn.
func (q *commitQueue) lead(w *writer, own *readyDraft) (err error) {
	defer q.turn.Leave()
	if len(own.outcome) > 0 {
		return <-own.outcome // the writer before took it along
	}
	group := q.takeAll()
	drafts := make([]*draft, len(group))
	for i, ready := range group {
		drafts[i] = ready.draft
	}
	defer func() {
		for _, ready := range group {
			ready.outcome <- err
		}
	}()
	err = errLeaderPanicked // unless sendDrafts returns
	if err = w.sendDrafts(drafts...); len(group) > 1 && isRefusal(err) {
		err = errGroupFailed
	}
	return err
}

// isRefusal reports whether the server has certainly rolled back. A cancel or a
// statement_timeout that arrives during the COMMIT can be reported after it has succeeded.
func isRefusal(err error) bool {
	fault, ok := errors.AsType[*pgconn.PgError](err)
	_, class := sqlState(err)
	return ok && fault.SeverityUnlocalized == "ERROR" && class != classOperator
}

// A draft waits only briefly for a lock. Its COMMIT is already sent, so its caller can't
// give up. And once it has its turn, it holds up all other drafts.
const (
	waitForTurn = "SET LOCAL lock_timeout = '1s'"
	waitForRow  = "SET LOCAL lock_timeout = '100ms'"
)

// sendDrafts commits drafts as one transaction, in one round trip.
func (w *writer) sendDrafts(drafts ...*draft) error {
	var steps []step
	if w.queued = nil; w.begun {
		steps = append(steps, command("ROLLBACK"))
	}
	steps = append(steps, command("BEGIN ISOLATION LEVEL SERIALIZABLE"), command(waitForTurn))
	numbers := slices.ContainsFunc(drafts, func(d *draft) bool { return d.numbers })
	steps = append(steps, w.opening(numbers, command(lockDrafts), command(waitForRow))...)
	for _, d := range drafts {
		steps = append(steps, d.steps...)
	}
	w.begun = true
	err := w.send(context.WithoutCancel(w.ctx), append(steps, command("COMMIT"))...)
	w.begun, w.failure = err != nil, nil
	return err
}

// commitDraft returns false if it has made the draft real instead, to wait for a lock.
func (w *writer) commitDraft() (done bool, err error) {
	if !w.draft.changes {
		return true, nil
	}
	if err = w.commits.commit(w); errors.Is(err, errGroupFailed) {
		if err = whyDone(w.ctx); err == nil {
			err = w.sendDrafts(w.draft)
		}
	}
	if code, _ := sqlState(err); code == codeLockTimeout {
		return false, w.makeReal(false)
	}
	if err == nil {
		w.drawn = 0
	}
	return true, w.fail(err)
}
