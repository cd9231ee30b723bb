package doctor

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/tenancy/isolation"
	"github.com/allot/allot/internal/tenancy/schema"
)

func (e *exam) roles(ctx context.Context) (Finding, error) {
	wrong, err := e.Schemas.WrongRoles(ctx)
	if err != nil || len(wrong) == 0 {
		return found(OK, "as ALLOT_ISOLATION=%s needs them", e.Schemas.Roles().Mode), err
	}
	names := slices.Sorted(maps.Keys(wrong))
	mend, mode := runFix, e.Schemas.Roles().Mode
	other, err := e.Schemas.OtherIsolation(ctx)
	if err != nil {
		return Finding{}, err
	}
	if other != "" && other != isolation.Schema {
		mend = fmt.Sprintf("Set ALLOT_ISOLATION=%s. If you do mean to change it, stop the servers that still use that, and run `allot doctor --fix`.", other)
		if e.Fix && mode != isolation.Schema {
			err = e.Confirm(fmt.Sprintf("Change the isolation from %s to %s? A server that still uses %[1]s will fail.", other, mode))
		}
	}
	if err != nil {
		return Finding{}, err
	}
	if e.Fix {
		set, end := e.Progress("Mending roles")
		defer end()
		renamed, err := e.Schemas.RepairRoles(ctx, names, set)
		f := found(Fixed, "schemas brought in line with ALLOT_ISOLATION=%s: %d", e.Schemas.Roles().Mode, len(names))
		if renamed > 0 {
			f.Detail += fmt.Sprintf("\nschemas that got a new name, since another database on this server uses their roles: %d", renamed)
			f = f.mend("If this is a copy, and the original is still in use, run `allot detach` before you start a server on it.")
		}
		return f, err
	}
	items, err := e.describe(ctx, names)
	for i := range items {
		items[i] += ": " + wrong[names[i]]
	}
	return found(Failed, "schemas that are not as ALLOT_ISOLATION=%s needs them: %d", e.Schemas.Roles().Mode, len(names)).in(items).mend("%s", mend), err
}

// roleAdmin finds memberships that were made before PostgreSQL 16, which asks for the ADMIN option to drop a role.
func (e *exam) roleAdmin(ctx context.Context) (Finding, error) {
	names, err := pg.Column[string](ctx, e.DB, `SELECT name FROM central.schemas JOIN pg_roles r ON rolname = name
		WHERE current_setting('server_version_num')::int >= 160000 AND NOT (SELECT rolsuper FROM pg_roles WHERE rolname = current_user)
			AND pg_has_role(r.oid, 'USAGE') AND NOT EXISTS (SELECT FROM pg_auth_members
				WHERE roleid = r.oid AND admin_option AND pg_has_role(member, 'USAGE')) ORDER BY 1`)
	if len(names) == 0 {
		return found(OK, "the database user may drop its tenants' roles"), err
	}
	items, err := e.describe(ctx, names)
	return found(Warning, "roles that a purge would leave behind, since the database user lacks their ADMIN option: %d", len(names)).
		in(items).mend("As a superuser or the host's admin, in this database: %s", e.Schemas.AdminGrants()), err
}

func (e *exam) foreignRoles(ctx context.Context) (Finding, error) {
	foreign, err := e.Schemas.ForeignRoles(ctx)
	if len(foreign) == 0 {
		return found(OK, "the database user holds no other installation's roles"), err
	}
	return found(Warning, "roles of the database user's that another database uses too: %d", len(foreign)).in(foreign).
		mend("Run `allot detach` on whichever is the copy. If any is then left, have the host's admin run REVOKE %s FROM %s, and likewise any others.",
			foreign[0], pgx.Identifier{e.DB.Config().ConnConfig.User}.Sanitize()), err
}

// orphanRoles are never dropped here: roles belong to the server, so one may be waiting for another database's restore.
func (e *exam) orphanRoles(ctx context.Context) (Finding, error) {
	orphans, err := pg.Column[string](ctx, e.DB, `SELECT rolname::text FROM pg_roles r WHERE starts_with(rolname, $1)
		AND NOT EXISTS (SELECT FROM pg_shdepend WHERE refclassid = 'pg_authid'::regclass AND refobjid = r.oid)
		AND NOT EXISTS (SELECT FROM central.idle_roles WHERE name = rolname)
		AND NOT ($2 = 'role' AND EXISTS (SELECT FROM central.schemas WHERE name = rolname))
		AND NOT ($2 = 'shared' AND rolname = $3) ORDER BY 1`, schema.Prefix, e.Schemas.Roles().Mode, e.Schemas.Roles().Shared)
	if len(orphans) > 0 {
		return found(Warning, "tenant roles that own nothing in any database: %d", len(orphans)).in(orphans).
			mend("Unless another installation on this server has made them ahead, DROP ROLE %s, and likewise any others. From PostgreSQL 16 it may take the host's admin.", orphans[0]), err
	}
	return found(OK, "none"), err
}

func (e *exam) roleCost(ctx context.Context) (Finding, error) {
	switch mode := e.Schemas.Roles().Mode; {
	case mode != isolation.Role:
		return found(OK, "tenants have no roles of their own, since ALLOT_ISOLATION is %s", mode), nil
	case e.Schemas.Citus():
		return found(Warning, "each tenant has a role of its own, and Citus keeps a connection for each: with max_connections at 100, "+
			"the workers have none left at about 70 tenants").
			mend("Stop the servers, run `ALLOT_ISOLATION=shared allot doctor --fix`, and start them without ALLOT_ISOLATION=role. " +
				"No data moves. docs/citus.md shows how to do it without a stop."), nil
	}
	var major, memberships int
	err := e.DB.QueryRow(ctx, `SELECT current_setting('server_version_num')::int / 10000, count(DISTINCT roleid)
		FROM pg_auth_members JOIN pg_roles r ON r.oid = member WHERE rolname = current_user`).Scan(&major, &memberships)
	return judgeRoles(major, memberships), err
}

// judgeRoles goes by how Postgres lists a user's roles, which each connection does again when it opens and after each
// batch of roles. That took quadratic time before version 17.
func judgeRoles(major, memberships int) Finding {
	const linearFrom, manyBefore, manyAfter = 17, 2_000, 20_000
	f := found(OK, "the database user is a member of %d roles, on PostgreSQL %d", memberships, major)
	remedy := "Set ALLOT_ISOLATION=shared and run `allot doctor --fix`"
	switch {
	case major < linearFrom && memberships > manyBefore:
		remedy += ", or upgrade to PostgreSQL 17 or later"
	case memberships <= manyAfter:
		return f
	}
	f.Status = Warning
	f.Detail += ": each new connection, and each batch of new roles, takes a moment to list them"
	return f.mend("%s.", remedy)
}
