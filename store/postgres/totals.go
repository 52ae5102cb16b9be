package postgres

import (
	"context"
	"math/rand/v2"
	"time"
)

// foldEvery is about how many write transactions pass between two foldings.
const foldEvery = 32

// foldTotals replaces the rows of each total that has changed by one with their
// sum. One statement does that, so every snapshot has the same sums. It gives way
// to another process that is folding, by a lock whose key spells "totals".
const foldTotals = `
	WITH changed AS (
		SELECT DISTINCT label, state FROM userkit_totals
		WHERE NOT folded AND (SELECT pg_try_advisory_xact_lock(x'746f74616c73'::bigint + 'userkit_totals'::regclass::oid::bigint))
	), gone AS (
		DELETE FROM userkit_totals t USING changed c WHERE t.label = c.label AND t.state = c.state
		RETURNING t.label, t.state, t.total
	)
	INSERT INTO userkit_totals (label, state, total, folded)
	SELECT label, state, sum(total), true FROM gone GROUP BY label, state HAVING sum(total) <> 0`

// foldSometimes follows a commit. It goes by chance rather than by a count, which
// short-lived processes would never reach. A failure leaves the work to the next.
func (b *backend) foldSometimes(ctx context.Context) {
	if rand.N(foldEvery) != 0 {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	_ = b.withSession(ctx, b.pool.writing, func(ctx context.Context, s *session) error { return s.send(ctx, step{Statement: once(foldTotals)}) })
}
