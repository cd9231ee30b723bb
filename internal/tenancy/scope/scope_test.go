package scope_test

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/allot/allot/internal/pkg/testenv"
	"github.com/allot/allot/internal/tenancy/scope"
)

// countingConn counts round trips: each time that it writes after it has read.
type countingConn struct {
	net.Conn
	trips   *atomic.Int64
	waiting atomic.Bool
}

func (c *countingConn) Write(p []byte) (int, error) {
	if !c.waiting.Swap(true) {
		c.trips.Add(1)
	}
	return c.Conn.Write(p)
}

func (c *countingConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if n > 0 {
		c.waiting.Store(false)
	}
	return n, err
}

type fixture struct {
	t     *testing.T
	url   string
	pool  *scope.Pool
	trips atomic.Int64
}

// newFixture makes the schemas a and b, each with the given tables.
func newFixture(t *testing.T, size int32, opts scope.Options, tables string) *fixture {
	f := &fixture{t: t, url: testenv.Database(t)}
	cfg, err := pgxpool.ParseConfig(f.url)
	require.NoError(t, err)
	cfg.MaxConns, cfg.ConnConfig.DefaultQueryExecMode = size, pgx.QueryExecModeExec
	cfg.ShouldPing = func(context.Context, pgxpool.ShouldPingParams) bool { return false }
	cfg.ConnConfig.DialFunc = func(ctx context.Context, network, addr string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, network, addr)
		return &countingConn{Conn: conn, trips: &f.trips}, err
	}
	conn, err := pgx.ConnectConfig(t.Context(), cfg.ConnConfig)
	require.NoError(t, err)
	defer func() { assert.NoError(t, conn.Close(t.Context())) }()
	for _, name := range []string{"a", "b"} {
		_, err := conn.Exec(t.Context(), fmt.Sprintf("CREATE SCHEMA %[1]s; SET LOCAL search_path = %[1]s; %s", name, tables))
		require.NoError(t, err)
	}
	opts.Share, opts.Log = max(opts.Share, 1), slog.New(slog.DiscardHandler)
	f.pool, err = scope.New(t.Context(), cfg, opts)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, f.pool.Close()) })
	return f
}

func (f *fixture) in(schema string) *gorm.DB {
	return f.pool.DB(f.t.Context(), scope.Binding{Schema: schema})
}

func (f *fixture) text(schema, query string) (text string) {
	f.t.Helper()
	require.NoError(f.t, f.in(schema).Raw(query).Scan(&text).Error)
	return text
}

func TestAReadOutsideATransactionTakesOneRoundTrip(t *testing.T) {
	t.Parallel()
	type note struct {
		ID   int64
		Body string
	}
	for _, pooled := range []bool{false, true} {
		f := newFixture(t, 1, scope.Options{Pooled: pooled}, "CREATE TABLE notes AS SELECT 1 AS id, current_schema()::text AS body")
		f.text("a", "SELECT 'connected'")
		tripsOf := func(work func() error) int64 {
			before := f.trips.Load()
			require.NoError(t, work())
			return f.trips.Load() - before
		}

		for _, schema := range []string{"a", "b", "a"} {
			var n note
			assert.EqualValues(t, 1, tripsOf(func() error { return f.in(schema).First(&n, "id = ? AND body <> ?", 1, "").Error }))
			assert.Equal(t, schema, n.Body)
		}
		assert.EqualValues(t, 3, tripsOf(func() error { // BEGIN and the switch travel with the first statement.
			return f.in("a").Transaction(func(tx *gorm.DB) error { return tx.Exec("SELECT 1").Exec("SELECT 2").Error })
		}))
		assert.Zero(t, f.pool.Stat().InUse)
	}
}

func TestParametersOfEveryTypeSurviveUnnamedStatements(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 1, scope.Options{}, "CREATE TYPE mood AS ENUM ('glad', 'sad')")
	type mood string
	instant := time.Date(2024, 1, 7, 15, 30, 0, 123456000, time.FixedZone("", 2*60*60))

	for _, c := range []struct {
		kind  string
		value any
		want  string
	}{
		{"jsonb", json.RawMessage(`{"a": "b\\c"}`), `{"a": "b\\c"}`}, {"json", []byte(`["\n"]`), `["\n"]`},
		{"jsonb", map[string]any{"a": 1}, `{"a": 1}`}, {"jsonb", `"text"`, `"text"`},
		{"bytea", []byte{0, 0xff}, `\x00ff`}, {"bytea", []byte(`\x41`), `\x5c783431`}, {"bytea", []byte(`"\n"`), `\x225c6e22`},
		{"bytea", []byte("plain"), `\x706c61696e`}, {"bytea", []byte{}, `\x`}, {"bytea", []byte(nil), "null"},
		{"text", []byte(`a\b`), `a\b`}, {"text", "", ""}, {"text", `'; -- é $1 \`, `'; -- é $1 \`},
		{"bigint[]", []int64{1, 2}, "{1,2}"}, {"text[]", []string{`a,"b`, ""}, `{"a,\"b",""}`}, {"text[]", []string{}, "{}"},
		{"mood", mood("sad"), "sad"}, {"mood[]", "{glad,sad}", "{glad,sad}"},
		{"timestamptz", instant, "t"}, {"date", instant, "2024-01-07"}, {"interval", 90 * time.Second, "00:01:30"},
		{"bigint", int64(-1 << 63), "-9223372036854775808"}, {"numeric", 0.1, "0.1"}, {"boolean", true, "true"},
		{"inet", net.IP{10, 0, 0, 1}, "10.0.0.1/32"}, {"uuid", [16]byte{15: 1}, "00000000-0000-0000-0000-000000000001"},
		{"int", nil, "null"}, {"timestamptz", (*time.Time)(nil), "null"}, {"text", sql.NullString{}, "null"}, {"int", new(7), "7"},
	} {
		query := "SELECT coalesce($1::" + c.kind + "::text, 'null')"
		if c.want == "t" {
			query = "SELECT left(($1::timestamptz = '2024-01-07 13:30:00.123456Z')::text, 1)"
		}
		for _, schema := range []string{"a", "b"} { // Each has its own OID for mood.
			var got string
			require.NoError(t, f.in(schema).ConnPool.QueryRowContext(t.Context(), query, c.value).Scan(&got), "%s %#v", c.kind, c.value)
			assert.Equal(t, c.want, got, "%s %#v", c.kind, c.value)
		}
	}
}

func TestAModelComesBackAsItWasStored(t *testing.T) {
	t.Parallel()
	type thing struct {
		ID     int64
		Raw    []byte
		Doc    json.RawMessage
		Tags   []string `gorm:"serializer:json"`
		Weight float64
		Done   bool
		Seen   time.Time
		Note   *string
	}
	f := newFixture(t, 1, scope.Options{}, `CREATE TABLE things (id bigserial PRIMARY KEY, raw bytea, doc json, tags jsonb,
		weight float8, done boolean, seen timestamptz, note text)`)
	stored := thing{
		Raw: []byte("\x00\\"), Doc: json.RawMessage(`{"a":"\""}`), Tags: []string{"é"}, Weight: 1e-7, Done: true,
		Seen: time.Date(2024, 1, 7, 15, 30, 0, 1000, time.UTC),
	}
	require.NoError(t, f.in("a").Create(&stored).Error)
	var read thing
	require.NoError(t, f.in("a").First(&read).Error)
	assert.Equal(t, stored, read)
}

func TestATenantGetsOnlyItsShareOfThePool(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 3, scope.Options{Share: 2}, "")
	held := []*gorm.DB{f.in("a").Begin(), f.in("a").Begin()}

	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	require.ErrorIs(t, f.in("a").WithContext(ctx).Exec("SELECT 1").Error, context.DeadlineExceeded)
	assert.Equal(t, "b", f.text("b", "SELECT current_schema()"))

	require.NoError(t, held[0].Rollback().Error)
	assert.Equal(t, "a", f.text("a", "SELECT current_schema()"))
	require.NoError(t, held[1].Rollback().Error)
}

func TestATenantKeepsToAFewConnectionsUnlessOthersHoldThem(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 6, scope.Options{}, "")
	const backend = "SELECT pg_backend_pid()"
	usual := f.text("a", backend)
	for i := range 20 {
		f.text(fmt.Sprint("other", i), backend)
		assert.Equal(t, usual, f.text("a", backend))
	}

	// Whichever five connections are held, every tenant finds the sixth.
	var held []*gorm.DB
	for i := range 5 {
		held = append(held, f.in(fmt.Sprint("holder", i)).Begin())
	}
	last := f.text("a", backend)
	for i := range 20 {
		assert.Equal(t, last, f.text(fmt.Sprint("other", i), backend))
	}

	// With none left, those who give up take nothing with them, and the others are served in the end.
	held = append(held, f.in("a").Begin())
	var waiters sync.WaitGroup
	for i := range 40 {
		waiters.Go(func() {
			ctx, cancel := context.WithTimeout(t.Context(), time.Duration(i)*time.Millisecond)
			defer cancel()
			db := f.in(fmt.Sprint("other", i))
			_ = db.WithContext(ctx).Exec(backend)
			assert.NoError(t, db.Exec(backend).Error)
		})
	}
	time.Sleep(20 * time.Millisecond)
	for i, tx := range held {
		require.NoError(t, tx.Rollback().Error)
		held[i] = f.in(fmt.Sprint("holder", i))
	}
	waiters.Wait()
	for _, db := range held {
		tx := db.Begin()
		defer tx.Rollback()
		require.NoError(t, tx.Exec(backend).Error)
	}
	assert.EqualValues(t, 6, f.pool.Stat().InUse)
}

func TestWhatATenantLeavesOnAConnectionDoesNotReachTheNext(t *testing.T) {
	t.Parallel()
	const leave = "CREATE TEMP TABLE notes AS SELECT 'left behind' AS body"
	for _, pooled := range []bool{false, true} {
		f := newFixture(t, 1, scope.Options{Pooled: pooled}, "CREATE TABLE notes AS SELECT current_schema()::text AS body; "+
			"CREATE FUNCTION leave() RETURNS void LANGUAGE plpgsql AS $$ BEGIN "+leave+"; END $$")
		for _, statement := range []string{
			leave, "SELECT leave()", "SELECT 'left behind' AS body INTO TEMP notes", "SET search_path = a", "SELECT set_config('search_path', 'a', false)",
		} {
			require.NoError(t, f.in("a").Exec(statement).Error)
			require.Error(t, f.in("b").Exec("SELECT 1/0").Error) // Its rollback undoes its cleaning too.
			assert.Equal(t, "b", f.text("b", "SELECT body FROM notes"), statement)
		}
		require.NoError(t, f.in("a").Transaction(func(tx *gorm.DB) error {
			return tx.Exec(leave).Exec("SET LOCAL work_mem = '8MB'").Exec("ANALYZE notes").Exec("SELECT FROM pg_temp.notes").Error
		}), "a temporary table lasts for its transaction")
	}
}

func TestABackendThatHasGrownIsReplaced(t *testing.T) {
	t.Parallel()
	f := newFixture(t, 1, scope.Options{BackendMemory: 1 << 10}, "")
	backends := map[string]bool{}
	for range 100 {
		backends[f.text("a", "SELECT pg_backend_pid()")] = true
	}
	assert.Len(t, backends, 1, "a statement that it has seen adds nothing")
	for i := range 100 {
		backends[f.text("a", fmt.Sprintf("WITH t%[1]d AS (SELECT) SELECT pg_backend_pid() FROM t%[1]d", i))] = true
	}
	assert.Greater(t, len(backends), 2)
}
