// Package pg opens connection pools and reads Postgres's errors.
package pg

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

// Querier is a pool or a transaction.
type Querier interface {
	Exec(ctx context.Context, sql string, args ...any) (pgconn.CommandTag, error)
	Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error)
	QueryRow(ctx context.Context, sql string, args ...any) pgx.Row
}

// Options shape a pool.
type Options struct {
	// Size is the most connections that the pool opens.
	Size int
	// Pooled says that the URL leads to a transaction pooler, where a named statement would not be found again.
	Pooled bool
	// Name is shown as application_name, unless the URL sets one.
	Name string
}

const connectTimeout = 5 * time.Second

// ErrBadURL stands in for the parser's error, which may quote the password.
var ErrBadURL = errors.New("not a PostgreSQL URL such as postgres://user:password@host:5432/database")

// Configure returns the settings of a pool.
func Configure(url string, opts Options) (*pgxpool.Config, error) {
	cfg, err := pgxpool.ParseConfig(url)
	if err != nil {
		return nil, ErrBadURL
	}
	cfg.MaxConns = int32(opts.Size) //nolint:gosec // The setting is bounded.
	cfg.MaxConnLifetimeJitter = cfg.MaxConnLifetime / 4
	cfg.ShouldPing = shouldPing

	conn := cfg.ConnConfig
	if conn.ConnectTimeout == 0 {
		conn.ConnectTimeout = connectTimeout
	}
	cfg.PingTimeout = conn.ConnectTimeout
	// Behind a pooler, the question would wait for some backend and say nothing of the next. Nor is it asked if the URL
	// has target_session_attrs.
	if conn.ValidateConnect == nil && !opts.Pooled {
		conn.ValidateConnect, cfg.PrepareConn = refuseReadOnly, stillWritable
	}
	if opts.Pooled {
		conn.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
	}
	if conn.RuntimeParams["application_name"] == "" {
		conn.RuntimeParams["application_name"] = opts.Name
	}
	// Results are parsed from text, and days are counted in UTC. Poolers pass all three on.
	conn.RuntimeParams["client_encoding"] = "UTF8"
	conn.RuntimeParams["DateStyle"] = "ISO, MDY"
	conn.RuntimeParams["TimeZone"] = "UTC"
	return cfg, nil
}

// Open returns a pool for Allot's own statements, whose first connection has answered. If the server is read-only from
// the start, the pool accepts that: `migrate status` works on a standby, and doctor must get far enough to name it.
func Open(ctx context.Context, url string, opts Options) (*pgxpool.Pool, error) {
	cfg, err := Configure(url, opts)
	if err != nil {
		return nil, err
	}
	pool, overrides, err := open(ctx, cfg)
	if errors.Is(err, ErrReadOnly) {
		cfg.ConnConfig.ValidateConnect, cfg.PrepareConn = nil, nil
		pool, overrides, err = open(ctx, cfg)
	}
	if err != nil || len(overrides) == 0 {
		return pool, err
	}
	pool.Close()
	maps.Copy(cfg.ConnConfig.RuntimeParams, overrides)
	pool, _, err = open(ctx, cfg)
	return pool, err
}

// open also returns the settings to ask for at the start of each connection. A pooler would refuse to be asked.
func open(ctx context.Context, cfg *pgxpool.Config) (_ *pgxpool.Pool, overrides map[string]string, _ error) {
	pool, err := pgxpool.NewWithConfig(ctx, cfg.Copy())
	if err != nil {
		return nil, nil, fmt.Errorf("open pool: %w", err)
	}
	err = pool.AcquireFunc(ctx, func(conn *pgxpool.Conn) error {
		wanted, direct, err := unusualDefaults(ctx, conn.Conn().PgConn())
		if direct {
			overrides = wanted
		}
		return err
	})
	if err != nil {
		pool.Close()
		return nil, nil, err
	}
	return pool, overrides, nil
}

// Stat is the state of one pool, or the sum of several.
type Stat struct {
	Size, InUse int32
	Opened      int64
	Waited      time.Duration
}

// Add adds a pool's state.
func (s *Stat) Add(pool *pgxpool.Pool) {
	now := pool.Stat()
	s.Size += now.MaxConns()
	s.InUse += now.AcquiredConns()
	s.Opened += now.NewConnsCount()
	s.Waited += now.EmptyAcquireWaitTime()
}

// shouldPing spends a round trip only on a connection that looks dead, or that a firewall may have forgotten.
func shouldPing(_ context.Context, p pgxpool.ShouldPingParams) bool {
	const justUsed = 10 * time.Millisecond
	if p.IdleDuration < justUsed {
		return false
	}
	return p.IdleDuration > time.Minute || hasUnreadInput(p.Conn.PgConn().Conn())
}

// All runs a query and scans its columns, in order, into the fields of a T for each row. No rows give an empty slice.
func All[T any](ctx context.Context, q Querier, sql string, args ...any) ([]T, error) {
	rows, _ := q.Query(ctx, sql, args...) // The rows carry the error.
	return pgx.CollectRows(rows, pgx.RowToStructByPos[T])
}

// One is All for a single row. It returns pgx.ErrNoRows if there is none.
func One[T any](ctx context.Context, q Querier, sql string, args ...any) (T, error) {
	rows, _ := q.Query(ctx, sql, args...)
	return pgx.CollectOneRow(rows, pgx.RowToStructByPos[T])
}

// Column runs a query of one column and returns its values.
func Column[T any](ctx context.Context, q Querier, sql string, args ...any) ([]T, error) {
	rows, _ := q.Query(ctx, sql, args...)
	return pgx.CollectRows(rows, pgx.RowTo[T])
}

// Value runs a query of one column and one row.
func Value[T any](ctx context.Context, q Querier, sql string, args ...any) (T, error) {
	var v T
	err := q.QueryRow(ctx, sql, args...).Scan(&v)
	return v, err
}
