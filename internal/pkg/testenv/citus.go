package testenv

import (
	"context"
	"fmt"
	"net/url"
	"os"
	"testing"
)

const citusSQL = "SELECT extname::text FROM pg_extension WHERE extname = 'citus'"

// citusWorkers returns the workers if the server is a Citus coordinator. They are reached as the same user.
func citusWorkers(ctx context.Context, server url.URL) ([]url.URL, error) {
	installed, err := column(ctx, server.String(), citusSQL)
	if err != nil || len(installed) == 0 {
		return nil, err
	}
	hosts, err := column(ctx, server.String(), "SELECT node_name || ':' || node_port FROM citus_get_active_worker_nodes()")
	workers := make([]url.URL, len(hosts))
	for i, host := range hosts {
		workers[i] = server
		workers[i].Host = host
	}
	return workers, err
}

// joinCluster makes a cluster of a database that exists on every server: Citus keeps its list of nodes per database.
// The first server is the coordinator.
func joinCluster(ctx context.Context, servers []url.URL, name string) error {
	// Otherwise each new node has its roles rewritten, and parallel tests collide, since roles belong to the server.
	join := []string{"SET citus.enable_create_role_propagation = off", "SET citus.enable_alter_role_propagation = off"}
	for i, server := range servers {
		if err := execute(ctx, withDatabase(server, name), "CREATE EXTENSION citus"); err != nil {
			return err
		}
		function := "citus_add_node"
		if i == 0 {
			function = "citus_set_coordinator_host"
		}
		join = append(join, fmt.Sprintf("SELECT %s('%s', %s)", function, server.Hostname(), server.Port()))
	}
	return execute(ctx, withDatabase(servers[0], name), join...)
}

// SkipOnCitus skips a test of something that Citus does not have.
func SkipOnCitus(t testing.TB, lacks string) {
	t.Helper()
	installed, _ := column(t.Context(), os.Getenv("TEST_DATABASE_URL"), citusSQL) // The test itself then fails to connect.
	if len(installed) > 0 {
		t.Skip("On Citus, a tenant has no " + lacks)
	}
}
