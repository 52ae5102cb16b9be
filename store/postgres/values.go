package postgres

import (
	"database/sql"
	"fmt"
	"strconv"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
)

// pgx works out anew for each statement how to convert its values, which takes longer
// than the converting. So the few types that the store mostly uses are converted here.

// parameters are a statement's arguments as the server takes them.
type parameters struct {
	values  [][]byte
	formats []int16
}

func (p *parameters) encode(types *pgtype.Map, args []any) (err error) {
	p.values, p.formats = make([][]byte, len(args)), make([]int16, len(args))
	for i := 0; i < len(args) && err == nil; i++ {
		switch value := args[i].(type) {
		case nil:
		case int64:
			p.values[i] = strconv.AppendInt(nil, value, 10)
		case string:
			p.values[i] = []byte(value)
		case []byte:
			p.values[i], p.formats[i] = value, pgx.BinaryFormatCode
		default:
			p.values[i], err = types.Encode(0, pgx.TextFormatCode, value, []byte{})
		}
	}
	return err
}

// A resultRow is the current row of a result in the binary format.
type resultRow struct {
	*pgconn.ResultReader
	types *pgtype.Map
}

// Scan implements [sqlstore.Row].
func (r resultRow) Scan(dest ...any) error {
	fields, values := r.FieldDescriptions(), r.Values()
	if len(dest) != len(values) {
		return fmt.Errorf("a row has %d columns, and not %d", len(values), len(dest))
	}
	for i, value := range values {
		if oid := fields[i].DataTypeOID; !scanCommon(oid, value, dest[i]) {
			if err := r.types.Scan(oid, pgx.BinaryFormatCode, value, dest[i]); err != nil {
				return fmt.Errorf("reading the column %s: %w", fields[i].Name, err)
			}
		}
	}
	return nil
}

// scanCommon returns false if it leaves a value to pgx. NULL is nil.
func scanCommon(oid uint32, value []byte, dest any) (done bool) {
	switch dest := dest.(type) {
	case *sql.RawBytes:
		if done = oid == pgtype.ByteaOID || oid == pgtype.TextOID; done {
			*dest = value
		}
	case *string:
		if done = oid == pgtype.TextOID && value != nil; done {
			*dest = string(value)
		}
	case *sql.NullString:
		if done = oid == pgtype.TextOID; done {
			*dest = sql.NullString{String: string(value), Valid: value != nil}
		}
	}
	return done
}
