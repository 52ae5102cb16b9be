package sqlstore

import (
	"context"
	"database/sql"
)

// A Backend is what differs between databases: how to get a transaction, and
// the few phrases that SQL has no standard for.
type Backend interface {
	Dialect

	// Read calls fn once, with a session that only reads.
	Read(ctx context.Context, mode ReadMode, fn func(Session) error) error

	// Write is users.Store.Update for a session. bulk is the number of users
	// that an import announced, or 0.
	Write(ctx context.Context, bulk int, fn func(context.Context, WriteSession) error) error
}

// A ReadMode says what a reader needs of its session.
type ReadMode int

// The modes of reading.
const (
	OneStatement ReadMode = iota // needs no transaction
	Snapshot                     // a few statements that see one state
	LongSnapshot                 // the same, for as long as a caller likes
)

// A Dialect spells what the databases spell differently.
type Dialect interface {
	// In is the test for being in a list, given the list's placeholder. The
	// argument is an []int64 or a []string.
	In(placeholder string) string

	// Using follows a table's alias, to hold the planner to an index. An empty
	// index means the primary key. A database with statistics may ignore it.
	Using(index string) string

	// Wildcards describes the database's operator for patterns.
	Wildcards() Wildcards

	// InASCII returns what the column userkit_users.search_ascii holds for a
	// searched text, or "" if the database's trigram index can do without. The
	// result for a part of a text is a part of the result for the whole.
	InASCII(text string) string

	// Insert is how INSERT statements are written.
	Insert() InsertStyle
}

// An InsertStyle is how a database takes many rows best.
type InsertStyle struct {
	Numbered bool // placeholders are $1, $2, rather than ?

	// The most rows in one statement, each a power of two: of users, whose
	// index entries are scattered, and of anything else.
	MaxUsers, MaxRows int

	// CheckKeys has the writer make sure that a username, email or slug is free, where
	// no unique index does. That is sound only if writers take turns.
	CheckKeys bool

	// AppendTotals adds a change to userkit_totals as a row of its own, where
	// writers run side by side and would clash at a shared one. The backend
	// folds those rows together from time to time.
	AppendTotals bool
}

// A Statement is SQL with the placeholders $1, $2 and so on, and their values.
type Statement struct {
	SQL  string
	Args []any

	// Slow is true if the time taken may grow with the database, so that it is
	// worth being able to interrupt.
	Slow bool

	// A session may hold a write back until it is needed, and report its error
	// then. These say what it must know to do so.
	MayConflict bool // the caller must hear at once of a unique key that is taken
	Now         bool // it writes, and the caller needs its rows
	Numbers     bool // it changes userkit_sequences

	// Kind, if set, is the only kind of credential that it reads or writes.
	Kind string
}

// A Row is one of a query's.
type Row interface {
	Scan(dest ...any) error
}

// SQL returns a statement that is quick.
func SQL(text string, args ...any) Statement { return Statement{SQL: text, Args: args} }

func (s Statement) ofKind(kind string) Statement {
	s.Kind = kind
	return s
}

// A Session runs statements on one connection. Its errors are those that the
// contract of users.Store names.
type Session interface {
	// Query calls scan for each row. scan doesn't use the session.
	Query(ctx context.Context, s Statement, scan func(Row) error) error

	// Candidates returns the IDs of at least the users whose searched text holds
	// all of texts, or false if there are too many to be worth listing: about limit.
	Candidates(ctx context.Context, texts []string, limit int) ([]int64, bool, error)

	// NeedIndexes comes before a query that uses an index other than those of
	// the unique keys, since a bulk transaction may have put them off.
	NeedIndexes(ctx context.Context) error
}

// A WriteSession is a [Session] in a write transaction.
type WriteSession interface {
	Session

	Exec(ctx context.Context, s Statement) error

	// TextChanged follows the insertion of users, and comes before any other change
	// to the column userkit_users.search.
	TextChanged(ctx context.Context, changes []TextChange) error
}

// A LateSession is a [WriteSession] that can spare writers the wait for each other's
// numbers. Its transactions are each a [users.NumberingTx].
type LateSession interface {
	WriteSession

	// Later runs a write by the time of the commit, and calls scan for its rows. The
	// session's reads need not see it if it has Numbers set.
	Later(ctx context.Context, s Statement, scan func(Row) error) error

	// DrawUserID returns an ID above all that are reserved, which no transaction
	// beside this one is likely to draw.
	DrawUserID(ctx context.Context) (int64, error)
}

// A Copier is a [WriteSession] that has a quicker way than INSERT to add many rows.
type Copier interface {
	// Copy adds rows, whose values follow one another, and reports a taken key at
	// once. It returns false if it has left them to an INSERT.
	Copy(ctx context.Context, table string, columns []string, values []any) (bool, error)
}

// A TextChange is a change to a user's searchable text.
type TextChange struct {
	ID       int64
	Replaces bool   // the user isn't new
	New      string // empty if the user is erased
}

// A Querier is an [*sql.Conn] or an [*sql.Tx].
type Querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
	ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
}

// A Runner gives a session its Query and Exec. It sends a statement by calling
// send, with the connection and with the arguments in the driver's form.
type Runner func(ctx context.Context, s Statement, send Send) error

// Send hands a statement to the driver.
type Send func(ctx context.Context, q Querier, args []any) error

// Query implements [Session].
func (run Runner) Query(ctx context.Context, s Statement, scan func(Row) error) error {
	return run(ctx, s, func(ctx context.Context, q Querier, args []any) error { return EachRow(ctx, q, s.SQL, args, scan) })
}

// Exec implements [WriteSession].
func (run Runner) Exec(ctx context.Context, s Statement) error {
	return run(ctx, s, func(ctx context.Context, q Querier, args []any) error {
		_, err := q.ExecContext(ctx, s.SQL, args...)
		return err
	})
}

// EachRow runs a query and calls scan for each row.
func EachRow(ctx context.Context, q Querier, query string, args []any, scan func(Row) error) error {
	rows, err := q.QueryContext(ctx, query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := scan(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

// Into returns a scan function that stores a row's columns in dest.
func Into(dest ...any) func(Row) error {
	return func(rows Row) error { return rows.Scan(dest...) }
}

// Column returns the values of a query that has one column.
func Column[T any](ctx context.Context, session Session, s Statement) ([]T, error) {
	return collect(ctx, session, s, func(rows Row) (value T, err error) {
		err = rows.Scan(&value)
		return value, err
	})
}

func collect[T any](ctx context.Context, session Session, s Statement, scan func(Row) (T, error)) ([]T, error) {
	var list []T
	err := session.Query(ctx, s, func(rows Row) error {
		item, err := scan(rows)
		list = append(list, item)
		return err
	})
	if err != nil {
		return nil, err
	}
	return list, nil
}

// ExecAll runs statements until one fails.
func ExecAll(ctx context.Context, session WriteSession, statements ...Statement) error {
	for _, s := range statements {
		if err := session.Exec(ctx, s); err != nil {
			return err
		}
	}
	return nil
}
