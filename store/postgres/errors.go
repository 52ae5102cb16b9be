package postgres

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"net"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/userkit/userkit/store/internal/sqlstore"
	"github.com/userkit/userkit/users"
)

// The SQLSTATE codes, and their classes, that the store tells apart.
const (
	classConnection = "08"
	classLogin      = "28"
	classResources  = "53"
	classOperator   = "57"
	classSystem     = "58"

	codeUnsupported     = "0A000"
	codeUniqueViolation = "23505"
	codeReadOnly        = "25006"
	codeIdleTimeout     = "25P03"
	codeNoDatabase      = "3D000"
	codeSerialization   = "40001"
	codeDeadlock        = "40P01"
	codeDiskFull        = "53100"
	codeLockTimeout     = "55P03"
	codeOutdated        = "40U01" // raised by userkit_expect
)

func sqlState(err error) (code, class string) {
	if fault, ok := errors.AsType[*pgconn.PgError](err); ok && len(fault.Code) >= 2 {
		return fault.Code, fault.Code[:2]
	}
	return "", ""
}

// explain turns an error of the driver into one that the Store contract names.
func explain(ctx context.Context, err error) error {
	if err == nil {
		return nil
	}
	if ctx.Err() != nil {
		return whyDone(ctx)
	}
	code, class := sqlState(err)
	switch code {
	case codeUniqueViolation:
		return fmt.Errorf("%w: %w", users.ErrConflict, err)
	case codeReadOnly:
		return readOnly(err)
	case codeUnsupported:
		if refusesSerializable(err) {
			return readOnly(err)
		}
	case codeDiskFull:
		return unavailable("the server's disk is full", err)
	case codeSerialization, codeOutdated, codeDeadlock, codeLockTimeout, codeIdleTimeout:
		return unavailable("the server gave up the transaction", err)
	}
	switch class {
	case classConnection, classResources, classOperator, classSystem:
		return unavailable("the server can't serve", err)
	}
	if isLostConnection(err) {
		return unavailable("the connection to the server was lost", err)
	}
	return err
}

// refusesSerializable is true of a standby's answer to the start of a write
// transaction. The message may be in any language, so it is known by its source:
// the check of a setting, here that of the isolation level.
func refusesSerializable(err error) bool {
	fault, ok := errors.AsType[*pgconn.PgError](err)
	return ok && fault.Routine == "call_enum_check_hook"
}

func readOnly(err error) error {
	return fmt.Errorf("%w: the database is %w: %w", users.ErrUnavailable, sqlstore.ErrReadOnly, err)
}

func isLostConnection(err error) bool {
	_, network := errors.AsType[net.Error](err)
	return network || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) ||
		errors.Is(err, driver.ErrBadConn) || errors.Is(err, sql.ErrConnDone) || errors.Is(err, pgconn.ErrConnClosed)
}

// explainConnect is explain for a failure to get a connection.
func explainConnect(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return whyDone(ctx)
	}
	if code, class := sqlState(err); class == classLogin || code == codeNoDatabase {
		return unavailable("the server refused the login", err)
	}
	return unavailable("no connection to the server", err)
}

// whyDone returns the error of a context that is done, or the watchdog's.
func whyDone(ctx context.Context) error {
	if cause := context.Cause(ctx); errors.Is(cause, errSilent) {
		return cause
	}
	return ctx.Err()
}

func unavailable(cause string, err error) error {
	return fmt.Errorf("%w: %s: %w", users.ErrUnavailable, cause, err)
}
