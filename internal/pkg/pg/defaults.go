package pg

import (
	"context"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

// stockDefaults are the settings that would change what Allot's own statements mean, with PostgreSQL's own values.
var stockDefaults = [][2]string{
	{"default_transaction_isolation", "read committed"}, {"standard_conforming_strings", "on"}, {"array_nulls", "on"},
	{"transform_null_equals", "off"}, {"quote_all_identifiers", "off"},
}

// UnusualDefaults returns those of them that the pool's connections have otherwise, each with the value that it should
// have. Open puts them right, except behind a pooler.
func UnusualDefaults(ctx context.Context, pool *pgxpool.Pool) (wanted map[string]string, _ error) {
	err := pool.AcquireFunc(ctx, func(conn *pgxpool.Conn) (err error) {
		wanted, _, err = unusualDefaults(ctx, conn.Conn().PgConn())
		return err
	})
	return wanted, err
}

func unusualDefaults(ctx context.Context, conn *pgconn.PgConn) (wanted map[string]string, direct bool, _ error) {
	query := "SELECT pg_backend_pid()"
	for _, setting := range stockDefaults {
		query += ", current_setting('" + setting[0] + "')"
	}
	values, err := textRow(ctx, conn, query)
	if err != nil {
		return nil, false, err
	}
	wanted = map[string]string{}
	for i, setting := range stockDefaults {
		if values[i+1] != setting[1] {
			wanted[setting[0]] = setting[1]
		}
	}
	return wanted, isOwnBackend(conn, values[0]), nil
}

// Encoding returns the database's encoding, such as UTF8.
func Encoding(ctx context.Context, q Querier) (string, error) {
	return Value[string](ctx, q, "SELECT current_setting('server_encoding')", pgx.QueryExecModeExec)
}
