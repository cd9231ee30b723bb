// Package schema creates, migrates, compares and drops tenants' schemas.
//
// Two rules hold throughout. A migration file commits together with its version, so a kill leaves nothing to force.
// And a schema is built unclaimed, then claimed by one transaction, so a tenant exists whole or not at all.
package schema

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/tenancy/isolation"
)

// Options configure a Manager.
type Options struct {
	// Isolation says which role owns a schema and runs its migrations. Empty means the default for this database.
	Isolation isolation.Mode
	// Pooled says that the pool leads to a transaction pooler.
	Pooled bool
	// DirectURL leads past the pooler. Migrate uses it if it is set, and needs it for CONCURRENTLY.
	DirectURL string
	// Spares is how many schemas KeepSpares builds in advance.
	Spares int
	// BatchesFrom is the number of schemas from which roles come and go in batches. Zero means the default.
	BatchesFrom int
	// SharedFiles are those of the shared tables, if there are any.
	SharedFiles *Set
	Log         *slog.Logger
}

// Manager looks after the tenant schemas of one database.
type Manager struct {
	pool         *pgxpool.Pool
	set          *Set
	opts         Options
	latest       Versions
	fingerprint  string
	shared       *Set
	sharedLatest Versions
	// files is the argument of recordFiles for a schema that has them all.
	files string
	// unscreened is each module's newest file that was applied without being screened.
	unscreened Versions
	asWritten  asWritten
	// direct is how a migrator's own connections are made.
	direct *pgx.ConnConfig
	// user is spelled out in commands: REASSIGN OWNED … TO CURRENT_USER crashes a Citus 13.2 coordinator.
	user             string
	superuser, citus bool
	sharedRole       atomic.Pointer[string]
	health           health
	wake             chan struct{}
}

// New asks the server what it can do, and refuses files that have problems. The central schema need not exist yet.
func New(ctx context.Context, pool *pgxpool.Pool, set *Set, opts Options) (*Manager, error) {
	opts.Log = cmp.Or(opts.Log, slog.New(slog.DiscardHandler))
	m := &Manager{
		pool: pool, set: set, opts: opts, latest: set.Latest(),
		files: describeFiles(set.between(nil, set.Latest())), wake: make(chan struct{}, 1),
	}
	m.shared = cmp.Or(opts.SharedFiles, &Set{})
	m.sharedLatest = m.shared.Latest()
	var err error
	if m.direct, err = directConfig(pool, opts.DirectURL); err != nil {
		return nil, err
	}
	var createRole bool
	err = pool.QueryRow(ctx, `SELECT rolname::text, rolsuper, rolsuper OR rolcreaterole,
			EXISTS (SELECT FROM pg_extension WHERE extname = 'citus')
		FROM pg_roles WHERE rolname = current_user`).Scan(&m.user, &m.superuser, &createRole, &m.citus)
	if err != nil {
		return nil, fmt.Errorf("read the database user's privileges: %w", err)
	}
	m.sharedRole.Store(new(Prefix + "shared")) // There is no such role, so nothing can run before the name is known.
	if err := m.ReadSharedRole(ctx); err != nil {
		return nil, err
	}
	if opts.Isolation == "" {
		if m.opts.Isolation, err = m.defaultIsolation(ctx); err != nil {
			return nil, err
		}
	}
	m.fingerprint = set.fingerprint(m.opts.Isolation)
	if m.Roles().Any() && !createRole {
		return nil, ErrNoCreateRole
	}
	if err := errors.Join(m.screen(ctx), m.screenShared(ctx)); err != nil {
		return nil, err
	}
	return m, nil
}

func directConfig(pool *pgxpool.Pool, url string) (*pgx.ConnConfig, error) {
	pooled := pool.Config().ConnConfig
	if url == "" {
		return pooled, nil
	}
	parsed, err := pgxpool.ParseConfig(url)
	if err != nil {
		return nil, fmt.Errorf("ALLOT_DIRECT_DATABASE_URL: %w", pg.ErrBadURL)
	}
	direct := parsed.ConnConfig
	direct.ConnectTimeout = cmp.Or(direct.ConnectTimeout, pooled.ConnectTimeout)
	maps.Copy(direct.RuntimeParams, pooled.RuntimeParams)
	return direct, nil
}

// Latest returns the versions that this binary's files lead to. The caller must not change it.
func (m *Manager) Latest() Versions { return m.latest }

// Citus reports whether the database is a Citus coordinator.
func (m *Manager) Citus() bool { return m.citus }

// Enter makes the rest of the transaction see the schema and the shared tables, and act as its role if there are roles.
func (m *Manager) Enter(ctx context.Context, tx pgx.Tx, name string) error {
	var p pipeline
	m.session(tx.Conn(), name, live).queueEnter(&p, true)
	p.add("SELECT set_config('search_path', $1, true)", m.Roles().Path(name))
	_, err := p.send(ctx, tx.Conn())
	return err
}

// Hold waits for a running migration of the schema, and keeps the next one out until tx ends.
//
// A REPEATABLE READ transaction takes its snapshot before the wait, and would then read a migrated schema through an
// older snapshot. So call Hold in a READ COMMITTED transaction of its own, and begin the reading one after it returns.
func (m *Manager) Hold(ctx context.Context, tx pgx.Tx, name string) error {
	return pollLock(ctx, tx, "pg_try_advisory_xact_lock_shared", name)
}

// pollLock waits between statements: see driver.Lock. The simple protocol leaves no portal to keep a snapshot.
func pollLock(ctx context.Context, tx pgx.Tx, function, name string) error {
	for {
		results, err := tx.Conn().PgConn().Exec(ctx, "SELECT "+function+"("+lockKey(name)+")").ReadAll()
		if err != nil || string(results[0].Rows[0][0]) == "t" {
			return err
		}
		if err := sleep(ctx, pollInterval); err != nil {
			return err
		}
	}
}

func lockSchema(ctx context.Context, tx pgx.Tx, name string) error {
	return pollLock(ctx, tx, "pg_try_advisory_xact_lock", name)
}

func (m *Manager) session(conn *pgx.Conn, name string, stage stage) *session {
	return &session{conn: conn, schema: name, stage: stage, roles: m.Roles(), citus: m.citus, unscreened: m.unscreened}
}
