package schema_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/allot/allot/internal/pkg/testenv"
	"github.com/allot/allot/internal/tenancy/schema"
)

func TestAnUpgradeBuildsCentralIndexesBesideWrites(t *testing.T) {
	t.Parallel()
	f := &fleet{t: t, url: testenv.Database(t)}
	f.pool = openPool(t, f.url, 4)
	first := files{"1_events.up.sql": "CREATE TABLE central.events (n int)"}
	require.NoError(t, schema.MigrateCentral(t.Context(), f.pool, first.source().Files, nil))

	writer, err := f.pool.Begin(t.Context())
	require.NoError(t, err)
	defer func() { _ = writer.Rollback(t.Context()) }()
	_, err = writer.Exec(t.Context(), "INSERT INTO central.events VALUES (1)")
	require.NoError(t, err)
	var upgrade errgroup.Group
	upgrade.Go(func() error {
		return schema.MigrateCentral(t.Context(), f.pool, first.with("2_index.up.sql", "CREATE INDEX CONCURRENTLY by_n ON central.events (n)").source().Files, nil)
	})
	// Only a concurrent build is in the catalog while it waits for the writer.
	require.Eventually(t, func() bool { return value[bool](f, "SELECT to_regclass('central.by_n') IS NOT NULL") }, 2*time.Minute, 20*time.Millisecond)
	f.exec("INSERT INTO central.events VALUES (2)")
	require.NoError(t, writer.Commit(t.Context()))
	require.NoError(t, upgrade.Wait())
	require.True(t, value[bool](f, "SELECT indisvalid FROM pg_index WHERE indexrelid = 'central.by_n'::regclass"))
}
