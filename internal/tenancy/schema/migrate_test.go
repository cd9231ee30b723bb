package schema_test

import (
	"context"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/internal/tenancy/schema"
)

var withUniqueNames = withPrice.with("003_unique.up.sql", `-- One of each.
CREATE TABLE audit ();
ALTER TABLE items ADD UNIQUE (name);`)

const twins = "INSERT INTO items VALUES (1, 'twin'), (2, 'twin')"

func TestOneTenantsDataFailsOnlyItAndARerunTouchesOnlyIt(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 2)
	f.signUp(f.binary(base), "a", "b", "c")
	require.NoError(t, f.in("b", twins))
	m := f.binary(withUniqueNames)

	report := f.migrate(m, schema.MigrateOptions{Workers: 1})
	assert.Equal(t, 2, report.Migrated)
	require.ErrorContains(t, report.Err(), "tenant b: app/003_unique.up.sql:3: could not create unique index")
	assert.Contains(t, f.targets()[1].Failure.Message, "(twin) is duplicated")
	assert.Equal(t, 2, f.versionOf("b"))
	require.Error(t, f.in("b", "TABLE audit"), "the failed file left nothing")

	require.NoError(t, f.in("b", "DELETE FROM items"))
	var totals []int
	report = f.migrate(m, schema.MigrateOptions{Progress: func(_, total int) { totals = append(totals, total) }})
	assert.Equal(t, []int{1}, totals)
	assert.Equal(t, []schema.Pending{{Module: "app", File: "003_unique.up.sql", Tenants: 1}}, report.Pending)
	assert.Equal(t, 3, f.versionOf("b"))
	assert.Nil(t, f.targets()[1].Failure)
}

func TestAFailedCanaryStopsTheRun(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 2)
	f.signUp(f.binary(base), "a", "b", "c", "d")
	require.NoError(t, f.in("b", twins))
	m := f.binary(withUniqueNames)

	report := f.migrate(m, schema.MigrateOptions{Canary: 2})
	assert.Equal(t, []int{1, 1, 2}, []int{report.Migrated, len(report.Failed), report.Remaining})
	assert.Equal(t, 1, f.versionOf("c"))

	require.NoError(t, f.in("b", "DELETE FROM items"))
	assert.Equal(t, 3, f.migrate(m, schema.MigrateOptions{Canary: 2}).Migrated)
}

func TestADryRunListsTheFilesAndChangesNothing(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 2)
	f.signUp(f.binary(base), "a")
	f.signUp(f.binary(withPrice), "b")
	report := f.migrate(f.binary(withUniqueNames), schema.MigrateOptions{DryRun: true})
	assert.Equal(t, []schema.Pending{
		{Module: "app", File: "002_price.up.sql", Tenants: 1}, {Module: "app", File: "003_unique.up.sql", Tenants: 2},
	}, report.Pending)
	assert.Equal(t, 1, f.versionOf("a"))
}

func TestDownUndoesTheNewestFileOnceAndRefusesOneWithoutADownFile(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 2)
	f.signUp(f.binary(base), "behind")
	m := f.binary(withPrice)
	f.signUp(m, "current")

	down, err := m.StepBack("app", f.targets())
	require.NoError(t, err)
	assert.Equal(t, 1, f.migrate(m, schema.MigrateOptions{Down: &down}).Migrated)
	assert.Equal(t, []int{1, 1}, []int{f.versionOf("behind"), f.versionOf("current")})
	require.Error(t, f.in("current", "SELECT price FROM items"))

	f.migrate(m, schema.MigrateOptions{Down: &schema.Down{Module: "app"}})
	assert.Zero(t, f.versionOf("current"))
	m = f.binary(withUniqueNames)
	f.upgrade(m)
	_, err = m.Migrate(t.Context(), f.targets(), schema.MigrateOptions{Down: &down})
	require.ErrorContains(t, err, "003_unique.up.sql has no down file")
	assert.Equal(t, 3, f.versionOf("current"))
}

func TestAMigrationGivesWayOnABusyTable(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 3)
	f.signUp(f.binary(base), "busy", "quiet")
	reader := f.begin("SELECT FROM " + f.schemaOf("busy") + ".items")
	m := f.binary(withPrice)

	report := f.migrate(m, schema.MigrateOptions{Workers: 1, LockTimeout: 50 * time.Millisecond, Patience: time.Millisecond})
	require.Len(t, report.Failed, 1)
	require.ErrorContains(t, report.Err(), "still in use")
	assert.Equal(t, 2, f.versionOf("quiet"))

	var run sync.WaitGroup
	targets := f.targets()
	run.Go(func() { report, _ = m.Migrate(t.Context(), targets, schema.MigrateOptions{Patience: time.Hour}) })
	f.await("SELECT EXISTS (SELECT FROM pg_stat_activity WHERE datname = current_database() AND query LIKE 'ALTER TABLE items%')")
	require.NoError(t, f.in("busy", "INSERT INTO items VALUES (1)"), "it would queue for ever behind a migration that waits")
	require.NoError(t, reader.Rollback(t.Context()))
	run.Wait()
	assert.Equal(t, 1, report.Migrated)
}

func TestHoldKeepsAMigrationOut(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 2)
	f.signUp(f.binary(base), "held", "other")
	m, export := f.binary(withPrice), f.begin("SELECT")
	require.NoError(t, m.Hold(t.Context(), export, f.schemaOf("held")))

	report := f.migrate(m, schema.MigrateOptions{Workers: 1, Progress: func(done, _ int) {
		if done == 1 {
			assert.Equal(t, []int{1, 2}, []int{f.versionOf("held"), f.versionOf("other")})
			assert.NoError(t, export.Rollback(t.Context()))
		}
	}})
	assert.Equal(t, 2, report.Migrated)
}

func TestAnOlderBinaryLeavesANewerSchemaAlone(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 2)
	f.signUp(f.binary(base), "a")
	stale := f.targets()
	f.upgrade(f.binary(withUniqueNames))

	for _, targets := range [][]schema.Target{stale, f.targets()} {
		report, err := f.binary(withPrice).Migrate(t.Context(), targets, schema.MigrateOptions{})
		require.NoError(t, err)
		assert.Equal(t, 1, report.Current)
		assert.Equal(t, 3, f.versionOf("a"))
	}
}

func TestSignUpsByAnOlderBinaryAreCaughtUp(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 2)
	older, newer := f.binary(base), f.binary(withPrice)
	f.signUp(older, "before", "left-out")

	_, err := newer.Migrate(t.Context(), f.targets()[:1], schema.MigrateOptions{
		Relist: func(ctx context.Context) ([]schema.Target, error) {
			f.signUp(older, "during")
			targets, err := f.list(ctx)
			return targets[:2], err
		},
	})
	require.NoError(t, err)
	assert.Equal(t, 2, f.versionOf("during"))

	f.signUp(older, "after")
	require.NoError(t, newer.Tend(t.Context()))
	assert.Equal(t, 2, f.versionOf("after"))
	assert.Equal(t, 1, f.versionOf("left-out"), "a server does not take over the operator's run")
}

func TestEachModuleHasItsOwnVersionAndMayBeAddedLater(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 2)
	f.signUp(f.binary(base), "a")
	billing := files{"20240107153000_bills.up.sql": "CREATE TABLE bills (item bigint REFERENCES items)"}.source()
	billing.Module = "billing"
	f.upgrade(f.binary(base, billing))
	assert.Equal(t, schema.Versions{"app": 1, "billing": 20240107153000}, f.targets()[0].Versions)
}

func TestReplicasMigrateTheCentralSchemaAtOnce(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 1)
	f.exec("DROP SCHEMA central CASCADE")
	older := files{"1_a.up.sql": "CREATE TABLE central.a (n int)"}
	newer := older.with("2_b.up.sql", "INSERT INTO central.a VALUES (0)").source().Files
	pending, err := schema.CentralPending(t.Context(), f.pool, newer)
	require.NoError(t, err)
	assert.True(t, pending)

	var replicas sync.WaitGroup
	for range 4 {
		pool := openPool(t, f.url, 1)
		replicas.Go(func() {
			assert.NoError(t, schema.MigrateCentral(t.Context(), pool, newer, func(ctx context.Context) error {
				_, err := pool.Exec(ctx, "CREATE TABLE central.alone ()") // A second replica in here would fail.
				if err == nil {
					_, err = pool.Exec(ctx, "UPDATE central.a SET n = n + 1; DROP TABLE central.alone")
				}
				return err
			}))
		})
	}
	replicas.Wait()
	require.NoError(t, schema.MigrateCentral(t.Context(), f.pool, older.source().Files, nil))
	assert.Equal(t, []int{4}, value[[]int](f, "SELECT array_agg(n) FROM central.a"))
	pending, err = schema.CentralPending(t.Context(), f.pool, newer)
	require.NoError(t, err)
	assert.False(t, pending)
}
