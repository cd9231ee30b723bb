package schema

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/pkg/pg"
)

// strayObjects lists what is in schema n and is not owned by role r. Postgres keeps no row for what the first
// superuser owns, so the test is for the role's row. Array types, and sequences of columns, follow their parent.
const strayObjects = `SELECT d.classid, d.objid FROM pg_depend d
	WHERE d.refclassid = 'pg_namespace'::regclass AND d.refobjid = n.oid
		AND d.classid = ANY ('{pg_class,pg_type,pg_proc,pg_collation,pg_operator,pg_statistic_ext,pg_ts_config,pg_ts_dict}'::regclass[])
		AND NOT EXISTS (SELECT FROM pg_shdepend o
			WHERE o.dbid = (SELECT oid FROM pg_database WHERE datname = current_database())
				AND o.classid = d.classid AND o.objid = d.objid AND o.deptype = 'o' AND o.refobjid = r.oid)`

// WrongRoles says, for each schema whose role is not as the isolation setting needs it, what is wrong.
func (m *Manager) WrongRoles(ctx context.Context) (map[string]string, error) {
	// A role that only a copy of this database uses is not this one's concern.
	problem := "CASE WHEN n.nspowner = r.oid THEN 'a role from role isolation still owns it' END"
	if m.opts.Roles {
		problem = `CASE WHEN r.oid IS NULL THEN 'it has no role'
			WHEN NOT pg_has_role(r.oid, 'USAGE') OR NOT pg_has_role(r.oid,
				CASE WHEN current_setting('server_version_num')::int >= 160000 THEN 'SET' ELSE 'MEMBER' END)
				THEN 'its role is not granted to the database user'
			WHEN n.nspowner <> r.oid THEN 'its role does not own it'
			WHEN NOT has_schema_privilege(r.oid, n.oid, 'USAGE') THEN 'its role may not use it'
			WHEN NOT has_schema_privilege(r.oid, 'extensions', 'USAGE') THEN 'its role may not use extensions'
			WHEN NOT r.rolcanlogin AND ` + fmt.Sprint(m.citus) + ` THEN 'its role may not log in to the workers'
			WHEN EXISTS (` + strayObjects + ` OFFSET 0) THEN 'its role does not own everything in it' END`
	}
	return collectMap[string](m.pool.Query(ctx, `SELECT * FROM (SELECT s.name, `+problem+` AS problem
		FROM central.schemas s JOIN pg_namespace n ON n.nspname = s.name LEFT JOIN pg_roles r ON r.rolname = s.name
		OFFSET 0) checked WHERE problem IS NOT NULL`))
}

// RepairRoles gives each of the schemas its role, or takes it away, as the isolation setting says. progress may be nil.
func (m *Manager) RepairRoles(ctx context.Context, names []string, progress func(done, total int)) error {
	if _, err := m.pool.Exec(ctx, "GRANT USAGE ON SCHEMA extensions TO PUBLIC"); err != nil {
		return err
	}
	repair := m.takeRole
	if m.opts.Roles {
		repair = m.giveRole
	}
	return m.eachLocked(ctx, names, progress, lockSchema, func(ctx context.Context, tx pgx.Tx, name string) error {
		var p pipeline
		m.session(tx.Conn(), name, live).queueSettings(&p)
		if _, err := p.send(ctx, tx.Conn()); err != nil {
			return err
		}
		return repair(ctx, tx, name)
	})
}

func (m *Manager) giveRole(ctx context.Context, tx pgx.Tx, name string) error {
	exists, err := roleExists(ctx, tx, name)
	if err != nil {
		return err
	}
	var steps []string
	switch {
	case !exists:
		steps = append(steps, m.createRole(name))
	case m.citus:
		steps = append(steps, "ALTER ROLE "+quote(name)+" LOGIN")
	}
	if !m.superuser {
		steps = append(steps, m.grantRole(name))
	}
	steps = append(steps, fmt.Sprintf("ALTER SCHEMA %[1]s OWNER TO %[1]s", quote(name)),
		fmt.Sprintf("GRANT ALL ON SCHEMA %[1]s TO %[1]s", quote(name)))
	if err := runAll(ctx, tx, steps); err != nil {
		return err
	}
	steps, err = pg.Column[string](ctx, tx, `SELECT format('ALTER %s %s OWNER TO %I',
			replace(replace(o.type, 'statistics object', 'statistics'), 'composite type', 'type'), o.identity, r.rolname)
		FROM pg_namespace n JOIN pg_roles r ON r.rolname = n.nspname,
			LATERAL (`+strayObjects+`) stray, pg_identify_object(stray.classid, stray.objid, 0) o
		WHERE n.nspname = $1 ORDER BY o.type = 'sequence'`, name)
	if err != nil {
		return err
	}
	return runAll(ctx, tx, steps)
}

// runAll keeps the statements apart: Citus passes a command on to the workers together with all the text around it.
func runAll(ctx context.Context, tx pgx.Tx, statements []string) error {
	var p pipeline
	for _, statement := range statements {
		p.add(statement)
	}
	_, err := p.send(ctx, tx.Conn())
	return err
}

func (m *Manager) takeRole(ctx context.Context, tx pgx.Tx, name string) error {
	if _, err := tx.Exec(ctx, "REASSIGN OWNED BY "+quote(name)+" TO "+quote(m.user)); err != nil {
		return err
	}
	return dropRole(ctx, tx, name)
}

// StaleVersions lists the schemas whose own version tables disagree with the central copy, as after the restore of a
// single schema. With mend, it corrects the copy. progress may be nil.
func (m *Manager) StaleVersions(ctx context.Context, mend bool, progress func(done, total int)) ([]string, error) {
	names, err := pg.Column[string](ctx, m.pool,
		"SELECT name FROM central.schemas JOIN pg_namespace ON nspname = name WHERE state = 'claimed'")
	if err != nil {
		return nil, err
	}
	var (
		mu    sync.Mutex
		stale []string
	)
	err = m.eachLocked(ctx, names, progress, m.Hold, func(ctx context.Context, tx pgx.Tx, name string) error {
		differs, err := checkVersions(ctx, tx, name, mend)
		if differs {
			mu.Lock()
			defer mu.Unlock()
			stale = append(stale, name)
		}
		return err
	})
	slices.Sort(stale)
	return stale, err
}

func checkVersions(ctx context.Context, tx pgx.Tx, name string, mend bool) (bool, error) {
	var (
		copied Versions
		tables []string
	)
	err := tx.QueryRow(ctx, `SELECT versions, ARRAY(
			SELECT relname::text FROM (SELECT (SELECT relname FROM pg_class WHERE oid = objid AND relkind = 'r') FROM pg_depend
				WHERE refclassid = 'pg_namespace'::regclass AND refobjid = to_regnamespace($1) AND classid = 'pg_class'::regclass) c
			WHERE starts_with(relname, $2))
		FROM central.schemas WHERE name = $1`, name, versionTablePrefix).Scan(&copied, &tables)
	if err != nil {
		return false, pg.IfNoRows(err, nil)
	}
	own := Versions{}
	for _, table := range tables {
		var version uint64
		err := tx.QueryRow(ctx, "SELECT version FROM "+quote(name, table), pgx.QueryExecModeExec).Scan(&version)
		if err != nil {
			return false, fmt.Errorf("read %s: %w", table, err)
		}
		own[strings.TrimPrefix(table, versionTablePrefix)] = version
	}
	if !own.Behind(copied) && !copied.Behind(own) {
		return false, nil
	}
	if mend {
		_, err = tx.Exec(ctx, "UPDATE central.schemas SET versions = $2, fingerprint = NULL WHERE name = $1", name, own)
	}
	return true, err
}

type schemaStep func(ctx context.Context, tx pgx.Tx, name string) error

// eachLocked gives each schema a transaction of its own, and carries on past those that fail.
func (m *Manager) eachLocked(ctx context.Context, names []string, progress func(done, total int), lock, step schemaStep) error {
	var (
		mu     sync.Mutex
		done   int
		failed = map[string]error{}
	)
	err := inParallel(ctx, m.direct, DefaultWorkers, names, func(ctx context.Context, conn *pgx.Conn, name string) error {
		err := pg.InTx(ctx, conn, func(tx pgx.Tx) error {
			if err := lock(ctx, tx, name); err != nil {
				return err
			}
			return step(ctx, tx, name)
		})
		mu.Lock()
		defer mu.Unlock()
		if err != nil {
			failed[name] = err
		}
		if done++; progress != nil {
			progress(done, len(names))
		}
		return nil
	})
	if err != nil || len(failed) == 0 {
		return err
	}
	first := slices.Min(slices.Collect(maps.Keys(failed)))
	return fmt.Errorf("%d of %d schemas failed, among them %s: %w", len(failed), len(names), first, failed[first])
}
