package sqlstore

import (
	"context"
	"math/bits"
	"strconv"
	"strings"
)

// A builder gathers a statement's arguments while its text is put together.
// Values are never part of the text, so that few texts are ever prepared.
type builder struct {
	Dialect
	args []any
}

func (b *builder) arg(value any) string {
	b.args = append(b.args, value)
	return "$" + strconv.Itoa(len(b.args))
}

// limit returns a LIMIT clause, or nothing for 0.
func (b *builder) limit(n int) string {
	if n <= 0 {
		return ""
	}
	return " LIMIT " + b.number(n)
}

// number is an argument to LIMIT or OFFSET. Without the cast, SQLite would plan
// the statement again for each value.
func (b *builder) number(n int) string { return "CAST(" + b.arg(int64(n)) + " AS BIGINT)" }

func (b *builder) statement(text string, slow bool) Statement {
	return Statement{SQL: text, Args: b.args, Slow: slow}
}

// anyOf returns the right-hand side of a test for being one of values.
func anyOf[T int64 | string](b *builder, values []T) string {
	if len(values) == 1 {
		return " = " + b.arg(values[0])
	}
	return " " + b.In(b.arg(values))
}

func where(conditions []string) string {
	if len(conditions) == 0 {
		return ""
	}
	return " WHERE " + strings.Join(conditions, " AND ")
}

// direction returns the suffix for ORDER BY, and the operator for "comes after".
func direction(desc bool) (suffix, after string) {
	if desc {
		return " DESC", " < "
	}
	return "", " > "
}

// A table is the target of an INSERT.
type table struct {
	name       string
	columns    []string
	onConflict string
	kind       string // for Statement.Kind
}

// insert adds rows, whose values follow one another. It sends runs whose length
// is a power of two, which keeps the texts few.
func (w *writer) insert(ctx context.Context, t *table, values []any) error {
	if copier, ok := w.session.(Copier); ok && t.onConflict == "" {
		if copied, err := copier.Copy(ctx, t.name, t.columns, values); copied || err != nil {
			return err
		}
	}
	style, width := w.dialect.Insert(), len(t.columns)
	if t.name == usersTable.name {
		style.MaxRows = style.MaxUsers
	}
	var text string
	for written := 0; len(values) > 0; {
		rows := min(style.MaxRows, 1<<(bits.Len(uint(len(values)/width))-1))
		if rows != written {
			text, written = t.insertSQL(style, rows), rows
		}
		s := SQL(text, values[:rows*width]...)
		s.MayConflict, s.Kind = t == &usersTable && !w.numbering, t.kind
		if err := w.session.Exec(ctx, s); err != nil {
			return err
		}
		values = values[rows*width:]
	}
	return nil
}

func (t *table) insertSQL(style InsertStyle, rows int) string {
	var text strings.Builder
	text.WriteString("INSERT INTO " + t.name + " (" + strings.Join(t.columns, ", ") + ") VALUES (")
	for i := range rows * len(t.columns) {
		if i%len(t.columns) != 0 {
			text.WriteString(",")
		} else if i > 0 {
			text.WriteString("),(")
		}
		if style.Numbered {
			text.WriteString("$" + strconv.Itoa(i+1))
		} else {
			text.WriteString("?")
		}
	}
	text.WriteString(") " + t.onConflict)
	return text.String()
}
