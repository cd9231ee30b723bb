package schema

import (
	"context"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/tenancy/isolation"
)

// otherDatabases lists the server's other databases in which role r owns something.
const otherDatabases = `SELECT o.dbid FROM pg_shdepend o WHERE o.refclassid = 'pg_authid'::regclass AND o.refobjid = r.oid
	AND o.deptype = 'o' AND o.dbid NOT IN (0, (SELECT oid FROM pg_database WHERE datname = current_database()))`

// LeaveOriginal makes a restored copy share no role with another database, and gives each schema the role that it needs.
// It returns how many schemas it renamed for that. progress may be nil.
func (m *Manager) LeaveOriginal(ctx context.Context, progress func(done, total int)) (int, error) {
	original := m.Roles().Shared
	left, err := m.leaveSharedRole(ctx, "true")
	if err != nil {
		return 0, err
	}
	shared, err := pg.Column[string](ctx, m.pool, `SELECT name FROM central.schemas JOIN pg_namespace ON nspname = name
		JOIN pg_roles r ON rolname = name WHERE EXISTS (`+otherDatabases+`)`)
	if err == nil {
		err = m.eachLocked(ctx, shared, progress, m.lockForRepair, m.rename)
	}
	if err != nil {
		return 0, err
	}
	wrong, err := m.WrongRoles(ctx)
	if err != nil {
		return 0, err
	}
	if _, err = m.RepairRoles(ctx, slices.Collect(maps.Keys(wrong)), progress); err == nil && left {
		err = pg.InTx(ctx, m.pool, func(tx pgx.Tx) error { return m.leaveRole(ctx, tx, original) })
	}
	return len(shared), err
}

// leaveSharedRole takes a new name for the shared role, if another database uses that role r and it meets the condition.
func (m *Manager) leaveSharedRole(ctx context.Context, condition string) (bool, error) {
	renewed, err := m.pool.Exec(ctx, `UPDATE central.installation SET shared_role = DEFAULT
		WHERE EXISTS (SELECT FROM pg_roles r WHERE rolname = shared_role AND EXISTS (`+otherDatabases+`) AND `+condition+`)`)
	if err != nil {
		return false, err
	}
	return renewed.RowsAffected() > 0, m.ReadSharedRole(ctx)
}

// rename gives a schema a new name, and with that a role of its own.
func (m *Manager) rename(ctx context.Context, tx pgx.Tx, old string) error {
	name := isolation.NewName()
	var p pipeline
	p.add("ALTER SCHEMA " + quote(old) + " RENAME TO " + quote(name))
	p.add(`INSERT INTO central.schemas SELECT (jsonb_populate_record(s, jsonb_build_object('name', $2::text))).*
		FROM central.schemas s WHERE name = $1`, old, name)
	p.add("UPDATE central.tenants SET schema = $2 WHERE schema = $1", old, name)
	p.add("DELETE FROM central.schemas WHERE name = $1", old)
	p.add("SET LOCAL check_function_bodies = off")
	if _, err := p.send(ctx, tx.Conn()); err != nil {
		return err
	}
	// A function may have the name as text, in its search path.
	steps, err := pg.Column[string](ctx, tx, `SELECT replace(definition, $1, $2) FROM (
		SELECT (SELECT pg_get_functiondef(oid) FROM pg_proc WHERE oid = objid AND prokind <> 'a') FROM pg_depend
		WHERE refclassid = 'pg_namespace'::regclass AND refobjid = to_regnamespace($2) AND classid = 'pg_proc'::regclass
	) functions (definition) WHERE strpos(definition, $1) > 0`, old, name)
	if err != nil {
		return err
	}
	if err := runAll(ctx, tx, steps); err != nil {
		return err
	}
	if err := m.handOver(ctx, tx, name); err != nil {
		return err
	}
	return m.leaveRole(ctx, tx, old)
}

// leaveRole ends the database user's membership in the original's role, unless the same user may be serving the original.
func (m *Manager) leaveRole(ctx context.Context, tx pgx.Tx, role string) error {
	leave, err := pg.Value[bool](ctx, tx, `SELECT
			EXISTS (SELECT FROM pg_auth_members JOIN pg_roles u ON u.oid = member WHERE roleid = r.oid AND u.rolname = current_user)
			AND NOT EXISTS (SELECT FROM (`+otherDatabases+`) others WHERE has_database_privilege(dbid, 'CREATE'))
		FROM pg_roles r WHERE rolname = $1`, role)
	if leave {
		_, err = tx.Exec(ctx, "REVOKE "+quote(role)+" FROM "+quote(m.user))
	}
	return err
}

// ForeignRoles returns the tenant roles that the database user is a member of, and that serve a database in which it
// cannot be running Allot.
func (m *Manager) ForeignRoles(ctx context.Context) ([]string, error) {
	return pg.Column[string](ctx, m.pool, `SELECT DISTINCT r.rolname::text
		FROM pg_auth_members JOIN pg_roles r ON r.oid = roleid JOIN pg_roles u ON u.oid = member
		WHERE u.rolname = current_user AND starts_with(r.rolname, $1)
			AND EXISTS (`+otherDatabases+` AND NOT has_database_privilege(o.dbid, 'CREATE'))
			AND NOT ((r.rolname = $2 OR EXISTS (SELECT FROM central.schemas WHERE name = r.rolname)) AND NOT EXISTS (
				SELECT FROM pg_auth_members o WHERE o.roleid = r.oid AND o.member <> u.oid)) ORDER BY 1`, Prefix, m.Roles().Shared)
}
