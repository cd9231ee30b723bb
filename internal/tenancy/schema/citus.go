package schema

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/pkg/pg"
)

// ErrNotCitus refuses a move where there is one server.
var ErrNotCitus = errors.New("the database is not a Citus coordinator, so there are no nodes to move tenants between")

// Nodes returns the "host:port" of the worker that holds each schema. Without Citus it is empty.
func (m *Manager) Nodes(ctx context.Context, names []string) (map[string]string, error) {
	if !m.citus {
		return map[string]string{}, nil
	}
	// A schema's tables are all on one node, so any of them will do.
	return collectMap[string](m.pool.Query(ctx, `SELECT nspname::text, node FROM pg_namespace n, LATERAL (
		SELECT nodename || ':' || nodeport AS node
		FROM pg_depend d JOIN pg_dist_shard ON logicalrelid = d.objid
			JOIN pg_dist_placement USING (shardid) JOIN pg_dist_node USING (groupid)
		WHERE d.refclassid = 'pg_namespace'::regclass AND d.refobjid = n.oid AND d.classid = 'pg_class'::regclass
			AND noderole = 'primary'
		LIMIT 1) placed
		WHERE nspname = ANY ($1::name[])`, names))
}

// Workers returns the "host:port" of each worker.
func (m *Manager) Workers(ctx context.Context) ([]string, error) {
	if !m.citus {
		return nil, ErrNotCitus
	}
	return pg.Column[string](ctx, m.pool, "SELECT node_name || ':' || node_port FROM citus_get_active_worker_nodes() ORDER BY 1")
}

// Move takes a schema to the worker at "host:port", and keeps migrations out of it meanwhile. The tenant reads and
// writes throughout, which needs a primary key on each table; with blockWrites its writes wait instead.
func (m *Manager) Move(ctx context.Context, name, node string, blockWrites bool) error {
	workers, err := m.Workers(ctx)
	if err != nil {
		return err
	}
	if !slices.Contains(workers, node) {
		return fmt.Errorf("there is no worker %q: the workers are %s", node, strings.Join(workers, ", "))
	}
	if err := m.requireWorkers(ctx); err != nil {
		return err
	}
	now, err := m.Nodes(ctx, []string{name})
	if err == nil && now[name] == "" {
		if !blockWrites {
			return errors.New("this tenant is on the coordinator, which it can leave only while it waits: move it with --block-writes")
		}
		if err = m.Place(ctx, name); err == nil {
			now, err = m.Nodes(ctx, []string{name})
		}
	}
	if err != nil || now[name] == node {
		return err
	}
	conn, err := pgx.ConnectConfig(ctx, m.direct)
	if err != nil {
		return err
	}
	defer hangUp(ctx, conn)
	err = moveWhenFree(ctx, conn, name, node, blockWrites)
	switch code := pg.Code(err); {
	case code == pgerrcode.FeatureNotSupported && !blockWrites:
		return fmt.Errorf("%w: give the table a primary key, or move with --block-writes", err)
	case code == pgerrcode.InvalidParameterValue: // The move of a command that was killed goes on, and may have arrived.
		if now, _ := m.Nodes(ctx, []string{name}); now[name] == node {
			return nil
		}
	}
	return err
}

// moveWhenFree locks and moves in one statement, since Citus refuses to move inside a transaction block.
func moveWhenFree(ctx context.Context, conn *pgx.Conn, name, node string, blockWrites bool) error {
	mode := "auto"
	if blockWrites {
		mode = "block_writes"
	}
	colon := strings.LastIndexByte(node, ':')
	for {
		moved, err := conn.Exec(ctx, `SELECT citus_schema_move(to_regnamespace($1), $2, $3::text::int, '`+mode+`')
			WHERE pg_try_advisory_xact_lock(`+lockKey(name)+`)`, quote(name), node[:colon], node[colon+1:])
		if err != nil || moved.RowsAffected() > 0 {
			return err
		}
		if err := sleep(ctx, pollInterval); err != nil {
			return err
		}
	}
}

// PlannedMove is one step towards balance.
type PlannedMove struct {
	// Tenant is empty for a spare schema.
	Tenant string `json:"tenant"`
	Schema string `json:"schema"`
	From   string `json:"from"`
	To     string `json:"to"`
}

// The two ends of a schema's first move.
const (
	Coordinator = "coordinator"
	AnyWorker   = "a worker"
)

// OnCoordinator returns a first move for each tenant that a restore brought, that is older than the cluster, or that
// signed up while a worker was down.
func (m *Manager) OnCoordinator(ctx context.Context) ([]PlannedMove, error) {
	if !m.citus {
		return nil, ErrNotCitus
	}
	return pg.All[PlannedMove](ctx, m.pool, `SELECT id, schema, $1::text, $2::text FROM central.tenants JOIN pg_namespace n ON nspname = schema
		WHERE NOT EXISTS (SELECT FROM pg_dist_schema WHERE schemaid = n.oid) ORDER BY id`, Coordinator, AnyWorker)
}

// PlanRebalance asks Citus's rebalancer what it would move. That follows the cluster's own strategy, and empties
// workers that are marked to hold no shards. Tables of other applications are left out.
func (m *Manager) PlanRebalance(ctx context.Context) ([]PlannedMove, error) {
	if !m.citus {
		return nil, ErrNotCitus
	}
	return pg.All[PlannedMove](ctx, m.pool, `SELECT coalesce(t.id, ''), s.name,
			sourcename || ':' || sourceport, targetname || ':' || targetport
		FROM get_rebalance_table_shards_plan() WITH ORDINALITY plan
			JOIN pg_class c ON c.oid = plan.table_name JOIN pg_namespace n ON n.oid = c.relnamespace
			JOIN central.schemas s ON s.name = n.nspname LEFT JOIN central.tenants t ON t.schema = s.name
		GROUP BY 1, 2, 3, 4 ORDER BY min(ordinality)`)
}
