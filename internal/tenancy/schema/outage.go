package schema

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/pkg/pg"
)

// Citus makes every change of a schema on all nodes, so it builds none while one worker is down. Sign-ups then take the
// spares on the other workers. After those, schemas are built on the coordinator alone, and placed when all are back.

// health is what the workers last answered.
type health struct {
	mu    sync.Mutex
	down  []string
	until time.Time
}

// downWorkers returns the "host:port" of the workers that do not answer. The question opens new connections: one that is
// already open to a frozen worker would wait for ever.
func (m *Manager) downWorkers(ctx context.Context) ([]string, error) {
	if !m.citus {
		return nil, nil
	}
	m.health.mu.Lock()
	defer m.health.mu.Unlock()
	start := time.Now()
	if start.Before(m.health.until) {
		return m.health.down, nil
	}
	var down []string
	err := pg.InTx(ctx, m.pool, func(tx pgx.Tx) (err error) {
		if _, err = tx.Exec(ctx, "SET LOCAL citus.node_connection_timeout = '3s'"); err == nil {
			down, err = pg.Column[string](ctx, tx, "SELECT nodename || ':' || nodeport FROM run_command_on_workers('SELECT 1') WHERE NOT success")
		}
		return err
	})
	if err != nil && pg.Code(err) != pgerrcode.InsufficientPrivilege { // A host may forbid the question.
		return nil, fmt.Errorf("ask the workers: %w", err)
	}
	if len(down) > 0 && len(m.health.down) == 0 {
		m.opts.Log.WarnContext(ctx, "workers do not answer, so new tenants' schemas wait on the coordinator", "workers", down)
	}
	// At most a tenth of the time goes to asking.
	m.health.down, m.health.until = down, time.Now().Add(10*time.Since(start))
	return down, nil
}

// requireWorkers names the cause ahead of what needs them all. Citus would fail with some error of its own.
func (m *Manager) requireWorkers(ctx context.Context) error {
	down, err := m.downWorkers(ctx)
	if len(down) > 0 {
		return fmt.Errorf("this needs every worker, and these do not answer: %s", strings.Join(down, ", "))
	}
	return err
}

// lostWorker reports whether err came of a worker that has gone since it was last asked.
func (m *Manager) lostWorker(ctx context.Context, err error) bool {
	if !m.citus || pg.Code(err) == "" {
		return false
	}
	m.health.mu.Lock()
	m.health.until = time.Time{}
	m.health.mu.Unlock()
	down, _ := m.downWorkers(ctx) // The first error is the one to report.
	return len(down) > 0
}

// sparesOutOfReach returns the spares on workers that are down.
func (m *Manager) sparesOutOfReach(ctx context.Context) ([]string, error) {
	down, err := m.downWorkers(ctx)
	if len(down) == 0 {
		return []string{}, err
	}
	spares, err := pg.Column[string](ctx, m.pool, "SELECT name FROM central.schemas WHERE state = 'spare'")
	if err != nil {
		return nil, err
	}
	nodes, err := m.Nodes(ctx, spares)
	return slices.DeleteFunc(spares, func(name string) bool { return !slices.Contains(down, nodes[name]) }), err
}

// placeWaiting hands the schemas that were built during an outage to the workers. One that is in use is tried again in
// the next round. One that Citus refuses is not, since each try holds up its tenant.
func (m *Manager) placeWaiting(ctx context.Context) error {
	if !m.citus {
		return nil
	}
	names, err := pg.Column[string](ctx, m.pool, "SELECT name FROM central.schemas WHERE unplaced AND state <> 'building'")
	for _, name := range names {
		if down, failed := m.downWorkers(ctx); failed != nil || len(down) > 0 {
			return errors.Join(err, failed)
		}
		failed := m.Place(ctx, name)
		if pg.Code(failed) != "" && !isBusy(failed) && !pg.Unreachable(failed) && !m.lostWorker(ctx, failed) {
			_, forgot := m.pool.Exec(ctx, "UPDATE central.schemas SET unplaced = false WHERE name = $1", name)
			failed = errors.Join(fmt.Errorf("schema %s stays on the coordinator: %w", name, failed), forgot)
		}
		if err = errors.Join(err, failed); failed == nil {
			m.opts.Log.InfoContext(ctx, "handed a schema to a worker", "schema", name)
		}
	}
	return err
}

// Place hands a schema that is on the coordinator to a worker of Citus's choice. Its tenant waits while the rows are copied.
func (m *Manager) Place(ctx context.Context, name string) error {
	if err := m.requireWorkers(ctx); err != nil {
		return err
	}
	conn, err := pgx.ConnectConfig(ctx, m.direct)
	if err != nil {
		return err
	}
	defer hangUp(ctx, conn)
	err = pg.InTx(ctx, conn, func(tx pgx.Tx) error {
		if err := lockSchema(ctx, tx, name); err != nil {
			return err
		}
		var p pipeline
		s := m.session(conn, name, live)
		s.lockTimeout = 500 * time.Millisecond // Below deadlock_timeout, so that this gives way, and not a request.
		s.queueSettings(&p)
		p.add("UPDATE central.schemas SET unplaced = false WHERE name = $1", name)
		if _, err := p.send(ctx, conn); err != nil {
			return err
		}
		return distribute(ctx, tx, name)
	})
	if pg.Code(err) == pgerrcode.LockNotAvailable {
		return fmt.Errorf("a transaction is using schema %s, so try again: %w", name, err)
	}
	return err
}

func distribute(ctx context.Context, tx pgx.Tx, name string) error {
	tables, err := pg.Column[string](ctx, tx, `SELECT format('%I.%I', nspname, relname) FROM pg_namespace n
		JOIN pg_depend d ON refclassid = 'pg_namespace'::regclass AND refobjid = n.oid AND classid = 'pg_class'::regclass
		JOIN pg_class c ON c.oid = objid AND relkind IN ('r', 'p') AND NOT relispartition
		WHERE nspname = $1 AND NOT EXISTS (SELECT FROM pg_dist_schema WHERE schemaid = n.oid)`, name)
	if err != nil || len(tables) == 0 { // Another replica was first.
		return err
	}
	var p pipeline
	p.add("SET LOCAL check_function_bodies = off")
	for _, table := range tables {
		p.add("LOCK TABLE " + table)
	}
	p.add("SELECT citus_schema_distribute(to_regnamespace($1))", quote(name))
	for _, table := range tables { // Or the coordinator would keep a hidden copy of the rows.
		p.add("SELECT truncate_local_data_after_distributing_table(to_regclass($1))", table)
	}
	if _, err = p.send(ctx, tx.Conn()); err != nil {
		return err
	}
	steps, err := pg.Column[string](ctx, tx, leftBehind, name)
	if err != nil {
		return err
	}
	return runAll(ctx, tx, steps)
}

// leftBehind sends the functions and types that no table has taken along, since queries run on the worker. A function is
// made again, since create_distributed_function would check its body there, without the tenant's search path. Citus has no
// command for a type, but sends one that a new domain needs.
const leftBehind = `SELECT unnest(CASE WHEN prokind = 'a' THEN ARRAY[format('SELECT create_distributed_function(%s::oid::regprocedure)', objid)]
		WHEN prokind IS NOT NULL THEN ARRAY[pg_get_functiondef(objid)]
		ELSE ARRAY[format('CREATE DOMAIN %I.allot_carrier AS %s', $1::text, objid::regtype), format('DROP DOMAIN %I.allot_carrier', $1::text)] END)
	FROM pg_depend d LEFT JOIN pg_proc p ON classid = 'pg_proc'::regclass AND p.oid = objid
	WHERE refclassid = 'pg_namespace'::regclass AND refobjid = to_regnamespace($1::text)
		AND classid IN ('pg_proc'::regclass, 'pg_type'::regclass)
		AND NOT EXISTS (SELECT FROM pg_depend i WHERE (i.classid, i.objid) = (d.classid, d.objid) AND i.deptype = 'i')
		AND NOT EXISTS (SELECT FROM pg_dist_object o WHERE (o.classid, o.objid) = (d.classid, d.objid))
	ORDER BY objid`
