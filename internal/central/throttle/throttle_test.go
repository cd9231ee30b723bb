package throttle_test

import (
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/central/apptest"
	"github.com/allot/allot/internal/central/throttle"
	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/pkg/fault"
)

func TestATryThatWaitedForAnotherIsCountedWhateverTheDefaultIsolation(t *testing.T) {
	t.Parallel()
	ctx, twice := t.Context(), throttle.Allowance{Name: "test", Times: 2, Window: time.Hour}
	cfg, err := pgxpool.ParseConfig(apptest.New(t).Config.DatabaseURL)
	require.NoError(t, err)
	cfg.ConnConfig.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe // There may be a pooler.
	db, err := pgxpool.NewWithConfig(ctx, cfg)
	require.NoError(t, err)
	defer db.Close()
	_, err = db.Exec(ctx, "ALTER DATABASE "+cfg.ConnConfig.Database+" SET default_transaction_isolation = 'repeatable read'")
	require.NoError(t, err)
	db.Reset()

	second := make(chan error, 1)
	require.NoError(t, pg.InTx(ctx, db, func(tx pgx.Tx) error {
		require.NoError(t, twice.Take(ctx, tx, "subject"))
		go func() { second <- twice.TakeNow(ctx, db, "subject") }()
		require.Eventually(t, func() bool {
			waits, _ := pg.Value[bool](ctx, db,
				"SELECT EXISTS (SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'transactionid')")
			return waits
		}, time.Minute, 10*time.Millisecond)
		return nil
	}))
	require.NoError(t, <-second)
	assert.True(t, fault.Is(twice.Peek(ctx, db, "subject"), fault.TooMany))
}
