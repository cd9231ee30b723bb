package schema

import (
	"context"

	"github.com/jackc/pgx/v5"
)

// Sizes returns the bytes that each schema's tables take, with their indexes.
func (m *Manager) Sizes(ctx context.Context, names []string) (map[string]int64, error) {
	size := "pg_total_relation_size(c.oid)"
	if m.citus {
		size = `CASE WHEN EXISTS (SELECT FROM pg_dist_partition WHERE logicalrelid = c.oid)
			THEN citus_total_relation_size(c.oid, fail_on_error => false) ELSE ` + size + " END"
	}
	// pg_class has no index that starts with the schema, and pg_depend has.
	return collectMap[int64](m.pool.Query(ctx, `SELECT nspname::text, (
		SELECT coalesce(sum((SELECT `+size+` FROM pg_class c WHERE c.oid = d.objid AND c.relkind IN ('r', 'm'))), 0)::bigint
		FROM pg_depend d
		WHERE d.refclassid = 'pg_namespace'::regclass AND d.refobjid = n.oid AND d.classid = 'pg_class'::regclass)
		FROM pg_namespace n WHERE nspname = ANY ($1::name[])`, names))
}

// collectMap reads rows of a name and a value.
func collectMap[V any](rows pgx.Rows, _ error) (map[string]V, error) { // The rows carry the error.
	var (
		name  string
		value V
		all   = map[string]V{}
	)
	_, err := pgx.ForEachRow(rows, []any{&name, &value}, func() error {
		all[name] = value
		return nil
	})
	return all, err
}
