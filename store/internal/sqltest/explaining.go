package sqltest

import (
	"context"

	"github.com/userkit/userkit/store/internal/sqlstore"
)

// explaining is a backend that notes the plan of each statement in a write
// transaction before running it. It announces an import of one user, so that
// statements reach the database as they are.
type explaining struct {
	sqlstore.Backend
	explain Explainer
	lines   []string
}

func (b *explaining) Write(ctx context.Context, bulk int, fn func(context.Context, sqlstore.WriteSession) error) error {
	return b.Backend.Write(ctx, max(bulk, 1), func(ctx context.Context, s sqlstore.WriteSession) error {
		return fn(ctx, explainingSession{s, b})
	})
}

type explainingSession struct {
	sqlstore.WriteSession
	backend *explaining
}

func (s explainingSession) note(ctx context.Context, statement sqlstore.Statement) error {
	lines, err := s.backend.explain(ctx, s.WriteSession, statement)
	s.backend.lines = append(s.backend.lines, lines...)
	return err
}

func (s explainingSession) Query(ctx context.Context, statement sqlstore.Statement, scan func(sqlstore.Row) error) error {
	if err := s.note(ctx, statement); err != nil {
		return err
	}
	return s.WriteSession.Query(ctx, statement, scan)
}

func (s explainingSession) Exec(ctx context.Context, statement sqlstore.Statement) error {
	if err := s.note(ctx, statement); err != nil {
		return err
	}
	return s.WriteSession.Exec(ctx, statement)
}
