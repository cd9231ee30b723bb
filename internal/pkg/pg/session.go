package pg

import (
	"context"
	"errors"
	"strconv"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// IsSession reports whether a connection keeps one backend to itself, as it does not through a transaction pooler.
func IsSession(ctx context.Context, config *pgx.ConnConfig) (session bool, err error) {
	first, err := pgconn.ConnectConfig(ctx, &config.Config)
	if err != nil {
		return false, err
	}
	defer func() { err = errors.Join(err, first.Close(ctx)) }()
	own, err := backendID(ctx, first)
	if err != nil || isOwnBackend(first, own) {
		return err == nil, err
	}

	// A pooler may still give each client a backend. If it does not, then two idle clients get the same one, or one gets several.
	bounded, cancel := context.WithTimeout(ctx, max(config.ConnectTimeout, connectTimeout))
	defer cancel()
	unchecked := config.Config.Copy()
	unchecked.ValidateConnect = nil // Its query might have to wait.
	second, err := pgconn.ConnectConfig(bounded, unchecked)
	if err != nil {
		return false, err
	}
	defer func() { err = errors.Join(err, second.Close(ctx)) }()
	for _, conn := range []*pgconn.PgConn{first, second, first, first, second, second, first} {
		id, err := backendID(bounded, conn)
		if conn == second && bounded.Err() != nil && ctx.Err() == nil {
			return true, nil // It waits for the pooler's only backend, which the idle client therefore keeps.
		}
		if err != nil || (id == own) != (conn == first) {
			return false, err
		}
	}
	return true, nil
}

func backendID(ctx context.Context, conn *pgconn.PgConn) (string, error) {
	values, err := textRow(ctx, conn, "SELECT pg_backend_pid()")
	if err != nil {
		return "", err
	}
	return values[0], nil
}

// isOwnBackend is false behind any proxy that greets its clients with a process id of its own making, as poolers do.
func isOwnBackend(conn *pgconn.PgConn, id string) bool {
	return id == strconv.FormatUint(uint64(conn.PID()), 10)
}

// textRow runs a query of one row, and leaves no statement behind that a pooler could lose.
func textRow(ctx context.Context, conn *pgconn.PgConn, query string) ([]string, error) {
	results, err := conn.Exec(ctx, query).ReadAll()
	if err != nil {
		return nil, err
	}
	var values []string
	for _, value := range results[0].Rows[0] {
		values = append(values, string(value))
	}
	return values, nil
}
