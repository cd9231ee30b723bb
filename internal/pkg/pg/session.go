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
	// A proxy greets its clients with a process id of its own making.
	if err != nil || own == strconv.FormatUint(uint64(first.PID()), 10) {
		return err == nil, err
	}

	// It may still give each client a backend. If it does not, then two idle clients get the same one, or one gets several.
	bounded, cancel := context.WithTimeout(ctx, max(config.ConnectTimeout, connectTimeout))
	defer cancel()
	second, err := pgconn.ConnectConfig(bounded, &config.Config)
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
	results, err := conn.Exec(ctx, "SELECT pg_backend_pid()").ReadAll()
	if err != nil {
		return "", err
	}
	return string(results[0].Rows[0][0]), nil
}
