package schema

import (
	"cmp"
	"context"
	"fmt"
	"sync/atomic"

	"github.com/jackc/pgerrcode"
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

// mayBecome is true if the database user has role r's rights, and may switch to it.
const mayBecome = `(pg_has_role(r.oid, 'USAGE') AND pg_has_role(r.oid,
	CASE WHEN current_setting('server_version_num')::int >= 160000 THEN 'SET' ELSE 'MEMBER' END))`

// WrongRoles says, for each schema whose role is not as the isolation setting needs it, what is wrong.
func (m *Manager) WrongRoles(ctx context.Context) (map[string]string, error) {
	// A role that only a copy of this database uses is not this one's concern.
	problem := "CASE WHEN n.nspowner = r.oid THEN 'a role from role isolation still owns it' END"
	if m.opts.Roles {
		problem = `CASE WHEN r.oid IS NULL THEN 'it has no role'
			WHEN NOT ` + mayBecome + ` THEN 'its role is not granted to the database user'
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

// ExtensionsClosedBy returns the owner of the schema extensions, if tenants' roles need it and only that owner can let
// them use it.
func (m *Manager) ExtensionsClosedBy(ctx context.Context) (string, error) {
	return pg.Value[string](ctx, m.pool, `SELECT coalesce((SELECT nspowner::regrole::text FROM pg_namespace
		WHERE nspname = 'extensions' AND $1 AND NOT has_schema_privilege('public', oid, 'USAGE')
			AND NOT has_schema_privilege(oid, 'USAGE WITH GRANT OPTION')), '')`, m.opts.Roles)
}

// AdminGrants returns the SQL with which a server's admin lets the database user manage all of its tenants' roles.
func (m *Manager) AdminGrants() string {
	return fmt.Sprintf(`DO $$ DECLARE r text; BEGIN FOR r IN SELECT rolname FROM pg_roles JOIN pg_namespace ON nspname = rolname `+
		`WHERE starts_with(rolname, '%s') LOOP EXECUTE format('GRANT %%I TO %s WITH ADMIN OPTION', r); END LOOP; END $$;`, Prefix, quote(m.user))
}

// RepairRoles gives each of the schemas its role, or takes it away, as the isolation setting says. progress may be nil.
//
// Roles belong to the server. So in a copy that was restored beside its original, a schema's name is that of the
// original's role, which the copy must not be given. Such a schema is renamed, and renamed counts those.
func (m *Manager) RepairRoles(ctx context.Context, names []string, progress func(done, total int)) (renamed int, _ error) {
	if owner, err := m.ExtensionsClosedBy(ctx); err != nil || owner != "" {
		return 0, cmp.Or(err, fmt.Errorf("the schema extensions belongs to %s, who must run GRANT USAGE ON SCHEMA extensions TO PUBLIC", owner))
	}
	if m.opts.Roles {
		if _, err := m.pool.Exec(ctx, "GRANT USAGE ON SCHEMA extensions TO PUBLIC"); err != nil {
			return 0, err
		}
	}
	var count atomic.Int64
	err := m.eachLocked(ctx, names, progress, m.lockForRepair, func(ctx context.Context, tx pgx.Tx, name string) error {
		if !m.opts.Roles {
			return m.takeRole(ctx, tx, name)
		}
		foreign, err := pg.Value[bool](ctx, tx, `SELECT EXISTS (SELECT FROM pg_roles r JOIN pg_namespace n ON nspname = rolname
			WHERE rolname = $1 AND (nspowner <> r.oid OR NOT `+mayBecome+`) AND EXISTS (`+otherDatabases+`))`, name)
		if err != nil {
			return err
		}
		if !foreign {
			return m.giveRole(ctx, tx, name)
		}
		count.Add(1)
		return m.rename(ctx, tx, name)
	})
	return int(count.Load()), err
}

func (m *Manager) lockForRepair(ctx context.Context, tx pgx.Tx, name string) error {
	var p pipeline
	m.session(tx.Conn(), name, live).queueSettings(&p)
	if _, err := p.send(ctx, tx.Conn()); err != nil {
		return err
	}
	return lockSchema(ctx, tx, name)
}

func (m *Manager) giveRole(ctx context.Context, tx pgx.Tx, name string) error {
	var exists, granted, logsIn bool
	err := tx.QueryRow(ctx, "SELECT true, "+mayBecome+", rolcanlogin FROM pg_roles r WHERE rolname = $1", name).Scan(&exists, &granted, &logsIn)
	if pg.IfNoRows(err, nil) != nil {
		return err
	}
	var steps []string
	switch {
	case !exists:
		steps = append(steps, m.createRole(name))
	case m.citus && !logsIn:
		steps = append(steps, "ALTER ROLE "+quote(name)+" LOGIN")
	}
	if !m.superuser && !granted {
		steps = append(steps, m.grantRole(name))
	}
	if err := runAll(ctx, tx, steps); exists && pg.Code(err) == pgerrcode.InsufficientPrivilege {
		return fmt.Errorf("%w. A superuser or the host's admin must run this first, in this database: %s", err, m.AdminGrants())
	} else if err != nil {
		return err
	}
	steps = []string{fmt.Sprintf("ALTER SCHEMA %[1]s OWNER TO %[1]s", quote(name)), fmt.Sprintf("GRANT ALL ON SCHEMA %[1]s TO %[1]s", quote(name))}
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
	if len(statements) == 0 {
		return nil
	}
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
	return m.dropRole(ctx, tx, name)
}
