package doctor

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/tenancy/isolation"
	"github.com/allot/allot/internal/tenancy/schema"
)

type workerAnswer struct {
	Node    string
	Success bool
	Result  string
}

func (e *exam) citus(ctx context.Context) (Finding, error) {
	answers, err := askWorkers(ctx, e.DB)
	if err != nil {
		return Finding{}, err
	}
	if len(answers) == 0 {
		return found(Warning, "there are no workers").mend("SELECT citus_add_node('HOST', 5432), then run `allot rebalance`."), nil
	}
	if down := silent(answers); down != nil {
		return found(Failed, "workers that do not answer: %d", len(down)).in(down).mend("Start them, or let the coordinator in."), nil
	}
	if refusing, err := e.refusingRoles(ctx); err != nil || refusing != nil {
		return e.letRolesIn(ctx, refusing, err)
	}
	apart, err := pg.Column[string](ctx, e.DB, `SELECT format('%s:%s to %s:%s', from_nodename, from_nodeport, to_nodename, to_nodeport)
		FROM citus_check_cluster_node_health() JOIN pg_dist_node ON (nodename, nodeport) = (to_nodename, to_nodeport)
		WHERE groupid <> 0 AND (from_nodename, from_nodeport) <> (to_nodename, to_nodeport) AND result IS NOT TRUE ORDER BY 1`)
	if err != nil || len(apart) > 0 {
		return found(Warning, "connections between workers that fail, and that a move needs: %d", len(apart)).in(apart).
			mend("Let each worker into the others as the database user: by its own pg_dist_authinfo or .pgpass, or by their pg_hba.conf."), err
	}
	var physical []string
	for _, a := range answers {
		if a.Result != "logical" {
			physical = append(physical, a.Node)
		}
	}
	if physical != nil {
		return found(Warning, "workers that a tenant can leave only with --block-writes: %d", len(physical)).in(physical).
			mend("Set wal_level = logical there, and restart them."), nil
	}
	return found(OK, "workers that answer and can move tenants: %d", len(answers)), nil
}

func (e *exam) letRolesIn(ctx context.Context, refusing []string, err error) (Finding, error) {
	f := found(Failed, "workers that refuse a tenant's role: %d", len(refusing)).in(refusing)
	if err != nil || e.Schemas.Roles().Mode != isolation.Shared {
		return f.mend("Set ALLOT_ISOLATION=shared and run `allot doctor --fix`, or have their pg_hba.conf trust the other nodes."), err
	}
	if e.Fix {
		if set, err := e.Schemas.SetPassword(ctx); err != nil || set {
			return found(Fixed, "the tenants' role has a new password for the workers"), err
		}
	}
	return f.mend("Give it a password. As a superuser, on the coordinator, in this database: %s", schema.PasswordSQL), nil
}

func (e *exam) placement(ctx context.Context) (Finding, error) {
	local, err := e.Schemas.OnCoordinator(ctx)
	if err != nil || len(local) == 0 {
		return found(OK, "every tenant's schema is on a worker"), err
	}
	items := make([]string, len(local))
	for i, move := range local {
		items[i] = move.Tenant + " (" + move.Schema + ")"
	}
	return found(Warning, "tenants on the coordinator: %d", len(local)).in(items).
		mend("Once all workers are up, a running server places those that signed up during an outage. For any others, " +
			"run `allot rebalance --block-writes`. Each waits while its rows are copied."), nil
}

func askWorkers(ctx context.Context, q pg.Querier) ([]workerAnswer, error) {
	return pg.All[workerAnswer](ctx, q,
		"SELECT nodename || ':' || nodeport, success, result FROM run_command_on_workers('SHOW wal_level') ORDER BY 1")
}

func silent(answers []workerAnswer) (nodes []string) {
	for _, a := range answers {
		if !a.Success {
			nodes = append(nodes, a.Node+": "+a.Result)
		}
	}
	return nodes
}

// refusingRoles asks again as a tenant, since Citus connects to workers as the current role.
func (e *exam) refusingRoles(ctx context.Context) (nodes []string, err error) {
	roles := e.Schemas.Roles()
	name, err := pg.Value[string](ctx, e.DB, `SELECT rolname::text FROM pg_roles r WHERE pg_has_role(r.oid, 'MEMBER')
		AND CASE WHEN $1 THEN rolname = $2 ELSE rolname IN (SELECT name FROM central.schemas) END LIMIT 1`,
		roles.Mode == isolation.Shared, roles.Shared)
	if err != nil || !roles.Any() {
		return nil, pg.IfNoRows(err, nil)
	}
	err = pg.InTx(ctx, e.DB, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, "SET LOCAL ROLE "+pgx.Identifier{name}.Sanitize()); err != nil {
			return err
		}
		answers, err := askWorkers(ctx, tx)
		nodes = silent(answers)
		return err
	})
	return nodes, err
}
