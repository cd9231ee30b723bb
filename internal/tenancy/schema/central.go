package schema

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/allot/allot/internal/pkg/pg"
)

const (
	centralSchema = "central"
	pollInterval  = 50 * time.Millisecond
)

// MigrateCentral creates the schemas central and extensions, applies the files, and calls then, which may be nil.
// All of it happens under one lock, so replicas may start at once. A database that is newer than the files is left
// as it is.
func MigrateCentral(ctx context.Context, pool *pgxpool.Pool, files fs.FS, then func(context.Context) error) error {
	set, err := Load(Source{Module: centralSchema, Files: files})
	if err == nil {
		err = set.Err()
	}
	if err != nil {
		return err
	}
	// The lock has a connection of its own, which leaves even a pool of one free for the work.
	guard, err := pgx.ConnectConfig(ctx, pool.Config().ConnConfig)
	if err != nil {
		return err
	}
	defer hangUp(ctx, guard)
	if err := lockCentral(ctx, guard); err != nil {
		return fmt.Errorf("lock the central schema: %w", err)
	}
	err = pool.AcquireFunc(ctx, func(conn *pgxpool.Conn) error { return applyCentral(ctx, conn.Conn(), set) })
	if err != nil {
		return fmt.Errorf("migrate the central schema: %w", err)
	}
	if then != nil {
		if err := then(ctx); err != nil {
			return err
		}
	}
	_, err = guard.Exec(ctx, "ROLLBACK") // A pooler would close a server connection that is left in a transaction.
	return err
}

// lockCentral waits between transactions, not in one, so that waiting replicas do not use up a pooler's connections.
func lockCentral(ctx context.Context, conn *pgx.Conn) error {
	try := "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = 0; " +
		"SELECT pg_try_advisory_xact_lock(" + lockKey("start-up") + ")"
	for {
		results, err := conn.PgConn().Exec(ctx, try).ReadAll()
		if err != nil || string(results[len(results)-1].Rows[0][0]) == "t" {
			return err
		}
		if _, err := conn.Exec(ctx, "ROLLBACK"); err != nil {
			return err
		}
		if err := sleep(ctx, pollInterval); err != nil {
			return err
		}
	}
}

func applyCentral(ctx context.Context, conn *pgx.Conn, set *Set) error {
	versions, err := centralVersions(ctx, conn)
	if err != nil || !versions.Behind(set.Latest()) {
		return err
	}
	if len(versions) == 0 {
		// Every tenant's role needs extensions. A grant to each would grow one catalog row without bound.
		_, err := conn.Exec(ctx, `CREATE SCHEMA IF NOT EXISTS central; CREATE SCHEMA IF NOT EXISTS extensions;
			GRANT USAGE ON SCHEMA extensions TO PUBLIC`)
		if err != nil {
			return err
		}
	}
	s := &session{conn: conn, schema: centralSchema, stage: central, versions: versions, lockTimeout: DefaultLockTimeout}
	if len(versions) > 0 { // Behind a pooler it cannot be done, and writes wait for each index.
		if s.inUse, err = pg.IsSession(ctx, conn.Config()); err != nil {
			return err
		}
	}
	return s.moveUpPatiently(ctx, set)
}

// moveUpPatiently gives way to requests that hold a table, and comes back.
func (s *session) moveUpPatiently(ctx context.Context, set *Set) error {
	for deadline := time.Now().Add(DefaultPatience); ; {
		err := s.moveUp(ctx, set, set.Latest())
		if retry := errors.Is(err, errHeld) || isBusy(err) && time.Now().Before(deadline); !retry {
			return err
		}
		if err := sleep(ctx, 2*DefaultLockTimeout); err != nil {
			return err
		}
	}
}

// CentralPending reports whether MigrateCentral has files to apply.
func CentralPending(ctx context.Context, pool *pgxpool.Pool, files fs.FS) (bool, error) {
	set, err := Load(Source{Module: centralSchema, Files: files})
	if err != nil {
		return false, err
	}
	versions, err := centralVersions(ctx, pool)
	return versions.Behind(set.Latest()), err
}

func centralVersions(ctx context.Context, q pg.Querier) (Versions, error) {
	table := quote(centralSchema, versionTablePrefix+centralSchema)
	exists, err := pg.Value[bool](ctx, q, "SELECT to_regclass($1) IS NOT NULL", table)
	if err != nil || !exists {
		return nil, err
	}
	version, err := pg.Value[uint64](ctx, q, "SELECT version FROM "+table)
	return Versions{centralSchema: version}, err
}
