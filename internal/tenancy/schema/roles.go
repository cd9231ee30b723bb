package schema

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/tenancy/isolation"
)

// ErrNoCreateRole is New's error when role isolation cannot work.
var ErrNoCreateRole = errors.New("the database user may not create roles, and tenants' SQL runs as one: " +
	"grant it with ALTER ROLE ... CREATEROLE, or set ALLOT_ISOLATION=schema to go without")

// Roles says as whom tenants' SQL runs.
func (m *Manager) Roles() isolation.Roles {
	return isolation.Roles{Mode: m.opts.Isolation, Shared: *m.sharedRole.Load(), HasSharedTables: len(m.sharedLatest) > 0}
}

// defaultIsolation keeps to the roles that the schemas have. A new installation on Citus gets a shared one, since each
// backend there keeps a connection to each worker for every role that it has been.
func (m *Manager) defaultIsolation(ctx context.Context) (isolation.Mode, error) {
	found, err := m.foundIsolation(ctx)
	if found == isolation.Shared || m.citus && found != isolation.Role {
		return isolation.Shared, err
	}
	return isolation.Role, err
}

// foundIsolation goes by the owner of the oldest tenant's schema. It is empty if there is no schema.
func (m *Manager) foundIsolation(ctx context.Context) (isolation.Mode, error) {
	if ok, err := m.readable(ctx, "tenants", "schema"); !ok {
		return "", err
	}
	found, err := pg.Value[isolation.Mode](ctx, m.pool, `SELECT CASE pg_get_userbyid(nspowner) WHEN nspname THEN 'role' WHEN $1 THEN 'shared' ELSE 'schema' END
		FROM pg_namespace WHERE nspname = coalesce((SELECT schema FROM central.tenants ORDER BY key LIMIT 1), (SELECT min(name) FROM central.schemas))`,
		m.Roles().Shared)
	return found, pg.IfNoRows(err, nil)
}

// OtherIsolation returns the mode that the tenants' schemas were made for, if that is not the one in use.
func (m *Manager) OtherIsolation(ctx context.Context) (isolation.Mode, error) {
	found, err := m.foundIsolation(ctx)
	if err != nil || found == "" || found == m.opts.Isolation {
		return "", err
	}
	if tenants, err := pg.Value[bool](ctx, m.pool, "SELECT EXISTS (SELECT FROM central.tenants)"); !tenants { // Spares are swept.
		return "", err
	}
	return found, nil
}

// CheckIsolation refuses one kind of role for schemas that have the other. Where either side has no roles it only warns:
// that is how a restore looks, and how the mode is changed beside running servers.
func (m *Manager) CheckIsolation(ctx context.Context) error {
	switch found, err := m.OtherIsolation(ctx); {
	case found == "":
		return err
	case found == isolation.Schema:
		m.opts.Log.WarnContext(ctx, "the tenants' schemas have no roles, as after a restore, so no tenant finds its tables: "+
			"`allot doctor --fix` gives them their roles")
	case !m.Roles().Any():
		m.opts.Log.WarnContext(ctx, "ALLOT_ISOLATION is schema, so tenants' SQL runs without the roles that their schemas have")
	default:
		return fmt.Errorf("ALLOT_ISOLATION is %s, but the tenants' schemas were made for %s: set ALLOT_ISOLATION=%[2]s, "+
			"or stop the servers and change them with `allot doctor --fix`", m.opts.Isolation, found)
	}
	return nil
}

// readable is false if the central schema is yet to get the column, or is another user's. Doctor must get far enough to
// say so.
func (m *Manager) readable(ctx context.Context, table, column string) (bool, error) {
	return pg.Value[bool](ctx, m.pool, `SELECT EXISTS (SELECT FROM pg_namespace n JOIN pg_class c ON relnamespace = n.oid
		JOIN pg_attribute ON attrelid = c.oid WHERE nspname = 'central' AND relname = $1 AND attname = $2
			AND has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT'))`, table, column)
}

// ReadSharedRole learns the name of the shared role. New does so too, so call it when the central schema may have been
// migrated since.
func (m *Manager) ReadSharedRole(ctx context.Context) error {
	if ok, err := m.readable(ctx, "installation", "shared_role"); !ok {
		return err
	}
	name, err := pg.Value[string](ctx, m.pool, "SELECT shared_role FROM central.installation")
	if err == nil {
		m.sharedRole.Store(&name)
	}
	return err
}

// MakeSharedRole makes that role if the mode needs it and it is missing.
func (m *Manager) MakeSharedRole(ctx context.Context) error {
	if m.opts.Isolation != isolation.Shared {
		return nil
	}
	role := m.Roles().Shared
	if exists, err := roleExists(ctx, m.pool, role); err != nil || exists {
		return err
	}
	return pg.InTx(ctx, m.pool, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, "SELECT pg_advisory_xact_lock("+lockKey("roles")+")"); err != nil {
			return err
		}
		if exists, err := roleExists(ctx, tx, role); err != nil || exists {
			return err
		}
		if err := m.readyRole(ctx, tx, role); err != nil {
			return fmt.Errorf("make the tenants' role: %w", err)
		}
		_, err := m.setPassword(ctx, tx)
		return err
	})
}

// PasswordSQL gives the shared role a new password, and tells the coordinator to show it to the workers. It is made on
// the server, so that no log of statements has it. It takes a superuser.
const PasswordSQL = `DO $$ DECLARE role text := (SELECT shared_role FROM central.installation); word text := gen_random_uuid(); ` +
	`BEGIN EXECUTE format('ALTER ROLE %I PASSWORD %L', role, word); DELETE FROM pg_dist_authinfo WHERE rolename = role; ` +
	`INSERT INTO pg_dist_authinfo VALUES (0, role, 'password=' || word); END $$;`

// SetPassword runs PasswordSQL, and reports whether the database user may.
func (m *Manager) SetPassword(ctx context.Context) (bool, error) { return m.setPassword(ctx, m.pool) }

func (m *Manager) setPassword(ctx context.Context, q pg.Querier) (bool, error) {
	if !m.citus || !m.superuser {
		return false, nil
	}
	_, err := q.Exec(ctx, PasswordSQL)
	return err == nil, err
}

// readyRole sees to it that the role exists, and that the database user can become it.
func (m *Manager) readyRole(ctx context.Context, tx pgx.Tx, role string) error {
	var exists, granted, logsIn bool
	err := tx.QueryRow(ctx, "SELECT true, "+mayBecome+", rolcanlogin FROM pg_roles r WHERE rolname = $1", role).Scan(&exists, &granted, &logsIn)
	if pg.IfNoRows(err, nil) != nil {
		return err
	}
	var steps []string
	switch {
	case !exists:
		steps = append(steps, m.createRole(role))
	case m.citus && !logsIn:
		steps = append(steps, "ALTER ROLE "+quote(role)+" LOGIN")
	}
	if !m.superuser && !granted {
		steps = append(steps, m.grantRole(role))
	}
	if err = runAll(ctx, tx, steps); exists && pg.Code(err) == pgerrcode.InsufficientPrivilege {
		return fmt.Errorf("%w. A superuser or the host's admin must run this first, in this database: %s", err, m.AdminGrants())
	}
	return err
}

func (m *Manager) createRole(name string) string {
	if m.citus {
		return "CREATE ROLE " + quote(name) + " LOGIN" // Citus connects to workers as the current role.
	}
	return "CREATE ROLE " + quote(name)
}

// grantRole lets the connecting user become the role. A superuser can without it, and is spared a cost that grows
// with each membership. From PostgreSQL 16, to have created a role is not enough.
func (m *Manager) grantRole(name string) string {
	return "GRANT " + quote(name) + " TO " + quote(m.user)
}

// AdminGrants returns the SQL with which a server's admin lets the database user manage all of its tenants' roles.
func (m *Manager) AdminGrants() string {
	if m.opts.Isolation == isolation.Shared {
		return m.grantRole(m.Roles().Shared) + " WITH ADMIN OPTION;"
	}
	return fmt.Sprintf(`DO $$ DECLARE r text; BEGIN FOR r IN SELECT rolname FROM pg_roles JOIN pg_namespace ON nspname = rolname `+
		`WHERE starts_with(rolname, '%s') LOOP EXECUTE format('GRANT %%I TO %s WITH ADMIN OPTION', r); END LOOP; END $$;`, Prefix, quote(m.user))
}

// dropRole keeps a role that a copy of this database on the same server still uses, or that this user may not drop.
func (m *Manager) dropRole(ctx context.Context, tx pgx.Tx, name string) error {
	exists, err := roleExists(ctx, tx, name)
	if err != nil || !exists {
		return err
	}
	err = pgx.BeginFunc(ctx, tx, func(tx pgx.Tx) error { //nolint:forbidigo // A savepoint.
		_, err := tx.Exec(ctx, "DROP ROLE "+quote(name))
		return err
	})
	switch pg.Code(err) {
	case pgerrcode.InsufficientPrivilege:
		m.opts.Log.WarnContext(ctx, "the database user may not drop this role, so a superuser or the host's admin must: "+
			"DROP ROLE "+name+". `allot doctor` says how to spare them the next one")
		return nil
	case pgerrcode.DependentObjectsStillExist:
		return nil
	}
	return err
}

// roleExists reads the table, since the cache behind to_regrole may be older than a lock that was just waited for.
func roleExists(ctx context.Context, q pg.Querier, name string) (bool, error) {
	return pg.Value[bool](ctx, q, "SELECT EXISTS (SELECT FROM pg_roles WHERE rolname = $1)", name)
}
