// Package testenv finds the Postgres and Redis servers that tests run on, and makes throwaway databases there.
package testenv

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/pkg/pg"
)

// RedisURL returns TEST_REDIS_URL, and fails the test if it is not set.
func RedisURL(t testing.TB) string {
	t.Helper()
	redisURL := os.Getenv("TEST_REDIS_URL")
	if redisURL == "" {
		t.Fatal("TEST_REDIS_URL is not set: point it at a Redis server, such as redis://127.0.0.1:6379")
	}
	return redisURL
}

// Database returns the URL of a new, empty database, which is dropped when the test ends.
func Database(t testing.TB) string {
	t.Helper()
	databaseURL, drop, err := NewDatabase(context.Background())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := drop(); err != nil {
			t.Errorf("drop the test database: %v", err)
		}
	})
	return databaseURL
}

// NewDatabase creates an empty database on the server at TEST_DATABASE_URL. The function that it returns drops the
// database, and the roles that own schemas in it, since roles outlive a database.
func NewDatabase(ctx context.Context) (string, func() error, error) {
	server := os.Getenv("TEST_DATABASE_URL")
	u, err := url.Parse(server)
	if server == "" || err != nil {
		return "", nil, errors.New("TEST_DATABASE_URL must be a postgres:// URL whose user may create databases and roles")
	}
	name := "allot_test_" + strings.ToLower(rand.Text()[:16])
	if err := execute(ctx, server, "CREATE DATABASE "+name); err != nil {
		return "", nil, fmt.Errorf("create a database at TEST_DATABASE_URL: %w", err)
	}
	u.Path = "/" + name
	drop := func() error { return dropDatabase(context.WithoutCancel(ctx), server, u.String(), name) }
	return u.String(), drop, nil
}

func dropDatabase(ctx context.Context, server, databaseURL, name string) error {
	conn, err := pgx.Connect(ctx, databaseURL)
	if err != nil {
		return err
	}
	dropRoles, err := pg.Column[string](ctx, conn,
		`SELECT format('DROP ROLE %I', rolname) FROM pg_roles JOIN pg_namespace ON nspname = rolname WHERE rolname LIKE 'tenant\_%'`)
	if err := errors.Join(err, conn.Close(ctx)); err != nil {
		return err
	}
	return execute(ctx, server, append([]string{"DROP DATABASE " + name + " WITH (FORCE)"}, dropRoles...)...)
}

func execute(ctx context.Context, databaseURL string, statements ...string) error {
	conn, err := pgx.Connect(ctx, databaseURL)
	if err != nil {
		return err
	}
	for _, statement := range statements {
		if _, err = conn.Exec(ctx, statement); err != nil {
			break
		}
	}
	return errors.Join(err, conn.Close(ctx))
}
