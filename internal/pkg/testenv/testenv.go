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

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/pkg/pg"
)

// RedisURL returns TEST_REDIS_URL, and fails the test if it is not set. Unless it has options of its own, it gets long
// timeouts, so that a busy test machine does not make Redis look down.
func RedisURL(t testing.TB) string {
	t.Helper()
	redisURL := os.Getenv("TEST_REDIS_URL")
	if redisURL == "" {
		t.Fatal("TEST_REDIS_URL is not set: point it at a Redis server, such as redis://127.0.0.1:6379")
	}
	if !strings.Contains(redisURL, "?") {
		redisURL += "?dial_timeout=30s&read_timeout=30s&write_timeout=30s&pool_timeout=30s"
	}
	return redisURL
}

// Database returns the URL of a new, empty database, which is dropped when the test ends.
func Database(t testing.TB) string {
	t.Helper()
	return DatabaseOn(t, os.Getenv("TEST_DATABASE_URL"))
}

// DatabaseOn is Database on a given server.
func DatabaseOn(t testing.TB, server string) string {
	t.Helper()
	databaseURL, drop, err := newDatabase(context.Background(), server)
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
	return newDatabase(ctx, os.Getenv("TEST_DATABASE_URL"))
}

func newDatabase(ctx context.Context, server string) (string, func() error, error) {
	u, err := url.Parse(server)
	if server == "" || err != nil {
		return "", nil, errors.New("TEST_DATABASE_URL must be a postgres:// URL whose user may create databases and roles")
	}
	if query := u.Query(); !query.Has("connect_timeout") { // Allot's own five seconds may be too few on a busy machine.
		query.Set("connect_timeout", "120")
		u.RawQuery = strings.ReplaceAll(query.Encode(), "+", "%20")
	}
	name := "allot_test_" + strings.ToLower(rand.Text()[:16])
	workers, err := citusWorkers(ctx, *u)
	if err != nil {
		return "", nil, fmt.Errorf("connect to TEST_DATABASE_URL: %w", err)
	}
	servers := append([]url.URL{*u}, workers...)
	for _, server := range servers {
		if err := execute(ctx, server.String(), "CREATE DATABASE "+name); err != nil {
			return "", nil, fmt.Errorf("create a database at TEST_DATABASE_URL: %w", err)
		}
	}
	drop := func() error { return dropDatabase(context.WithoutCancel(ctx), servers, name) }
	if len(workers) > 0 {
		if err := joinCluster(ctx, servers, name); err != nil {
			return "", nil, errors.Join(fmt.Errorf("set up Citus in the test database: %w", err), drop())
		}
	}
	return withDatabase(*u, name), drop, nil
}

func withDatabase(server url.URL, name string) string {
	server.Path = "/" + name
	return server.String()
}

func dropDatabase(ctx context.Context, servers []url.URL, name string) error {
	dropRoles, err := column(ctx, withDatabase(servers[0], name), `SELECT format('DROP ROLE IF EXISTS %I', rolname)
		FROM pg_roles JOIN pg_namespace ON nspname = rolname WHERE rolname LIKE 'tenant\_%'`)
	idle, _ := column(ctx, withDatabase(servers[0], name), // The test may have made no such table.
		`SELECT format('DROP ROLE IF EXISTS %I', name) FROM (
			SELECT name FROM central.idle_roles UNION SELECT to_jsonb(i) ->> 'shared_role' FROM central.installation i) r WHERE name IS NOT NULL`)
	dropRoles = append(dropRoles, idle...)
	for _, server := range servers {
		dropped := execute(ctx, server.String(), "DROP DATABASE "+name+" WITH (FORCE)")
		// Postgres waits five seconds for backends to end, which on a busy machine may be too few.
		for tries := 0; pg.Code(dropped) == pgerrcode.ObjectInUse && tries < 20; tries++ {
			dropped = execute(ctx, server.String(), "DROP DATABASE "+name+" WITH (FORCE)")
		}
		// Only a superuser may force an autovacuum worker out, but a plain drop asks it to leave.
		if pg.Code(dropped) == pgerrcode.InsufficientPrivilege {
			dropped = execute(ctx, server.String(), "DROP DATABASE "+name)
		}
		err = errors.Join(err, dropped)
	}
	for _, server := range servers {
		err = errors.Join(err, execute(ctx, server.String(), dropRoles...))
	}
	return err
}

func column(ctx context.Context, databaseURL, sql string) ([]string, error) {
	conn, err := pgx.Connect(ctx, databaseURL)
	if err != nil {
		return nil, err
	}
	values, err := pg.Column[string](ctx, conn, sql, pgx.QueryExecModeExec) // There may be a pooler.
	return values, errors.Join(err, conn.Close(ctx))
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
