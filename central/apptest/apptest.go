// Package apptest runs a real Allot for a test: its own database, an HTTP server, signed-in clients and sent mail.
//
// It needs no set-up: tests share a private PostgreSQL in the user's cache folder, and run without Redis. To use servers of
// your own, set TEST_DATABASE_URL, whose user must be able to create databases and roles, and TEST_REDIS_URL. Tests may run in
// parallel. If the database URL leads through PgBouncer, set TEST_POOLER=transaction too, and TEST_DIRECT_DATABASE_URL for
// migrations that cannot run in a transaction.
package apptest

import (
	"log/slog"
	"net/http/httptest"
	"net/url"
	"os"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/allot/allot/central"
	"github.com/allot/allot/internal/pkg/secret"
	"github.com/allot/allot/tenancy"
)

// Password is the password of every user that this package makes.
const Password = "correct horse battery staple"

var quietGin = sync.OnceFunc(func() { gin.SetMode(gin.TestMode) })

// App is a running installation, which stops when its test ends.
type App struct {
	*central.App
	// URL is where it listens, such as http://127.0.0.1:49152.
	URL string
	// Config is what it was opened with.
	Config central.Config
	// OnResponse, if set, sees every answer that a Client gets: the place to check them all against a contract.
	OnResponse func(*Response)

	t       testing.TB
	server  *httptest.Server
	members atomic.Int64
}

// New starts an installation of the modules on a new database.
func New(t testing.TB, modules ...tenancy.Module) *App {
	t.Helper()
	return Open(t, Config(t), modules...)
}

// Config returns the settings that New uses: a new, empty database that is dropped when the test ends, rate limits and
// timeouts too high to meet even on a busy machine, mail in a temporary folder, and warnings in the test's log. Jobs wait for
// RunJobs, unless JobWorkers is set.
func Config(t testing.TB) central.Config {
	t.Helper()
	const unlimited = 1_000_000
	cfg := central.DefaultConfig()
	cfg.DatabaseURL, cfg.RedisURL = servers(t)
	cfg.Pooler, cfg.JobWorkers = os.Getenv("TEST_POOLER"), 0
	if direct, err := url.Parse(os.Getenv("TEST_DIRECT_DATABASE_URL")); err == nil && direct.Host != "" {
		pooled, _ := url.Parse(cfg.DatabaseURL) // It was parsed when the database was made.
		direct.Path = pooled.Path
		cfg.DirectDatabaseURL = direct.String()
	}
	cfg.Secret, cfg.DataDir = secret.New(), t.TempDir()
	cfg.RateLogin, cfg.RateRegister, cfg.RateAPI = unlimited, unlimited, unlimited
	cfg.PoolSize, cfg.SpareSchemas, cfg.StatementTimeout = 4, 0, 5*time.Minute
	cfg.Logger = slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn}))
	return cfg
}

// Open starts an installation with settings that began as Config's. Opening the same settings twice gives two replicas.
func Open(t testing.TB, cfg central.Config, modules ...tenancy.Module) *App {
	t.Helper()
	quietGin()
	opened, err := central.Open(t.Context(), cfg, modules...)
	if err != nil {
		t.Fatalf("open Allot: %v", err)
	}
	server := httptest.NewServer(opened.Handler())
	t.Cleanup(func() {
		server.Close()
		if err := opened.Close(); err != nil {
			t.Errorf("close Allot: %v", err)
		}
	})
	return &App{App: opened, URL: server.URL, Config: cfg, t: t, server: server}
}
