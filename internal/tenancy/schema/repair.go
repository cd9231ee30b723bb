package schema

import (
	"cmp"
	"context"
	"fmt"
	"sync/atomic"

	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/tenancy/isolation"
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
	roles := m.Roles()
	// A role that only a copy of this database uses is not this one's concern.
	const otherMode = "'it is owned as for ALLOT_ISOLATION=' || CASE pg_get_userbyid(n.nspowner) WHEN s.name THEN 'role' WHEN $1 THEN 'shared' END"
	problem := otherMode
	if roles.Any() {
		problem = `CASE WHEN n.nspowner IS DISTINCT FROM r.oid AND ` + otherMode + ` IS NOT NULL THEN ` + otherMode + `
			WHEN r.oid IS NULL THEN 'it has no role'
			WHEN NOT ` + mayBecome + ` THEN 'its role is not granted to the database user'
			WHEN n.nspowner <> r.oid THEN 'its role does not own it'
			WHEN NOT has_schema_privilege(r.oid, n.oid, 'USAGE') THEN 'its role may not use it'
			WHEN NOT has_schema_privilege(r.oid, 'extensions', 'USAGE') THEN 'its role may not use extensions'
			WHEN NOT r.rolcanlogin AND ` + fmt.Sprint(m.citus) + ` THEN 'its role may not log in to the workers'
			WHEN EXISTS (` + strayObjects + ` OFFSET 0) THEN 'its role does not own everything in it' END`
	}
	role := "s.name"
	if roles.Mode == isolation.Shared {
		role = "$1"
	}
	return collectMap[string](m.pool.Query(ctx, `SELECT * FROM (SELECT s.name, `+problem+` AS problem
		FROM central.schemas s JOIN pg_namespace n ON n.nspname = s.name LEFT JOIN pg_roles r ON r.rolname = `+role+`
		OFFSET 0) checked WHERE problem IS NOT NULL`, roles.Shared))
}

// ExtensionsClosedBy returns the owner of the schema extensions, if tenants' roles need it and only that owner can let
// them use it.
func (m *Manager) ExtensionsClosedBy(ctx context.Context) (string, error) {
	return pg.Value[string](ctx, m.pool, `SELECT coalesce((SELECT nspowner::regrole::text FROM pg_namespace
		WHERE nspname = 'extensions' AND $1 AND NOT has_schema_privilege('public', oid, 'USAGE')
			AND NOT has_schema_privilege(oid, 'USAGE WITH GRANT OPTION')), '')`, m.Roles().Any())
}

// RepairRoles gives each of the schemas its role, or takes it away, as the isolation setting says. progress may be nil.
//
// Roles belong to the server. So in a copy that was restored beside its original, a schema's name is that of the
// original's role, which the copy must not be given. Such a schema is renamed, and renamed counts those.
func (m *Manager) RepairRoles(ctx context.Context, names []string, progress func(done, total int)) (renamed int, _ error) {
	if owner, err := m.ExtensionsClosedBy(ctx); err != nil || owner != "" {
		return 0, cmp.Or(err, fmt.Errorf("the schema extensions belongs to %s, who must run GRANT USAGE ON SCHEMA extensions TO PUBLIC", owner))
	}
	if err := m.prepareRoles(ctx, names); err != nil {
		return 0, err
	}
	var count atomic.Int64
	err := m.eachLocked(ctx, names, progress, m.lockForRepair, func(ctx context.Context, tx pgx.Tx, name string) error {
		foreign, err := pg.Value[bool](ctx, tx, `SELECT EXISTS (SELECT FROM pg_roles r JOIN pg_namespace n ON nspname = rolname
			WHERE rolname = $1 AND (nspowner <> r.oid OR NOT `+mayBecome+`) AND EXISTS (`+otherDatabases+`))`, name)
		if err != nil {
			return err
		}
		if foreign && m.opts.Isolation == isolation.Role {
			count.Add(1)
			return m.rename(ctx, tx, name)
		}
		return m.handOver(ctx, tx, name)
	})
	if err == nil && count.Load() > 0 { // The roles that were made ahead are the original's too.
		_, err = m.pool.Exec(ctx, "DELETE FROM central.idle_roles WHERE NOT spent")
	}
	if err == nil && m.opts.Isolation != isolation.Shared {
		err = pg.InTx(ctx, m.pool, func(tx pgx.Tx) error { return m.dropRole(ctx, tx, m.Roles().Shared) })
	}
	if err == nil {
		err = m.DropSpentRoles(ctx)
	}
	return int(count.Load()), err
}

// prepareRoles does what need not be done for each schema.
func (m *Manager) prepareRoles(ctx context.Context, names []string) error {
	if !m.Roles().Any() {
		return nil
	}
	if _, err := m.pool.Exec(ctx, "GRANT USAGE ON SCHEMA extensions TO PUBLIC"); err != nil {
		return err
	}
	if m.opts.Isolation == isolation.Role {
		return m.makeMissingRoles(ctx, names)
	}
	if _, err := m.leaveSharedRole(ctx, "NOT "+mayBecome); err != nil {
		return err
	}
	if err := m.MakeSharedRole(ctx); err != nil {
		return err
	}
	return pg.InTx(ctx, m.pool, func(tx pgx.Tx) error { return m.readyRole(ctx, tx, m.Roles().Shared) })
}

func (m *Manager) lockForRepair(ctx context.Context, tx pgx.Tx, name string) error {
	var p pipeline
	m.session(tx.Conn(), name, live).queueSettings(&p)
	if _, err := p.send(ctx, tx.Conn()); err != nil {
		return err
	}
	return lockSchema(ctx, tx, name)
}

// handOver gives a schema, and all in it, to the owner that the isolation setting names. A role of the schema's own that
// this leaves idle is spent.
func (m *Manager) handOver(ctx context.Context, tx pgx.Tx, name string) error {
	owner := m.user
	if roles := m.Roles(); roles.Any() {
		owner = roles.Of(name)
		if err := m.readyRole(ctx, tx, owner); err != nil {
			return err
		}
	}
	before, err := pg.Value[string](ctx, tx, "SELECT pg_get_userbyid(nspowner)::text FROM pg_namespace WHERE nspname = $1", name)
	if err != nil {
		return err
	}
	if err := runAll(ctx, tx, []string{
		"ALTER SCHEMA " + quote(name) + " OWNER TO " + quote(owner), "GRANT ALL ON SCHEMA " + quote(name) + " TO " + quote(owner),
	}); err != nil {
		return err
	}
	steps, err := pg.Column[string](ctx, tx, `SELECT format('ALTER %s %s OWNER TO %I',
			replace(replace(o.type, 'statistics object', 'statistics'), 'composite type', 'type'), o.identity, r.rolname)
		FROM pg_namespace n JOIN pg_roles r ON r.rolname = $2,
			LATERAL (`+strayObjects+`) stray, pg_identify_object(stray.classid, stray.objid, 0) o
		WHERE n.nspname = $1 ORDER BY o.type = 'sequence'`, name, owner)
	if err != nil {
		return err
	}
	policies, err := pg.Column[string](ctx, tx, ownersPolicies, name, before, owner)
	if err == nil {
		err = runAll(ctx, tx, append(steps, policies...))
	}
	if err != nil || before != name || owner == name {
		return err
	}
	if _, err := tx.Exec(ctx, "REASSIGN OWNED BY "+quote(name)+" TO "+quote(owner)); err != nil {
		return err
	}
	// Dropped in this transaction, it could be gone for a request that still knows the schema by its former owner.
	_, err = tx.Exec(ctx, "INSERT INTO central.idle_roles VALUES ($1, true) ON CONFLICT DO NOTHING", name)
	return err
}

// ownersPolicies moves, in schema $1, the policies that a file made TO current_user from role $2 to role $3.
const ownersPolicies = `SELECT format('ALTER POLICY %I ON %s TO %s', polname, polrelid::regclass,
		(SELECT string_agg(quote_ident(CASE WHEN rolname = $2 THEN $3 ELSE rolname END), ', ') FROM pg_roles WHERE oid = ANY (polroles)))
	FROM pg_depend d JOIN pg_policy ON polrelid = d.objid
	WHERE d.refclassid = 'pg_namespace'::regclass AND d.refobjid = to_regnamespace($1) AND d.classid = 'pg_class'::regclass
		AND $2::name <> $3::name AND (SELECT oid FROM pg_roles WHERE rolname = $2) = ANY (polroles)`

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
