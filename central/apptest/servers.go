package apptest

import (
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/allot/allot/internal/pkg/localpg"
	"github.com/allot/allot/internal/pkg/testenv"
)

// privateServer is shared by the test processes of one user, and stops with the last of them.
var privateServer = sync.OnceValues(func() (*localpg.Server, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return nil, err
	}
	return localpg.Open(context.Background(), filepath.Join(cache, "allot", "tests"), slog.New(slog.DiscardHandler),
		"max_connections=1000", "synchronous_commit=off") // As many tests run at once as there are cores.
})

// servers returns the URLs of a new database and of Redis. A server that is named must answer.
func servers(t testing.TB) (database, redis string) {
	t.Helper()
	if os.Getenv("TEST_REDIS_URL") != "" {
		redis = testenv.RedisURL(t)
	}
	if os.Getenv("TEST_DATABASE_URL") != "" {
		return testenv.Database(t), redis
	}
	server, err := privateServer()
	if err != nil {
		t.Fatalf("TEST_DATABASE_URL is not set, and the tests' own server did not start: %v", err)
	}
	return testenv.DatabaseOn(t, server.URL()), redis
}
