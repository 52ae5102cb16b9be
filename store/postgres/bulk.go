package postgres

import (
	"bytes"
	"context"
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/userkit/userkit/store/internal/sqlstore"
)

// minCopied is the number of rows from which COPY is worth its further round trip.
const minCopied = 64

// Copy implements [sqlstore.Copier].
func (w *writer) Copy(ctx context.Context, table string, columns []string, values []any) (bool, error) {
	if w.oneByOne || len(values) < minCopied*len(columns) {
		return false, nil
	}
	w.turn.Lock()
	defer w.turn.Unlock()
	if err := w.ready(ctx, &sqlstore.Statement{Now: true}); err != nil {
		return false, err
	}
	// The server refuses COPY into a table whose row-level security applies to the role.
	var secured bool
	if err := w.send(ctx, step{sqlstore.SQL("SELECT row_security_active($1::text)", table), sqlstore.Into(&secured)}); err != nil || secured {
		return false, err
	}
	rows, err := appendCopyText(w.copyBuffer[:0], values, len(columns))
	if err != nil {
		return false, err
	}
	w.copyBuffer = rows
	return true, w.roundTrip(ctx, func(ctx context.Context) error {
		return w.conn.withPgx(true, func(conn *pgx.Conn) error {
			_, err := conn.PgConn().CopyFrom(ctx, bytes.NewReader(rows), "COPY "+table+" ("+strings.Join(columns, ", ")+") FROM STDIN")
			return err
		})
	})
}

var copyEscaper = strings.NewReplacer(`\`, `\\`, "\t", `\t`, "\n", `\n`, "\r", `\r`)

// appendCopyText writes rows in the text format of COPY. The binary one would need
// the types of the columns.
func appendCopyText(text []byte, values []any, width int) ([]byte, error) {
	for row := range slices.Chunk(values, width) {
		for _, value := range row {
			switch value := value.(type) {
			case nil:
				text = append(text, `\N`...)
			case int64:
				text = strconv.AppendInt(text, value, 10)
			case string:
				text = append(text, copyEscaper.Replace(value)...)
			case []byte:
				text = hex.AppendEncode(append(text, `\\x`...), value)
			default:
				return nil, fmt.Errorf("a value of type %T can't be copied", value)
			}
			text = append(text, '\t')
		}
		text[len(text)-1] = '\n'
	}
	return text, nil
}

// TextChanged only counts the new users, since the server keeps its own index.
func (w *writer) TextChanged(ctx context.Context, changes []sqlstore.TextChange) error {
	for _, change := range changes {
		if !change.Replaces {
			w.inserted++
		}
	}
	return w.analyzeIfGrown(ctx, 8, "10") // a small sample tells that a key is unique
}

// analyzeIfGrown renews the planner's statistics during and after a large
// import, whose rows autovacuum can't see. Without them, each batch's lookups
// would scan the table.
func (w *writer) analyzeIfGrown(ctx context.Context, factor int, target string) error {
	if w.inserted < 1000 || w.inserted <= factor*w.analyzed {
		return nil
	}
	w.analyzed = w.inserted
	return sqlstore.ExecAll(ctx, w, once(importSettings), once("SET LOCAL default_statistics_target TO "+target),
		once("ANALYZE userkit_users, userkit_labels, userkit_meta, userkit_credentials, userkit_events"))
}

// An import sorts its entries into the search index in large runs, which is several
// times as quick. It sorts in the rest at its end, if its role may.
const (
	importSettings = "SELECT set_config('gin_pending_list_limit', '16MB', true), set_config('work_mem', '64MB', true)"

	sortPending = `SELECT gin_clean_pending_list(c.oid) FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid
		WHERE i.indrelid = 'userkit_users'::regclass AND i.indisvalid AND pg_has_role(c.relowner, 'USAGE')
			AND c.relname IN ('userkit_users_search', 'userkit_users_search_ascii')`
)

func (w *writer) finishImport(ctx context.Context) error {
	if err := w.analyzeIfGrown(ctx, 0, "DEFAULT"); err != nil || w.analyzed == 0 {
		return err
	}
	return w.Exec(ctx, once(sortPending))
}
