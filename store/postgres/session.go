package postgres

import (
	"context"
	"fmt"
	"strings"
	"sync"

	"github.com/jackc/pgx/v5"

	"github.com/userkit/userkit/store/internal/sqlstore"
)

// unprepared, as a first argument, makes pgx send a statement in one round trip
// and leave nothing on the connection, whatever the pool's own setting.
const unprepared = pgx.QueryExecModeExec

// A session is the [sqlstore.WriteSession] on one connection.
type session struct {
	sqlstore.Runner // which calls run

	querier  sqlstore.Querier
	alive    context.Context
	watchdog *watchdog

	turn    sync.Mutex // a view may be shared by goroutines, and its connection can't
	failure error      // the first error, after which a transaction can only roll back

	inserted, analyzed int // users added, and how many had been at the last ANALYZE
}

func (s *session) run(ctx context.Context, statement sqlstore.Statement, send sqlstore.Send) error {
	s.turn.Lock()
	defer s.turn.Unlock()
	ctx, release := within(ctx, s.alive)
	defer release()
	err := explain(ctx, send(ctx, s.querier, append([]any{unprepared}, statement.Args...)))
	if err == nil {
		s.watchdog.noteAnswer()
	} else if s.failure == nil {
		s.failure = err
	}
	return err
}

// Candidates leaves the choice between pg_trgm and a scan to the server.
func (s *session) Candidates(ctx context.Context, texts []string, limit int) ([]int64, bool, error) {
	limit = min(limit, maxCandidates)
	args := []any{int64(limit)}
	var tests []string
	for _, text := range texts {
		column := "search"
		if respelled := (dialect{}).InASCII(text); respelled != "" {
			column, text = "search_ascii", respelled
		}
		args = append(args, like.Anywhere(text))
		tests = append(tests, fmt.Sprintf("%s LIKE $%d", column, len(args)))
	}
	ids, err := sqlstore.Column[int64](ctx, s, sqlstore.SQL("SELECT id FROM userkit_users WHERE "+strings.Join(tests, " AND ")+" LIMIT $1", args...))
	return ids, len(ids) < limit, err
}

// maxCandidates is low, since the server can also use pg_trgm for a count.
const maxCandidates = 1000

// NeedIndexes has nothing to do: dropping an index would lock readers out.
func (s *session) NeedIndexes(context.Context) error { return nil }

// TextChanged only counts the new users, since the server keeps its own index.
func (s *session) TextChanged(ctx context.Context, changes []sqlstore.TextChange) error {
	for _, change := range changes {
		if change.Old == "" {
			s.inserted++
		}
	}
	return s.analyzeIfGrown(ctx, 8)
}

// analyzeIfGrown renews the planner's statistics during and after a large
// import, whose rows autovacuum can't see. Without them, each batch's lookups
// would scan the table.
func (s *session) analyzeIfGrown(ctx context.Context, factor int) error {
	if s.inserted < 1000 || s.inserted <= factor*s.analyzed {
		return nil
	}
	s.analyzed = s.inserted
	return s.Exec(ctx, sqlstore.SQL("ANALYZE userkit_users, userkit_labels, userkit_meta, userkit_credentials, userkit_events"))
}
