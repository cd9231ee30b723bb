package schema

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/pkg/pg"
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

// EstimatedSizes is Sizes for thousands of schemas, where to open every table and index takes seconds. It counts the
// pages that Postgres noted when it last analyzed a table, and measures only the tables for which that will not do:
// those of which a tenth has changed since, and those with long values, which are stored apart and never analyzed.
func (m *Manager) EstimatedSizes(ctx context.Context, names []string) (sizes map[string]int64, err error) {
	if m.citus { // The coordinator has no figures on the workers' tables.
		return m.Sizes(ctx, names)
	}
	err = pg.InTx(ctx, m.pool, func(tx pgx.Tx) error {
		// Compiling would take longer than it saves. And just after many sign-ups Postgres still takes its catalog for small.
		if _, err := tx.Exec(ctx, "SET LOCAL jit = off; SET LOCAL enable_nestloop = off; SET LOCAL work_mem = '32MB'"); err != nil {
			return err
		}
		sizes, err = collectMap[int64](tx.Query(ctx, estimateSQL, names))
		return err
	})
	return sizes, err
}

// A table that has had a row has a page, and so has each of its indexes, after its own first. The free space map takes
// three pages, and the visibility map one.
const estimateSQL = `
	WITH indexes AS (
		SELECT indrelid, sum(relpages) AS pages, sum(greatest(relpages, 2)) AS pages_in_use
		FROM pg_index JOIN pg_class ON oid = indexrelid GROUP BY indrelid)
	SELECT nspname::text, coalesce(sum(CASE
		WHEN pg_stat_get_mod_since_analyze(c.oid) > 50 + c.reltuples / 10 OR toast.relpages > 0 OR pg_stat_get_tuples_inserted(toast.oid) > 0
		THEN pg_total_relation_size(c.oid)
		ELSE current_setting('block_size')::bigint * (coalesce(of_toast.pages, 0) + CASE
			WHEN c.relpages = 0 AND pg_stat_get_tuples_inserted(c.oid) = 0 THEN coalesce(own.pages, 0)
			ELSE coalesce(own.pages_in_use, 0) + greatest(c.relpages, 1) + CASE WHEN c.relallvisible > 0 THEN 4 WHEN c.relpages > 1 THEN 3 ELSE 0 END
		END) END), 0)::bigint
	FROM pg_namespace n JOIN unnest($1::name[]) wanted ON wanted = nspname
		LEFT JOIN pg_class c ON c.relnamespace = n.oid AND c.relkind IN ('r', 'm')
		LEFT JOIN pg_class toast ON toast.oid = c.reltoastrelid AND toast.relkind = 't'
		LEFT JOIN indexes own ON own.indrelid = c.oid
		LEFT JOIN indexes of_toast ON of_toast.indrelid = c.reltoastrelid
	GROUP BY nspname`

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
