package schema

import (
	"context"
)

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
