package schema_test

import (
	"context"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/pkg/testenv"
	"github.com/allot/allot/internal/tenancy/isolation"
	"github.com/allot/allot/internal/tenancy/schema"
	"github.com/allot/allot/migrations"
)

// files is a module's folder: names and their SQL.
type files map[string]string

var base = files{
	"001_items.up.sql":   "CREATE TABLE items (id bigint PRIMARY KEY, name text);",
	"001_items.down.sql": "DROP TABLE items;",
}

// with returns the files and some more, given as name, SQL, name, SQL.
func (f files) with(more ...string) files {
	all := maps.Clone(f)
	for pair := range slices.Chunk(more, 2) {
		all[pair[0]] = pair[1]
	}
	return all
}

func (f files) source() schema.Source {
	folder := fstest.MapFS{}
	for name, sql := range f {
		folder[name] = &fstest.MapFile{Data: []byte(sql)}
	}
	return schema.Source{Module: "app", Files: folder}
}

// fleet is a database with a central schema.
type fleet struct {
	t    *testing.T
	url  string
	pool *pgxpool.Pool
	opts schema.Options
}

func centralFiles(t *testing.T) fs.FS {
	t.Helper()
	central, err := fs.Sub(migrations.Files, "central")
	require.NoError(t, err)
	return central
}

func openPool(t *testing.T, url string, size int) *pgxpool.Pool {
	t.Helper()
	pool, err := pg.Open(t.Context(), url, pg.Options{Size: size, Name: "schema test"})
	require.NoError(t, err)
	t.Cleanup(pool.Close)
	return pool
}

func newFleet(t *testing.T, poolSize int) *fleet {
	t.Helper()
	f := &fleet{t: t, url: testenv.Database(t)}
	f.pool = openPool(t, f.url, poolSize)
	require.NoError(t, schema.MigrateCentral(t.Context(), f.pool, centralFiles(t), nil))
	return f
}

// inEachIsolation runs a test in every mode.
func inEachIsolation(t *testing.T, poolSize int, test func(*testing.T, *fleet)) {
	t.Helper()
	for _, mode := range []isolation.Mode{isolation.Role, isolation.Shared, isolation.Schema} {
		t.Run(string(mode), func(t *testing.T) {
			t.Parallel()
			f := newFleet(t, poolSize)
			f.opts.Isolation = mode
			test(t, f)
		})
	}
}

// binary returns a Manager as a release with these files would have.
func (f *fleet) binary(module files, more ...schema.Source) *schema.Manager {
	f.t.Helper()
	m, err := f.start(module, more...)
	require.NoError(f.t, err)
	return m
}

func (f *fleet) start(module files, more ...schema.Source) (*schema.Manager, error) {
	set, err := schema.Load(append([]schema.Source{module.source()}, more...)...)
	if err != nil {
		return nil, err
	}
	return schema.New(f.t.Context(), f.pool, set, f.opts)
}

func claimAs(ctx context.Context, id string) func(pgx.Tx, string) error {
	return func(tx pgx.Tx, name string) error {
		_, err := tx.Exec(ctx, "INSERT INTO central.tenants (id, name, schema) VALUES ($1, $1, $2)", id, name)
		return err
	}
}

func (f *fleet) signUp(m *schema.Manager, ids ...string) {
	f.t.Helper()
	for _, id := range ids {
		require.NoError(f.t, m.Provision(f.t.Context(), claimAs(f.t.Context(), id)))
	}
}

func (f *fleet) list(ctx context.Context) ([]schema.Target, error) {
	return pg.All[schema.Target](ctx, f.pool, `SELECT t.id, s.name, s.versions, s.failure
		FROM central.tenants t JOIN central.schemas s ON s.name = t.schema ORDER BY t.id`)
}

func (f *fleet) targets() []schema.Target {
	f.t.Helper()
	targets, err := f.list(f.t.Context())
	require.NoError(f.t, err)
	return targets
}

func (f *fleet) migrate(m *schema.Manager, opts schema.MigrateOptions) schema.Report {
	f.t.Helper()
	report, err := m.Migrate(f.t.Context(), f.targets(), opts)
	require.NoError(f.t, err)
	return report
}

func (f *fleet) upgrade(m *schema.Manager) {
	f.t.Helper()
	require.NoError(f.t, f.migrate(m, schema.MigrateOptions{}).Err())
}

func (f *fleet) schemaOf(id string) string {
	f.t.Helper()
	return value[string](f, "SELECT schema FROM central.tenants WHERE id = $1", id)
}

// versionOf returns the version in the tenant's own table, and checks that the central copy agrees.
func (f *fleet) versionOf(id string) int {
	f.t.Helper()
	name := f.schemaOf(id)
	own := value[int](f, "SELECT version FROM "+name+".allot_version_app")
	require.Equal(f.t, own, value[int](f, "SELECT (versions ->> 'app')::bigint FROM central.schemas WHERE name = $1", name))
	return own
}

// in runs SQL as the tenant would.
func (f *fleet) in(id, sql string) error {
	f.t.Helper()
	ctx, m, name := f.t.Context(), f.binary(nil), f.schemaOf(id)
	return pgx.BeginFunc(ctx, f.pool, func(tx pgx.Tx) error {
		require.NoError(f.t, m.Enter(ctx, tx, name))
		for statement := range strings.SplitSeq(sql, ";") {
			if _, err := tx.Exec(ctx, statement); err != nil {
				return err
			}
		}
		return nil
	})
}

func (f *fleet) exec(sql string) {
	f.t.Helper()
	_, err := f.pool.Exec(f.t.Context(), sql)
	require.NoError(f.t, err)
}

// begin opens a transaction outside the pool, and runs SQL in it.
func (f *fleet) begin(sql string) pgx.Tx {
	f.t.Helper()
	conn, err := pgx.Connect(f.t.Context(), f.url)
	require.NoError(f.t, err)
	f.t.Cleanup(func() { _ = conn.Close(context.Background()) })
	tx, err := conn.Begin(f.t.Context())
	require.NoError(f.t, err)
	_, err = tx.Exec(f.t.Context(), sql)
	require.NoError(f.t, err)
	return tx
}

// await waits until a query returns true.
func (f *fleet) await(sql string, args ...any) {
	f.t.Helper()
	for deadline := time.Now().Add(time.Minute); !value[bool](f, sql, args...); time.Sleep(10 * time.Millisecond) {
		require.True(f.t, time.Now().Before(deadline), "never true: %s", sql)
	}
}

func (f *fleet) count(state string) int {
	f.t.Helper()
	return value[int](f, "SELECT count(*) FROM central.schemas WHERE state = $1", state)
}

func (f *fleet) schemas() int {
	f.t.Helper()
	return value[int](f, "SELECT count(*) FROM pg_namespace WHERE starts_with(nspname, 'tenant_')")
}

// age makes the unclaimed schemas look as if nobody had touched them for an hour.
func (f *fleet) age() {
	f.t.Helper()
	f.exec("UPDATE central.schemas SET touched_at = touched_at - interval '1 hour' WHERE state <> 'claimed'")
}

func value[T any](f *fleet, sql string, args ...any) T {
	f.t.Helper()
	v, err := pg.Value[T](f.t.Context(), f.pool, sql, args...)
	require.NoError(f.t, err)
	return v
}
