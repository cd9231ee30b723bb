package scope_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/internal/tenancy/scope"
)

// often is enough for a statement to be prepared, and for Postgres to settle on one plan.
const often = 12

// prepared counts, on a pool of one, the tenants' statements that have a name.
func (f *fixture) prepared() string {
	f.t.Helper()
	return f.text("a", `WITH n AS (TABLE pg_prepared_statements) SELECT count(*) FROM n WHERE name ~ '^allot_\d'`)
}

// outside changes a table on another connection, as a migration does.
func (f *fixture) outside(sql string) {
	f.t.Helper()
	conn, err := pgx.Connect(f.t.Context(), f.url)
	require.NoError(f.t, err)
	_, err = conn.Exec(f.t.Context(), sql)
	require.NoError(f.t, err)
	require.NoError(f.t, conn.Close(f.t.Context()))
}

func (f *fixture) read(schema, query string, args ...any) (row map[string]any) {
	f.t.Helper()
	for range often {
		row = nil
		require.NoError(f.t, f.in(schema).Raw(query, args...).Scan(&row).Error)
	}
	return row
}

func TestARepeatedReadIsPreparedForEachTenant(t *testing.T) {
	t.Parallel()
	for _, pooled := range []bool{false, true} {
		f := newFixture(t, 1, scope.Options{Pooled: pooled}, "CREATE TABLE notes AS SELECT 1 AS id, current_schema()::text AS body")
		f.outside("ALTER TABLE b.notes ADD more int")
		const query = "SELECT * FROM notes WHERE id = ?"
		f.text("a", "SELECT 1") // It connects.
		before := f.trips.Load()
		for range 2 {
			assert.Equal(t, map[string]any{"id": int32(1), "body": "a"}, f.read("a", query, 1))
			assert.Equal(t, map[string]any{"id": int32(1), "body": "b", "more": nil}, f.read("b", query, 1))
		}
		assert.EqualValues(t, 4*often, f.trips.Load()-before)
		assert.Equal(t, map[bool]string{false: "2", true: "0"}[pooled], f.prepared())

		require.NoError(t, f.in("a").Exec("DEALLOCATE ALL").Error)
		assert.Equal(t, "b", f.read("b", query, 1)["body"])
	}
}

func TestNoCallerCanTellThatAReadWasPreparedBeforeAMigration(t *testing.T) {
	t.Parallel()
	noon := time.Date(2030, 1, 2, 12, 0, 0, 0, time.UTC)
	for _, c := range []struct {
		name, column, query, change string
		before, after               any
		prepared                    string
	}{
		{"a new column", "1", "SELECT *, 'found' AS it FROM t WHERE c = ?", "ADD d int", 1, 1, "1"},
		{"a renamed column", "1 AS d, 1", "SELECT *, 'found' AS it FROM t WHERE c = ?", "RENAME d TO e", 1, 1, "1"},
		{"a wider integer", "1", "", "ALTER c TYPE bigint USING 5000000000", 1, int64(5000000000), "1"},
		{"an integer as numeric", "1", "", "ALTER c TYPE numeric USING 1.5", 1, 1.5, "0"},
		{"an integer as text", "7", "", "ALTER c TYPE text USING '007'", "7", "007", "0"},
		{"a uuid as text", "'a0000000-0000-0000-0000-000000000000'::uuid", "", "ALTER c TYPE text USING upper(c::text)",
			"a0000000-0000-0000-0000-000000000000", "A0000000-0000-0000-0000-000000000000", "0"},
		{"a wider float", "1::float4", "", "ALTER c TYPE float8 USING 16777217", 1, 16777217, "0"},
		{"a date with a time", "'2030-01-02'::date", "", "ALTER c TYPE timestamptz USING '2030-01-02 12:00Z'", "2030-01-02", noon, "0"},
		{"padded text", "'ab'::text", "", "ALTER c TYPE char(4)", "ab", "ab ", "0"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			f := newFixture(t, 1, scope.Options{}, "CREATE TABLE t AS SELECT "+c.column+" AS c")
			if c.query == "" {
				c.query = "SELECT 'found' AS it FROM t WHERE c = ?"
			}
			require.Equal(t, "found", f.read("a", c.query, c.before)["it"])
			f.outside("ALTER TABLE a.t " + c.change)
			var first map[string]any
			require.NoError(t, f.in("a").Raw(c.query, c.after).Scan(&first).Error)
			assert.Equal(t, "found", first["it"])
			assert.Equal(t, first, f.read("a", c.query, c.after))
			assert.Equal(t, c.prepared, f.prepared())
		})
	}
}

func TestAPreparedReadFailsAsAnyOtherAndKeepsNoMoment(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 1, scope.Options{}, "CREATE TABLE t AS SELECT 1 AS c")
	const query = "SELECT c / ? AS it FROM t"
	f.read("a", query, 1)
	require.ErrorContains(t, f.in("a").Exec(query, 0).Error, "division by zero")
	require.ErrorContains(t, f.in("a").Exec(query, "x").Error, "invalid input syntax")
	f.read("a", query, 1)
	f.outside("DROP TABLE a.t")
	require.ErrorContains(t, f.in("a").Exec(query, 1).Error, `relation "t" does not exist`)

	assert.Equal(t, true, f.read("a", "SELECT ' NOW'::timestamptz = current_timestamp AS it")["it"])
}

func TestAPreparedReadNeverFindsAnotherTenantsTemporaryTable(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 1, scope.Options{}, `CREATE TABLE notes AS SELECT current_schema()::text AS body;
		CREATE FUNCTION stash() RETURNS text LANGUAGE plpgsql AS 'BEGIN CREATE TEMP TABLE notes AS TABLE notes; RETURN 1; END'`)
	const query = "SELECT body FROM notes"
	f.read("b", query)
	for range 3 {
		f.text("a", "SELECT stash()")
		assert.Equal(t, "b", f.text("b", query))
	}
}

func TestABackendKeepsOnlySoManyPlans(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 1, scope.Options{}, "")
	for i := range 1100 * 3 {
		f.text("a", fmt.Sprint("SELECT ", i/3))
	}
	assert.Equal(t, "1024", f.prepared())
}
