package e2e_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/internal/pkg/pg"
)

func TestAConcurrentIndexIsBuiltOnlyOnASession(t *testing.T) {
	t.Parallel()
	server, folder := startPostgres(t), t.TempDir()
	s := server.site("app", "ALLOT_MIGRATIONS_DIR="+folder)
	s.create("a")
	s.create("b")
	require.NoError(t, os.WriteFile(filepath.Join(folder, "1_index.up.sql"),
		[]byte("CREATE UNIQUE INDEX CONCURRENTLY IF NOT EXISTS by_name ON orders (customer_name)"), 0o600))
	config, err := pgx.ParseConfig(server.url("app", "app"))
	require.NoError(t, err)
	// Without named statements, an older PgBouncer lets all else work too.
	pooled := startPgBouncer(t, config) + "allot?default_query_exec_mode=cache_describe"
	const indexes = "SELECT count(*) FROM pg_class WHERE relname = 'by_name'"

	assert.Contains(t, s.with("DATABASE_URL="+pooled).fail("migrate"), "transaction pooler: set ALLOT_DIRECT_DATABASE_URL")
	notDirect := s.with("DATABASE_URL="+pooled, "ALLOT_POOLER=transaction", "ALLOT_DIRECT_DATABASE_URL="+pooled)
	assert.Contains(t, notDirect.fail("migrate"), "ALLOT_DIRECT_DATABASE_URL must go past it")
	assert.Contains(t, notDirect.fail("doctor"), "ALLOT_DIRECT_DATABASE_URL: it leads through a transaction pooler")
	assert.Equal(t, "0", server.ask("app", indexes))

	sessions := startPgBouncer(t, config, "pool_mode = transaction", "pool_mode = session") + "allot"
	s.with("DATABASE_URL=" + sessions).run("migrate")
	assert.Equal(t, "2", server.ask("app", indexes))
}

func TestAPoolerThatTakesItsBackendsInTurnIsNoSessionEither(t *testing.T) {
	t.Parallel()
	config, err := pgx.ParseConfig(startPostgres(t).url("postgres", "postgres"))
	require.NoError(t, err)
	config, err = pgx.ParseConfig(startPgBouncer(t, config, "[pgbouncer]", "[pgbouncer]\nserver_round_robin = 1") + "allot?connect_timeout=120")
	require.NoError(t, err)
	var idle []*pgx.Conn
	for range 4 { // Each transaction adds a backend to the pool.
		conn, err := pgx.ConnectConfig(t.Context(), config)
		require.NoError(t, err)
		defer func() { assert.NoError(t, conn.Close(t.Context())) }()
		idle = append(idle, conn)
		for _, statement := range strings.Fields("BEGIN COMMIT") {
			for _, conn := range idle {
				_, err := conn.Exec(t.Context(), statement)
				require.NoError(t, err)
			}
		}
		session, err := pg.IsSession(t.Context(), config)
		require.NoError(t, err)
		assert.False(t, session, "%d backends", len(idle))
	}
}
