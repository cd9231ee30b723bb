package schema_test

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/tenancy/isolation"
	"github.com/allot/allot/internal/tenancy/schema"
)

var withPrice = base.with(
	"002_price.up.sql", "ALTER TABLE items ADD price int NOT NULL DEFAULT 7;",
	"002_price.down.sql", "ALTER TABLE items DROP price;")

func TestATenantLivesAndIsDroppedOnAPoolOfOne(t *testing.T) {
	t.Parallel()
	inEachIsolation(t, 1, func(t *testing.T, f *fleet) {
		f.signUp(f.binary(base), "a", "b")
		require.NoError(t, f.in("a", "INSERT INTO items SELECT n, repeat('x', 100) FROM generate_series(1, 2000) n"))
		m := f.binary(withPrice)
		f.upgrade(m)
		assert.Equal(t, 2, f.versionOf("a"))

		a, b := f.schemaOf("a"), f.schemaOf("b")
		sizes, err := m.Sizes(t.Context(), []string{a, b, "tenant_gone"})
		require.NoError(t, err)
		assert.Len(t, sizes, 2)
		assert.Greater(t, sizes[a], sizes[b]+200_000)

		require.Error(t, m.Drop(t.Context(), a, nil), "the tenant's row still refers to it")
		require.ErrorContains(t, m.Drop(t.Context(), "central", nil), "not a tenant's schema")
		f.purge(m, "a")
		assert.Equal(t, 1, f.schemas())
		assert.False(t, value[bool](f, "SELECT to_regrole($1) IS NOT NULL", a))
		assert.Equal(t, f.opts.Isolation == isolation.Role, value[bool](f, "SELECT to_regrole($1) IS NOT NULL", b))
	})
}

func (f *fleet) purge(m *schema.Manager, id string) {
	f.t.Helper()
	require.NoError(f.t, m.Drop(f.t.Context(), f.schemaOf(id), func(tx pgx.Tx) error {
		_, err := tx.Exec(f.t.Context(), "DELETE FROM central.tenants WHERE id = $1", id)
		return err
	}))
}

func TestATenantsRoleReachesOnlyItsSchema(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 2)
	f.opts.Isolation = isolation.Role
	f.signUp(f.binary(base), "a", "b")
	for _, sql := range []string{"TABLE central.users", "TABLE " + f.schemaOf("b") + ".items", "CREATE TABLE extensions.x ()"} {
		assert.Equal(t, pgerrcode.InsufficientPrivilege, pg.Code(f.in("a", sql)), sql)
	}
	report := f.migrate(f.binary(base.with("002_x.up.sql", "TABLE central.tenants")), schema.MigrateOptions{})
	assert.ErrorContains(t, report.Err(), "permission denied")
}

func TestTwentyIdenticalSignUpsMakeOneTenantAndTheSurplusIsSwept(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 5)
	f.opts.Spares = 1
	m := f.binary(base)
	var (
		wg  sync.WaitGroup
		won atomic.Int32
	)
	for range 20 {
		wg.Go(func() {
			if err := m.Provision(t.Context(), claimAs(t.Context(), "same")); err == nil {
				won.Add(1)
			} else {
				assert.True(t, pg.Violates(err, "tenants_id_key"), err)
			}
		})
	}
	wg.Wait()
	assert.EqualValues(t, 1, won.Load())
	assert.Zero(t, f.count("building"))
	f.age()
	require.NoError(t, m.Tend(t.Context()))
	assert.Equal(t, 1, f.count("spare"))
	assert.Equal(t, 2, f.schemas())
}

func TestTwoHundredProvisionsOnAPoolOfFiveLeakNothing(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 5)
	m := f.binary(files{"001_a.up.sql": "CREATE TABLE a (id int)"})
	refused := errors.New("refused")
	var wg sync.WaitGroup
	for i := range 200 {
		wg.Go(func() {
			err := m.Provision(t.Context(), func(tx pgx.Tx, name string) error {
				if err := claimAs(t.Context(), fmt.Sprint("t", i))(tx, name); err != nil || i%4 != 0 {
					return err
				}
				return refused
			})
			if i%4 == 0 {
				assert.ErrorIs(t, err, refused)
			} else {
				assert.NoError(t, err)
			}
		})
	}
	wg.Wait()
	assert.Zero(t, f.pool.Stat().AcquiredConns())
	assert.Len(t, f.targets(), 150)
	assert.Equal(t, 150, f.count("claimed"))
	assert.Equal(t, 150+f.count("spare"), f.schemas())
}

func TestASignUpTakesASpareAndTheKeeperReplacesIt(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 3)
	f.opts.Spares = 2
	m := f.binary(base)
	ctx, stop := context.WithCancel(t.Context())
	var keeper sync.WaitGroup
	keeper.Go(func() { m.KeepSpares(ctx) })
	defer keeper.Wait()
	defer stop()

	const twoSpares = "SELECT count(*) = 2 FROM central.schemas WHERE state = 'spare'"
	f.await(twoSpares)
	spares := value[[]string](f, "SELECT array_agg(name) FROM central.schemas")
	f.signUp(m, "a")
	assert.Contains(t, spares, f.schemaOf("a"))
	f.await(twoSpares)
}

func TestASpareOfOtherFilesIsNeverClaimed(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 2)
	f.opts.Spares = 1
	require.NoError(t, f.binary(withPrice).Tend(t.Context()))

	f.signUp(f.binary(base), "older")
	assert.Equal(t, 1, f.versionOf("older"))
	f.signUp(f.binary(withPrice.with("003_more.up.sql", "CREATE TABLE more ()")), "newer")
	assert.Equal(t, 3, f.versionOf("newer"))
	edited := f.binary(base.with("002_price.up.sql", "ALTER TABLE items ADD cost int"))
	f.signUp(edited, "edited")
	require.NoError(t, f.in("edited", "SELECT cost FROM items"))

	f.age()
	swept, err := edited.Sweep(t.Context())
	require.NoError(t, err)
	assert.Equal(t, 1, swept)
}

func TestAFileThatFailsInANewSchemaLeavesNothing(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 1)
	err := f.binary(base.with("002_bad.up.sql", "\nSELECT nothing")).Provision(t.Context(), claimAs(t.Context(), "a"))
	require.EqualError(t, err, `app/002_bad.up.sql:2: column "nothing" does not exist`)
	assert.Zero(t, f.schemas())
}

func TestBuildFillsAnOlderSchemaAndMigratesItForward(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 2)
	ctx, m := t.Context(), f.binary(withPrice)
	fill := func(tx pgx.Tx, _ string) error {
		f.age()
		swept, err := m.Sweep(ctx)
		require.NoError(t, err)
		require.Zero(t, swept, "a long fill is not abandoned")
		_, err = tx.Exec(ctx, "INSERT INTO items SELECT * FROM (VALUES (1, 'one')) v")
		return err
	}
	require.NoError(t, m.Build(ctx, schema.Versions{"app": 1}, fill, claimAs(ctx, "a")))
	assert.Equal(t, 7, value[int](f, "SELECT price FROM "+f.schemaOf("a")+".items"))

	require.Error(t, m.Build(ctx, schema.Versions{"app": 1}, fill, claimAs(ctx, "a")), "the id is taken")
	require.Error(t, m.Build(ctx, nil, fill, claimAs(ctx, "b")), "there is no table at version 0")
	require.ErrorContains(t, m.Build(ctx, schema.Versions{"app": 9}, fill, nil), "no version 9 of module app")
	require.ErrorContains(t, m.Build(ctx, schema.Versions{"other": 1}, fill, nil), `no module "other"`)
	assert.Equal(t, 1, f.schemas(), "a filled schema never becomes a spare")
}
