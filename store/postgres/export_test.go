package postgres

import (
	"context"
	"testing"

	"github.com/userkit/userkit/store/internal/sqlstore"
)

func BackendOf(s *Store) sqlstore.Backend { return s.backend }

// ExplainSearch runs the query for a search's candidates, and returns its plan.
func ExplainSearch(t *testing.T, s *Store, text string) []string {
	var e explainer
	err := s.backend.Read(t.Context(), sqlstore.OneStatement, func(session sqlstore.Session) error {
		e.Session = session
		_, _, err := candidates(t.Context(), &e, []string{text}, maxCandidates)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return e.plan
}

type explainer struct {
	sqlstore.Session
	plan []string
}

func (e *explainer) Query(ctx context.Context, s sqlstore.Statement, _ func(sqlstore.Row) error) (err error) {
	s.SQL = "EXPLAIN (ANALYZE, TIMING OFF, COSTS OFF) " + s.SQL
	e.plan, err = sqlstore.Column[string](ctx, e.Session, s)
	return err
}

// WaitingDrafts returns how many writers wait for their turn to commit.
func WaitingDrafts(s *Store) int {
	s.backend.commits.mu.Lock()
	defer s.backend.commits.mu.Unlock()
	return len(s.backend.commits.waiting)
}
