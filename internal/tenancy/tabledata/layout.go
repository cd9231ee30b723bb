// Package tabledata copies the rows of a tenant's schema out, and into a freshly migrated schema. It needs no more
// rights than the schema's owner has, and keeps to the caller's transaction, so it works behind a pooler.
//
// Rows travel in COPY's text format, which every version of Postgres reads alike. Only rows travel: each name that
// goes into a statement is read from the catalog of the schema at hand.
package tabledata

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/pkg/pg"
)

// Layout says what a schema holds. Its JSON form is part of the archive format.
type Layout struct {
	Tables    []Table    `json:"tables"`
	Sequences []Sequence `json:"sequences"`
	// Views names the materialized views that hold rows. Those rows are computed again, not copied.
	Views []string `json:"populated_views"`
}

// Table is an ordinary or a partitioned table. The rows of a partition go through its root, since partitions are
// often named after the day on which they were made.
type Table struct {
	Name string `json:"name"`
	// Columns leaves out the generated ones.
	Columns []Column `json:"columns"`

	partitioned bool
	// hidden says that row-level security applies even to the table's owner.
	hidden bool
}

// Column is a column that is copied.
type Column struct {
	Name string `json:"name"`
	Type string `json:"type"`
	// Users is one of the constants below if the type holds allot_user_id.
	Users string `json:"users,omitempty"`
}

const (
	oneUser     = "id"
	userArray   = "array"
	nestedUsers = "nested" // Inside a composite type or a range, where ids are not rewritten.
)

// Sequence is the state of a sequence, whether it stands alone or serves a serial or identity column.
type Sequence struct {
	Name      string `json:"name"`
	LastValue int64  `json:"last_value"`
	IsCalled  bool   `json:"is_called"`
}

var (
	userLikeName = regexp.MustCompile(
		`(?i)(^|_)((user|owner|author|creator|member|assignee|actor|approver|reviewer)_?ids?|[a-z]+_by(_id)?|assigned_to)$`)
	integerType = regexp.MustCompile(`^(bigint|integer)(\[\])?$`)
)

// UnmarkedUserColumns names the columns that seem to hold user ids, but in a type whose values are not rewritten.
func (l Layout) UnmarkedUserColumns() []string {
	return l.columns(func(c Column) bool {
		return c.Users == nestedUsers || integerType.MatchString(c.Type) && userLikeName.MatchString(c.Name)
	})
}

// MarkedSince names the columns of a layout that did not have type allot_user_id, and have it in the schema now.
func (l Layout) MarkedSince(ctx context.Context, tx pgx.Tx, schema string) ([]string, error) {
	now, err := readTables(ctx, tx, schema)
	marked := Layout{Tables: now}.columns(func(c Column) bool { return c.Users != "" })
	unmarked := l.columns(func(c Column) bool { return c.Users == "" })
	return slices.DeleteFunc(marked, func(name string) bool { return !slices.Contains(unmarked, name) }), err
}

// LargeObjectColumns names the columns that may refer to large objects, which belong to no schema and are not copied.
func (l Layout) LargeObjectColumns() []string {
	return l.columns(func(c Column) bool { return c.Type == "oid" || c.Type == "lo" })
}

func (l Layout) columns(match func(Column) bool) []string {
	var names []string
	for _, table := range l.Tables {
		for _, column := range table.Columns {
			if match(column) {
				names = append(names, table.Name+"."+column.Name)
			}
		}
	}
	return names
}

func (t Table) column(name string) (Column, bool) {
	i := slices.IndexFunc(t.Columns, func(c Column) bool { return c.Name == name })
	if i < 0 {
		return Column{}, false
	}
	return t.Columns[i], true
}

// ownRows names a table in a statement. An inheriting table is copied by itself, so its parent must leave it out.
func (t Table) ownRows(schema string) string {
	if t.partitioned {
		return quote(schema, t.Name)
	}
	return "ONLY " + quote(schema, t.Name)
}

func quote(parts ...string) string { return pgx.Identifier(parts).Sanitize() }

func columnList(columns []Column) string {
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = quote(column.Name)
	}
	return strings.Join(names, ", ")
}

// inSchema is the oid of the schema named by a query's first argument.
const inSchema = `(SELECT oid FROM pg_namespace WHERE nspname = $1)`

// relationsIn finds a schema's relations through pg_depend, because pg_class has no index that starts with the schema
// and grows with the number of tenants.
const relationsIn = `(SELECT c.* FROM pg_depend d JOIN pg_class c ON c.oid = d.objid
	WHERE d.classid = 'pg_class'::regclass AND d.refclassid = 'pg_namespace'::regclass AND d.refobjid = ` + inSchema + `)`

// The version tables are left out: a schema is given its versions by being migrated.
const tablesSQL = `
WITH RECURSIVE user_types (oid, kind) AS (
	SELECT oid, 'id' FROM pg_type WHERE typname = 'allot_user_id' AND typnamespace = ` + inSchema + `
	UNION
	SELECT t.oid, CASE WHEN t.typtype = 'd' THEN u.kind WHEN t.typelem = u.oid AND u.kind = 'id' THEN 'array' ELSE 'nested' END
	FROM user_types u
	JOIN pg_depend d ON d.refclassid = 'pg_type'::regclass AND d.refobjid = u.oid
	JOIN pg_type t ON t.oid = CASE d.classid WHEN 'pg_type'::regclass THEN d.objid
		WHEN 'pg_class'::regclass THEN (SELECT reltype FROM pg_class WHERE oid = d.objid) END
)
SELECT c.relname, c.relkind = 'p', row_security_active(c.oid), (
	SELECT coalesce(json_agg(json_build_object(
		'name', a.attname,
		'type', replace(format_type(a.atttypid, a.atttypmod), t.typnamespace::regnamespace || '.', ''),
		'users', (SELECT min(kind) FROM user_types WHERE oid = a.atttypid)) ORDER BY a.attnum), '[]')
	FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid
	WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped AND a.attgenerated = '')
FROM ` + relationsIn + ` c
WHERE c.relkind IN ('r', 'p') AND NOT c.relispartition AND NOT starts_with(c.relname, 'allot_version_')
ORDER BY c.relname`

func readTables(ctx context.Context, tx pgx.Tx, schema string) ([]Table, error) {
	rows, _ := tx.Query(ctx, tablesSQL, schema)
	tables, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (t Table, err error) {
		err = row.Scan(&t.Name, &t.partitioned, &t.hidden, &t.Columns)
		return t, err
	})
	if err != nil {
		return nil, fmt.Errorf("list tables: %w", err)
	}
	return tables, nil
}

func sequenceNames(ctx context.Context, tx pgx.Tx, schema string) ([]string, error) {
	return pg.Column[string](ctx, tx, `SELECT relname FROM `+relationsIn+` c WHERE relkind = 'S' ORDER BY 1`, schema)
}

// settle fixes, for this transaction, each setting that changes how a value is written or read, and lifts the time
// limits that a large table or a slow pipe would run into. pg_settings passes over those that a version lacks.
func settle(ctx context.Context, tx pgx.Tx) error {
	_, err := tx.Exec(ctx, `
		SELECT set_config(name, value, true) FROM (VALUES
			('DateStyle', 'ISO, MDY'), ('IntervalStyle', 'postgres'), ('TimeZone', 'UTC'), ('extra_float_digits', '3'),
			('bytea_output', 'hex'), ('lc_monetary', 'C'), ('xmloption', 'content'), ('array_nulls', 'on'),
			('quote_all_identifiers', 'off'), ('jit', 'off'), ('statement_timeout', '0'), ('transaction_timeout', '0'),
			('idle_in_transaction_session_timeout', '0')
		) AS wanted (name, value) JOIN pg_settings USING (name)`)
	return err
}
