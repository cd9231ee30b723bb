package e2e_test

import (
	"bytes"
	"cmp"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/pkg/secret"
	"github.com/allot/allot/internal/pkg/testenv"
)

// startPgBouncer runs the shipped file in front of a database, and returns a URL that lacks only a database's name.
func startPgBouncer(t *testing.T, db *pgx.ConnConfig, changes ...string) string {
	dir, err := os.MkdirTemp("", "allot-pgbouncer-") //nolint:usetesting // Under root it runs as another user.
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, os.RemoveAll(dir)) })
	addr, password := freeAddr(), cmp.Or(db.Password, "none")
	host, port, _ := net.SplitHostPort(addr)
	ini := strings.NewReplacer(
		"host=postgres port=5432 dbname=allot", fmt.Sprintf("host=%s port=%d dbname=%s", db.Host, db.Port, db.Database),
		"listen_addr = *", "listen_addr = "+host, "listen_port = 6432", "listen_port = "+port, "/etc/pgbouncer", dir,
	).Replace(strings.NewReplacer(changes...).Replace(shipped(t, "pgbouncer.ini")))
	if os.Geteuid() == 0 {
		ini += "user = nobody\n"
	}
	require.NoError(t, os.Chmod(dir, 0o755))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "pgbouncer.ini"), []byte(ini), 0o644))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "userlist.txt"), fmt.Appendf(nil, "%q %q\n", db.User, password), 0o644))
	launch(t, addr, func() *exec.Cmd {
		return exec.CommandContext(t.Context(), "pgbouncer", filepath.Join(dir, "pgbouncer.ini"))
	})
	return fmt.Sprintf("postgres://%s:%s@%s/", db.User, password, addr)
}

func TestBehindPgBouncerTenantsCannotStarveSignIns(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		poolSize int
		twoURLs  bool
	}{"two default replicas": {12, false}, "twice as many connections, and a URL for tenants": {24, true}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			db, err := pg.Open(t.Context(), testenv.Database(t), pg.Options{Size: 1})
			require.NoError(t, err)
			defer db.Close()
			pooler := startPgBouncer(t, db.Config().ConnConfig)
			settings := []string{
				"DATABASE_URL=" + pooler + "allot?connect_timeout=120", "ALLOT_POOLER=transaction", "ALLOT_SECRET=" + secret.New(), "ALLOT_SPARE_SCHEMAS=0",
				"ALLOT_RATE_REGISTER=100", "ALLOT_STATEMENT_TIMEOUT=1h", fmt.Sprint("ALLOT_POOL_SIZE=", c.poolSize),
			}
			if c.twoURLs {
				settings = append(settings, "ALLOT_TENANT_DATABASE_URL="+pooler+"allot_tenants?connect_timeout=120")
			}
			replicas := map[string]string{freeAddr(): freeAddr(), freeAddr(): freeAddr()}
			var owners []caller
			for addr, metrics := range replicas {
				launch(t, addr, func() *exec.Cmd {
					return allot(t, t.TempDir(), append(settings, "ALLOT_ADDR="+addr, "ALLOT_METRICS_ADDR="+metrics), "serve")
				})
				for range 2 {
					owners = append(owners, register(t, addr, fmt.Sprint("shop-", len(owners))))
				}
			}

			var stuck sync.WaitGroup
			defer stuck.Wait()
			lock, err := db.Begin(t.Context())
			require.NoError(t, err)
			defer func() { assert.NoError(t, lock.Rollback(t.Context())) }()
			tables, err := pg.Value[string](t.Context(), lock, "SELECT string_agg(schema || '.orders', ', ') FROM central.tenants")
			require.NoError(t, err)
			_, err = lock.Exec(t.Context(), "LOCK TABLE "+tables)
			require.NoError(t, err)
			for addr, metrics := range replicas {
				for i := range c.poolSize {
					stuck.Go(func() { assert.Equal(t, 200, owners[i%len(owners)].call(addr, "GET", "/api/v1/orders", nil).status) })
				}
				eventually(t, "tenants hold their whole pool", func() bool {
					full := fmt.Appendf(nil, "allot_pool_connections_in_use{pool=\"tenant\"} %d\n", c.poolSize)
					return bytes.Contains(caller{}.call(metrics, "GET", "/metrics", nil).body, full)
				})
			}

			for addr := range replicas {
				login := obj{"email": "owner@shop-0.example.com", "password": "correct horse"}
				require.Equal(t, 200, caller{tenant: "shop-0"}.call(addr, "POST", "/api/v1/auth/login", login).status)
				eventually(t, "the replica is ready", func() bool { return caller{}.call(addr, "GET", "/readyz", nil).status == 200 })
			}
		})
	}
}

func TestAURLForTenantsMustLeadToTheSameDatabase(t *testing.T) {
	t.Parallel()
	output, err := allot(t, t.TempDir(), []string{
		"DATABASE_URL=" + testenv.Database(t), "ALLOT_TENANT_DATABASE_URL=" + testenv.Database(t), "ALLOT_SECRET=" + secret.New(),
	}, "doctor").Output()
	require.Error(t, err)
	assert.Contains(t, string(output), "ALLOT_TENANT_DATABASE_URL: it leads to another database,")
}
