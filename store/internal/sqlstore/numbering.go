package sqlstore

import (
	"context"

	"github.com/userkit/userkit/users"
)

// A numberingWriter is a writer that is also a [users.NumberingTx].
type numberingWriter struct {
	*writer
	late LateSession
}

var _ users.NumberingTx = numberingWriter{}

func (w numberingWriter) NewUserID(ctx context.Context) (int64, error) {
	id, err := w.late.DrawUserID(ctx)
	if err != nil {
		return 0, err
	}
	w.numbering = true
	return id, w.late.Later(ctx, Statement{Numbers: true, Args: []any{string(users.SequenceUsers), id}, SQL: `
		INSERT INTO userkit_sequences (name, reserved) VALUES ($1, $2)
		ON CONFLICT (name) DO UPDATE SET reserved = excluded.reserved WHERE userkit_sequences.reserved < excluded.reserved`}, nil)
}

func (w numberingWriter) LogEvent(ctx context.Context, e *users.Event) error {
	return w.late.Later(ctx, Statement{Numbers: true, Args: appendEventValues([]any{string(users.SequenceEvents), int64(1)}, e), SQL: `
		WITH number AS (` + reserve + `)
		INSERT INTO userkit_events (id, at, user_id, addr, addr_of, record)
		VALUES ((SELECT reserved FROM number), $3, $4, $5, $6, $7) RETURNING id`}, Into(&e.ID))
}
