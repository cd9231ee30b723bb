package schema

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/tenancy/isolation"
)

// A user who is no superuser is a member of every tenant's role. Whenever any role is made or dropped, each backend lists
// those memberships again before it serves its next tenant, which before PostgreSQL 17 takes a fifth of a second at
// 10,000. So a large fleet makes and drops its roles in batches, each of which is one such pause.
const (
	// Below batchesFrom schemas the pause cannot be felt, and a host may allow only a few hundred roles.
	batchesFrom = 500
	// A batch is a tenth of the fleet, up to largestBatch.
	largestBatch = 1000
)

// eachRole takes a step for as many of the names in allot.roles as it can in a second. From PostgreSQL 16, each step has
// this backend list the memberships again.
const eachRole = `DO $$
DECLARE role text; until timestamptz := clock_timestamp() + interval '1 second';
BEGIN
	FOREACH role IN ARRAY string_to_array(current_setting('allot.roles'), ' ') LOOP
		%s
		EXIT WHEN clock_timestamp() > until;
	END LOOP;
END $$`

// makeRole is a step for eachRole, which ends at the first role that cannot be made.
const makeRole = `BEGIN
	EXECUTE format('CREATE ROLE %%I', role);
	EXECUTE format('GRANT %%I TO %%I', role, current_user);
	%s
EXCEPTION WHEN OTHERS THEN EXIT; END;`

// paysForRoles is false on Citus, where a role can log in, and so must not stand idle.
func (m *Manager) paysForRoles() bool { return !m.superuser && !m.citus }

// batchSize returns 0 where roles are made and dropped one by one.
func (m *Manager) batchSize(ctx context.Context, q pg.Querier) (int, error) {
	if !m.paysForRoles() {
		return 0, nil
	}
	schemas, err := pg.Value[int](ctx, q, "SELECT count(*) FROM (SELECT FROM central.schemas LIMIT $1) s", 10*largestBatch)
	if schemas < cmp.Or(m.opts.BatchesFrom, batchesFrom) {
		return 0, err
	}
	return max(schemas/10, 2), err
}

// takeIdleRole returns the name of a role that was made ahead, or "". After a restore, one may be gone, another user's, or
// in use in the database that this one is a copy of.
func takeIdleRole(ctx context.Context, tx pgx.Tx) (string, error) {
	for {
		var name string
		var usable bool
		err := tx.QueryRow(ctx, `DELETE FROM central.idle_roles
			WHERE name = (SELECT name FROM central.idle_roles WHERE NOT spent ORDER BY name LIMIT 1 FOR UPDATE SKIP LOCKED)
			RETURNING name, EXISTS (SELECT FROM pg_roles r JOIN pg_auth_members ON roleid = r.oid
				WHERE rolname = name::name AND member = (SELECT oid FROM pg_roles WHERE rolname = current_user)
					AND NOT EXISTS (SELECT FROM pg_shdepend WHERE refclassid = 'pg_authid'::regclass AND refobjid = r.oid))`).Scan(&name, &usable)
		if err != nil {
			return "", pg.IfNoRows(err, nil)
		}
		if usable {
			// A batch's rows can be seen a moment before the backends are told of its memberships, and its lock lasts until then.
			_, err = tx.Exec(ctx, "SELECT pg_advisory_xact_lock_shared("+lockKey("roles")+")")
			return name, err
		}
	}
}

// reservedRole returns the name of a role for a new schema, from a new batch if need be. It returns "" if the schema is
// to make its own.
func (m *Manager) reservedRole(ctx context.Context, tx pgx.Tx) (string, error) {
	if m.opts.Isolation != isolation.Role || !m.paysForRoles() {
		return "", nil
	}
	if name, err := takeIdleRole(ctx, tx); name != "" || err != nil {
		return name, err
	}
	size, err := m.batchSize(ctx, tx)
	if size == 0 {
		return "", err
	}
	if _, err := tx.Exec(ctx, "SELECT pg_advisory_xact_lock("+lockKey("roles")+")"); err != nil {
		return "", err
	}
	if name, err := takeIdleRole(ctx, tx); name != "" || err != nil { // Whoever held the lock has made a batch.
		return name, err
	}
	if err := dropSpentRoles(ctx, tx); err != nil { // They can share the pause.
		return "", err
	}
	names := make([]string, size)
	for i := range names {
		names[i] = isolation.NewName()
	}
	// A host's limit on roles ends the batch. If that leaves none, the schema's own CREATE ROLE reports it.
	if err := forEachRole(ctx, tx, names, fmt.Sprintf(makeRole, "INSERT INTO central.idle_roles VALUES (role, false);")); err != nil {
		return "", err
	}
	return takeIdleRole(ctx, tx)
}

func forEachRole(ctx context.Context, tx pgx.Tx, names []string, step string) error {
	var p pipeline
	p.add("SELECT set_config('allot.roles', $1, true)", strings.Join(names, " "))
	p.add(fmt.Sprintf(eachRole, step))
	_, err := p.send(ctx, tx.Conn())
	return err
}

// retireRole drops the role of a schema that is gone, or leaves it for a batch.
func (m *Manager) retireRole(ctx context.Context, tx pgx.Tx, name string) error {
	if exists, err := roleExists(ctx, tx, name); err != nil || !exists {
		return err
	}
	size, err := m.batchSize(ctx, tx)
	if err != nil {
		return err
	}
	if size == 0 {
		return m.dropRole(ctx, tx, name)
	}
	earlier, err := pg.Value[int](ctx, tx, `WITH added AS (INSERT INTO central.idle_roles VALUES ($1, true) ON CONFLICT DO NOTHING)
		SELECT count(*) FROM central.idle_roles WHERE spent`, name)
	if err != nil || earlier+1 < size {
		return err
	}
	return dropSpentRoles(ctx, tx)
}

// DropSpentRoles drops the roles that purges have left for a batch. Unless each tenant has a role, it also drops those
// that were made ahead.
func (m *Manager) DropSpentRoles(ctx context.Context) error {
	return m.untilDone(ctx, func(tx pgx.Tx) (int, error) {
		if _, err := tx.Exec(ctx, "UPDATE central.idle_roles SET spent = true WHERE $1", m.opts.Isolation != isolation.Role); err != nil {
			return 0, err
		}
		if err := dropSpentRoles(ctx, tx); err != nil {
			return 0, err
		}
		return pg.Value[int](ctx, tx, "SELECT count(*) FROM central.idle_roles WHERE spent")
	})
}

// makeMissingRoles makes, in batches, the roles that schemas lack after a restore or a change of mode. One that cannot be
// made ends that, and is reported with its schema.
func (m *Manager) makeMissingRoles(ctx context.Context, names []string) error {
	if !m.paysForRoles() {
		return nil
	}
	return m.untilDone(ctx, func(tx pgx.Tx) (int, error) {
		missing, err := pg.Column[string](ctx, tx,
			"SELECT name FROM unnest($1::text[]) name WHERE NOT EXISTS (SELECT FROM pg_roles WHERE rolname = name::name)", names)
		if err != nil || len(missing) == 0 {
			return 0, err
		}
		return len(missing), forEachRole(ctx, tx, missing[:min(len(missing), largestBatch)], fmt.Sprintf(makeRole, ""))
	})
}

// untilDone gives each batch a transaction, until nothing is left or no less than before.
func (m *Manager) untilDone(ctx context.Context, batch func(pgx.Tx) (left int, _ error)) error {
	for before := math.MaxInt; ; {
		var left int
		err := pg.InTx(ctx, m.pool, func(tx pgx.Tx) (err error) {
			left, err = batch(tx)
			return err
		})
		if err != nil || left == 0 || left >= before {
			return err
		}
		before = left
	}
}

// dropSpentRoles forgets a role that a copy of this database still uses, or that this user may not drop. Doctor names the
// latter as an orphan.
func dropSpentRoles(ctx context.Context, tx pgx.Tx) error {
	names, err := pg.Column[string](ctx, tx, "SELECT name FROM central.idle_roles WHERE spent LIMIT $1 FOR UPDATE SKIP LOCKED", largestBatch)
	if err != nil || len(names) == 0 {
		return err
	}
	return forEachRole(ctx, tx, names, `DELETE FROM central.idle_roles WHERE name = role;
		BEGIN
			EXECUTE format('DROP ROLE IF EXISTS %I', role);
		EXCEPTION WHEN dependent_objects_still_exist OR insufficient_privilege THEN NULL; END;`)
}
