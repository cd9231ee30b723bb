package scope_test

import (
	"database/sql"
	"database/sql/driver"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/driver/postgres"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"github.com/allot/allot/internal/tenancy/scope"
)

// These tests make the same calls on plain GORM and on a tenant's handle.

// plain connects to the schema a.
func (f *fixture) plain() *gorm.DB {
	f.t.Helper()
	separator := "?"
	if strings.Contains(f.url, "?") {
		separator = "&"
	}
	db, err := gorm.Open(postgres.Open(f.url+separator+"timezone=UTC&search_path=a"), &gorm.Config{Logger: logger.Discard})
	require.NoError(f.t, err)
	pool, err := db.DB()
	require.NoError(f.t, err)
	f.t.Cleanup(func() { assert.NoError(f.t, pool.Close()) })
	return db
}

// onBoth runs a test on plain GORM, on a handle, and on a handle as it works behind a pooler.
func onBoth(t *testing.T, tables string, test func(t *testing.T, f *fixture, db *gorm.DB)) {
	for _, kind := range []string{"plain", "handle", "pooled"} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			f := newFixture(t, 3, scope.Options{Share: 3, Pooled: kind == "pooled"}, tables)
			if kind == "plain" {
				test(t, f, f.plain())
			} else {
				test(t, f, f.in("a"))
			}
		})
	}
}

func one[T any](t *testing.T, db *gorm.DB, query string, args ...any) (value T) {
	t.Helper()
	require.NoError(t, db.Raw(query, args...).Row().Scan(&value))
	return value
}

func TestATransactionsSnapshotIsTakenByItsOwnFirstQuery(t *testing.T) {
	t.Parallel()
	onBoth(t, "CREATE TABLE seats ()", func(t *testing.T, f *fixture, db *gorm.DB) {
		other := f.plain()
		writer := other.Begin().Exec("INSERT INTO seats DEFAULT VALUES")
		var committed sync.WaitGroup
		defer committed.Wait()
		committed.Go(func() {
			for waits := false; !waits && t.Context().Err() == nil; time.Sleep(5 * time.Millisecond) {
				other.Raw("SELECT EXISTS (SELECT FROM pg_locks WHERE relation = 'seats'::regclass AND NOT granted)").Scan(&waits)
			}
			assert.NoError(t, writer.Commit().Error)
		})
		require.NoError(t, db.Transaction(func(tx *gorm.DB) error {
			require.NoError(t, tx.Exec("SET LOCAL lock_timeout = 0").Exec("SET work_mem = '8MB'").Exec("LOCK TABLE seats").Error)
			assert.Equal(t, 1, one[int](t, tx, "SELECT count(*) FROM seats"))
			return nil
		}, &sql.TxOptions{Isolation: sql.LevelRepeatableRead}))

		require.NoError(t, db.Transaction(func(tx *gorm.DB) error {
			require.NoError(t, tx.Exec("SET TRANSACTION ISOLATION LEVEL SERIALIZABLE, READ ONLY, DEFERRABLE").Error)
			assert.Equal(t, "serializable a", one[string](t, tx, "SELECT current_setting('transaction_isolation') || ' ' || current_schema()"))
			return nil
		}))
	})
}

func TestALocalSettingLastsForItsTransaction(t *testing.T) {
	t.Parallel()
	onBoth(t, "", func(t *testing.T, _ *fixture, db *gorm.DB) {
		require.NoError(t, db.Transaction(func(tx *gorm.DB) error {
			require.NoError(t, tx.Exec("SET LOCAL statement_timeout = '77min'").Error)
			require.Error(t, tx.Transaction(func(tx *gorm.DB) error { return tx.Exec("SELECT 1/0").Error }))
			for _, statement := range []string{"SELECT 1", "CREATE TABLE x ()", "DO 'BEGIN END'", "RESET work_mem"} {
				require.NoError(t, tx.Exec(statement).Error)
				assert.Equal(t, "77min", one[string](t, tx, "SHOW statement_timeout"), statement)
			}
			for _, statement := range []string{"RESET ALL", "COMMIT AND CHAIN", "ROLLBACK AND CHAIN"} {
				require.NoError(t, tx.Exec(statement).Error)
				assert.Equal(t, "a", one[string](t, tx, "SELECT current_schema()"), statement)
			}
			return nil
		}))
	})
}

func TestResultsAreThoseOfPlainGORM(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 1, scope.Options{}, `CREATE TYPE mood AS ENUM ('glad'); CREATE DOMAIN cents AS numeric(9, 2);
		DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET extra_float_digits = 0', current_database());
			EXECUTE format('ALTER DATABASE %I SET bytea_output = escape', current_database()); END $$`)
	plain := f.plain()
	describe := func(db *gorm.DB, expression string) string {
		row := map[string]any{}
		require.NoError(t, db.Raw("SELECT "+expression+" AS v").Scan(&row).Error, expression)
		rows, err := db.Raw("SELECT " + expression).Rows()
		require.NoError(t, err)
		defer func() { require.NoError(t, errors.Join(rows.Err(), rows.Close())) }()
		types, err := rows.ColumnTypes()
		require.NoError(t, err)
		var raw any
		require.True(t, rows.Next())
		require.NoError(t, rows.Scan(&raw))
		if instant, ok := raw.(time.Time); ok {
			raw, row["v"] = instant.UTC(), row["v"].(time.Time).UTC()
		}
		return fmt.Sprintf("%[1]T %#[1]v, %[2]T %#[2]v, %+v", row["v"], raw, *types[0])
	}
	for _, expression := range []string{
		"sum(3::bigint)", "avg(3)", "1.5::cents", "'NaN'::numeric", "1::int2", "1", "count(*)", "1::oid", "'1'::xid", "true", "NULL::int",
		"0.1::float8 + 0.2::float8", "0.1::float4", "'-Infinity'::float8", "16777217::float4", "1::money",
		`'\x005c5c41ff5c'::bytea`, `''::bytea`, `'{"a": 1}'::jsonb`, "'1'::json", "'a'::varchar(5)", "'a'::char(3)", "B'1'::varbit(4)",
		"'glad'::mood", "ARRAY[1, 2]", "'1 day'::interval(2)", "'12:00'::time", "'10.0.0.1'::inet", "'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'::uuid",
		"'2024-01-07'::date", "'2024-01-07 15:30:00.123'::timestamp(3)", "'1800-01-07 15:30+02'::timestamptz", "'0044-03-15 BC'::date",
	} {
		assert.Equal(t, describe(plain, expression), describe(f.in("a"), expression), expression)
	}
}

type (
	level     int
	shouted   string
	marshaled int
	coded     int
	digest    []byte
	valued    struct{ value driver.Value }
)

func (l level) String() string                 { return []string{"low", "high"}[l] }
func (s shouted) String() string               { return strings.ToUpper(string(s)) }
func (marshaled) MarshalJSON() ([]byte, error) { return []byte(`"marshaled"`), nil }
func (coded) String() string                   { return "name" }
func (coded) Value() (driver.Value, error)     { return "7", nil }
func (d digest) String() string                { return fmt.Sprintf("%x", []byte(d)) }
func (v valued) Value() (driver.Value, error)  { return v.value, nil }

// A handle takes some values that plain GORM refuses, but stores nothing else for one that it takes.
func TestParametersAreStoredAsByPlainGORM(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 1, scope.Options{}, "CREATE TYPE mood AS ENUM ('high'); CREATE DOMAIN label AS text")
	plain, compared := f.plain(), 0
	instant := time.Date(2024, 1, 7, 23, 30, 0, 123456789, time.FixedZone("", -2*60*60))
	for _, kind := range []string{"text", "varchar", "label", "mood", "int2", "int8", "numeric", "float4", "float8", "bool", "bytea",
		"jsonb", "uuid", "inet", "interval", "date", "time", "timestamp", "timestamptz", "text[]", "int8[]"} {
		for _, value := range []any{
			level(1), new(level(1)), (*level)(nil), []level{0, 1}, shouted("high"), marshaled(1), coded(1), digest{1, 2}, time.March, time.Minute,
			valued{[]string{"a"}}, valued{uint8(7)}, valued{level(1)}, new(&valued{"1"}), 1, uint64(math.MaxUint64), 2.0, 0.1, float32(0.5), true,
			"1", []byte("0123456789abcdef"), json.RawMessage(`"\n"`), netip.MustParseAddr("10.0.0.1"), instant, map[string]int{"a": 1},
		} {
			var want, got sql.NullString
			query := "SELECT $1::" + kind + "::text"
			if differsByTheManual(kind, value) || plain.ConnPool.QueryRowContext(t.Context(), query, value).Scan(&want) != nil {
				continue
			}
			compared++
			assert.NoError(t, f.in("a").ConnPool.QueryRowContext(t.Context(), query, value).Scan(&got), "%s %#v", kind, value)
			assert.Equal(t, want, got, "%s %#v", kind, value)
		}
	}
	assert.Greater(t, compared, 150)
}

// differsByTheManual lists the differences that stay: to learn the type would cost every such value a round trip.
func differsByTheManual(kind string, value any) bool {
	among := func(kinds ...string) bool { return slices.Contains(kinds, kind) }
	switch value := value.(type) {
	case time.Time:
		return among("text", "varchar", "label", "bytea", "jsonb")
	case bool:
		return among("label")
	case float32, float64:
		return among("int2", "int8") && value != 2.0
	case []byte:
		return among("label", "int8[]")
	case json.RawMessage:
		return among("uuid", "int8[]")
	}
	return false
}

func TestWhetherBytesAreTakenDoesNotDependOnThem(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 1, scope.Options{}, `CREATE DOMAIN doc AS jsonb; CREATE DOMAIN raw AS bytea; CREATE DOMAIN rawer AS raw;
		CREATE DOMAIN key AS uuid; CREATE DOMAIN tags AS text[]; CREATE TYPE pair AS (a text, b text)`)
	for _, c := range [][3]string{
		{"doc", `{"a": 1}`, `{"a": 1}`}, {"doc", `{"a": "\n"}`, `{"a": "\n"}`}, {"doc", `"sixteen bytes!"`, `"sixteen bytes!"`},
		{"rawer", `\x41`, `\x5c783431`}, {"rawer", "\x00", `\x00`}, {"tags", `{"\\"}`, `{"\\"}`}, {"pair", `(a,"\\")`, `(a,"\\")`},
		{"key", "0123456789abcdef", "30313233-3435-3637-3839-616263646566"},
	} {
		assert.Equal(t, c[2], one[string](t, f.in("a"), "SELECT (?)::"+c[0]+"::text", valued{[]byte(c[1])}), c[1])
	}
	require.Error(t, f.in("a").Exec("SELECT (?)::int", valued{[]byte{0, 0, 0, 1}}).Error)
}

func TestLoopsOverRowsMayQueryAsTheyGo(t *testing.T) {
	t.Parallel()
	onBoth(t, "", func(t *testing.T, f *fixture, db *gorm.DB) {
		// Three loops hold all that a tenant may have, and then three tenants hold the whole pool.
		for _, dbs := range [][]*gorm.DB{{db, db, db}, {db, f.in("b"), f.in("c")}} {
			var opened, loops sync.WaitGroup
			opened.Add(len(dbs))
			for i, db := range dbs {
				length := []int{3, 3, 30_000}[i] // The last is more than is kept in memory.
				loops.Go(func() {
					rows, err := db.Raw("SELECT n, nullif(repeat('x', n % 100), 'x') FROM generate_series(1, ?::int) n", length).Rows()
					opened.Done()
					if !assert.NoError(t, err) {
						return
					}
					opened.Wait()
					read := 0
					for rows.Next() {
						var n int
						var text sql.NullString
						read++
						assert.NoError(t, rows.Scan(&n, &text))
						if n != read || text.Valid == (n%100 == 1) || text.Valid && len(text.String) != n%100 {
							t.Errorf("row %d is %d, %v", read, n, text)
						}
						if n < 3 {
							assert.NoError(t, db.Exec("SELECT 1").Error)
						}
					}
					assert.NoError(t, errors.Join(rows.Err(), rows.Close()))
					assert.Equal(t, length, read)
				})
			}
			loops.Wait()
		}
	})
}

func TestAResultThatWasSetAsideKeepsItsError(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 1, scope.Options{}, "")
	for _, length := range []int{3, 200_000} {
		rows, err := f.in("a").Raw("SELECT n, 1 / (?::int - n) FROM generate_series(1, 300000) n", length).Rows()
		require.NoError(t, err)
		assert.Equal(t, "a", f.text("a", "SELECT current_schema()"))
		read := 0
		for rows.Next() {
			read++
		}
		require.ErrorContains(t, errors.Join(rows.Err(), rows.Close()), "division by zero")
		assert.Equal(t, length-1, read)
	}
}

func TestOnlyDebugPrints(t *testing.T) {
	t.Parallel()
	if os.Getenv("PRINT_SQL") != "" {
		db := newFixture(t, 1, scope.Options{}, "").in("a")
		require.Error(t, db.Exec("SELECT 'private', 1/0").Error)
		require.NoError(t, db.Debug().Exec("SELECT ?::text", "shown").Error)
		return
	}
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestOnlyDebugPrints$")
	child.Env = append(os.Environ(), "PRINT_SQL=1")
	output, err := child.CombinedOutput()
	require.NoError(t, err, "%s", output)
	assert.Contains(t, string(output), "SELECT 'shown'::text")
	assert.NotContains(t, string(output), "private")
}

func TestWhatAHandleRefusesSaysSo(t *testing.T) {
	t.Parallel()
	db := newFixture(t, 1, scope.Options{}, "CREATE TABLE t (n int); CREATE PROCEDURE p() LANGUAGE plpgsql AS 'BEGIN COMMIT; END'").in("a")
	require.ErrorIs(t, db.Connection(nil), gorm.ErrInvalidDB)
	require.ErrorContains(t, db.Connection(nil), "use Transaction")
	require.ErrorContains(t, db.Transaction(func(tx *gorm.DB) error {
		_, err := tx.DB()
		return err
	}), "*sql.Tx")
	for _, statement := range []string{"VACUUM t", "CREATE INDEX CONCURRENTLY i ON t (n)", "CALL p()", "SELECT 1; SELECT 2"} {
		require.ErrorContains(t, db.Exec(statement).Error, "a tenant's handle", statement)
	}
}
