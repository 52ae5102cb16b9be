package sqlite

import (
	"context"
	"database/sql"
	"fmt"

	"github.com/userkit/userkit/store/internal/sqlstore"
)

const (
	// minBulk is the size of import below which preparing doesn't pay.
	minBulk = 1000

	// bulkCacheKiB holds the upper levels of the unique indexes, and many leaves.
	// The allocator makes each page cost twice its size.
	bulkCacheKiB = 24 << 10

	// sortCacheKiB replaces it while indexes are built, since the sorter takes as
	// much again.
	sortCacheKiB = 4 << 10
)

// buildTrigrams indexes the users past an ID. It merges the index's segments
// once, at the end, rather than on the way or during some later small write.
const buildTrigrams = `
	INSERT INTO userkit_search (userkit_search, rank) VALUES ('automerge', 0);
	INSERT INTO userkit_search (rowid, search) SELECT id, search FROM userkit_users WHERE id > $1 ORDER BY id;
	INSERT INTO userkit_search (userkit_search) VALUES ('optimize');
	INSERT INTO userkit_search (userkit_search, rank) VALUES ('automerge', 4)`

// bulk is what a large import has changed about its transaction.
type bulk struct {
	// putOff holds the statements that build the indexes that were dropped.
	// While it isn't nil, users past searchableUpTo lack their trigrams.
	putOff         []sqlstore.Statement
	searchableUpTo int64

	cacheSize int64 // the connection's own, if it was changed
}

// beginBulk prepares for n new users. If they outnumber half of those present,
// sorting everyone once at the end is quicker than keeping each index in order.
// Readers go on seeing the indexes, as they were, until the commit.
func (s *session) beginBulk(ctx context.Context, n int) error {
	if n < minBulk {
		return nil
	}
	var present int
	err := s.Query(ctx, sqlstore.SQL(`SELECT
		(SELECT coalesce(sum(total), 0) FROM userkit_totals WHERE label = ''),
		(SELECT coalesce(max(id), 0) FROM userkit_users),
		(SELECT cache_size FROM pragma_cache_size)`), sqlstore.Into(&present, &s.searchableUpTo, &s.cacheSize))
	if err != nil {
		return err
	}
	if err := s.Exec(ctx, sqlstore.SQL(cachePragma(-bulkCacheKiB))); err != nil || n < present/2 {
		return err
	}
	var drops []sqlstore.Statement
	s.putOff = []sqlstore.Statement{sqlstore.SQL(cachePragma(-sortCacheKiB))}
	err = s.Query(ctx, sqlstore.SQL(
		"SELECT name, sql FROM sqlite_schema WHERE type = 'index' AND"+
			" (name GLOB 'userkit_users_by_*' OR name GLOB 'userkit_labels_by_*')",
	), func(rows sqlstore.Row) error {
		var name, create string
		err := rows.Scan(&name, &create)
		drops = append(drops, sqlstore.Statement{SQL: `DROP INDEX "` + name + `"`, Slow: true})
		s.putOff = append(s.putOff, sqlstore.Statement{SQL: create, Slow: true})
		return err
	})
	if err != nil {
		return err
	}
	s.putOff = append(s.putOff, sqlstore.Statement{SQL: buildTrigrams, Args: []any{s.searchableUpTo}, Slow: true})
	return sqlstore.ExecAll(ctx, s, drops...)
}

// NeedIndexes builds the indexes that were put off, if any.
func (s *session) NeedIndexes(ctx context.Context) error {
	builds := s.putOff
	if builds == nil {
		return nil
	}
	s.putOff = nil
	return sqlstore.ExecAll(ctx, s, builds...)
}

// resetTuning gives back the memory of an import, once its transaction is over.
func (s *session) resetTuning(conn *sql.Conn) {
	if s.cacheSize != 0 {
		_, _ = conn.ExecContext(context.Background(), cachePragma(s.cacheSize)) // at worst the cache stays large
	}
}

// cachePragma ends in a second statement, which also keeps it from being
// prepared ahead: a pragma takes effect as it is prepared.
func cachePragma(size int64) string {
	return fmt.Sprintf("PRAGMA cache_size = %d; PRAGMA shrink_memory", size)
}
