package pg

import (
	"errors"
	"io"
	"net"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// Code returns the SQLSTATE of a Postgres error, and "" for any other error.
func Code(err error) string {
	if e, ok := errors.AsType[*pgconn.PgError](err); ok {
		return e.Code
	}
	return ""
}

// Violates reports whether err is a violation of the named constraint or unique index.
func Violates(err error, constraint string) bool {
	e, ok := errors.AsType[*pgconn.PgError](err)
	return ok && strings.HasPrefix(e.Code, "23") && e.ConstraintName == constraint
}

// NoRows reports whether a query for one row found none.
func NoRows(err error) bool {
	return errors.Is(err, pgx.ErrNoRows)
}

// IfNoRows replaces the error of a query that found no row.
func IfNoRows(err, replacement error) error {
	if NoRows(err) {
		return replacement
	}
	return err
}

// Unreachable reports whether err means that the server is down, restarting, full or read-only, so that a later try may work.
func Unreachable(err error) bool {
	if _, ok := errors.AsType[*pgconn.ConnectError](err); ok || errors.Is(err, ErrReadOnly) {
		return true
	}
	if e, ok := errors.AsType[*pgconn.PgError](err); ok && e.Code == pgerrcode.InternalError { // Citus has lost a worker.
		return strings.HasPrefix(e.Message, "could not commit transaction for shard") ||
			strings.HasPrefix(e.Message, "failure on connection marked as essential")
	}
	if code := Code(err); code != "" {
		const connectionException, shuttingDown, tooManyConnections, readOnly = "08", "57P0", "53300", "25006"
		return strings.HasPrefix(code, connectionException) || strings.HasPrefix(code, shuttingDown) ||
			code == tooManyConnections || code == readOnly
	}
	_, network := errors.AsType[*net.OpError](err)
	return network || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, pgconn.ErrConnClosed)
}
