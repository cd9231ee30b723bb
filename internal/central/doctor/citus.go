package doctor

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/pkg/pg"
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
		return found(Failed, "workers that refuse a tenant's role: %d", len(refusing)).in(refusing).
			mend("Have their pg_hba.conf trust the other nodes, or set ALLOT_ISOLATION=schema and run `allot doctor --fix`."), err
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

// placement finds the tenants that a restore brought, or that are older than the cluster.
func (e *exam) placement(ctx context.Context) (Finding, error) {
	local, err := pg.Column[string](ctx, e.DB, `SELECT schema FROM central.tenants JOIN pg_namespace n ON nspname = schema
		WHERE NOT EXISTS (SELECT FROM pg_dist_schema WHERE schemaid = n.oid) ORDER BY id`)
	if err != nil || len(local) == 0 {
		return found(OK, "every tenant's schema is distributed"), err
	}
	items, err := e.describe(ctx, local)
	return found(Warning, "tenants that stay on the coordinator: %d", len(local)).in(items).
		mend("SELECT citus_schema_distribute('%s'), and likewise any others. A tenant's writes wait meanwhile.", local[0]), err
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

// refusingRoles asks again as one tenant, since Citus connects to workers as the current role.
func (e *exam) refusingRoles(ctx context.Context) (nodes []string, err error) {
	name, err := pg.Value[string](ctx, e.DB, "SELECT name FROM central.schemas JOIN pg_roles ON rolname = name LIMIT 1")
	if err != nil || !e.Config.Roles() {
		return nil, pg.IfNoRows(err, nil)
	}
	err = pg.InTx(ctx, e.DB, func(tx pgx.Tx) error {
		if err := e.Schemas.Enter(ctx, tx, name); err != nil {
			return err
		}
		answers, err := askWorkers(ctx, tx)
		nodes = silent(answers)
		return err
	})
	return nodes, err
}
