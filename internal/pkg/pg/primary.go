package pg

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

// In a failover, the database's address may lead to a standby for a moment. A connection made then would stay there for
// an hour, refusing writes and honouring access that the primary has taken away. So none is kept.

// ErrReadOnly refuses a server that takes no writes.
var ErrReadOnly = errors.New("the server is read-only, as a standby is")

const directKey = "allot direct"

func refuseReadOnly(ctx context.Context, conn *pgconn.PgConn) error {
	values, err := textRow(ctx, conn, "SELECT pg_backend_pid(), current_setting('transaction_read_only')")
	if err != nil {
		return err
	}
	conn.CustomData()[directKey] = isOwnBackend(conn, values[0])
	if values[1] == "on" {
		return ErrReadOnly
	}
	return nil
}

// stillWritable lets go of a former primary that was made read-only where it stands. The server reports that with its
// next answer, while a pooler repeats what its first backend once said.
func stillWritable(_ context.Context, conn *pgx.Conn) (bool, error) {
	c := conn.PgConn()
	return c.ParameterStatus("default_transaction_read_only") != "on" || c.CustomData()[directKey] != true, nil
}

// RequireWritable returns nil if the server answers and takes writes.
func RequireWritable(ctx context.Context, pool *pgxpool.Pool) error {
	return pool.AcquireFunc(ctx, func(conn *pgxpool.Conn) error { return refuseReadOnly(ctx, conn.Conn().PgConn()) })
}
