//go:build citus && compat

package e2e_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const scram = "scram-sha-256"

func TestCitusServesMoreTenantsThanItHasConnections(t *testing.T) {
	t.Parallel()
	c, folder := startCitus(t, scram), t.TempDir()
	s := c.install("ALLOT_MIGRATIONS_DIR=" + folder)
	rows := []string{"domain,company_name,admin_name,admin_email"}
	for i := range 120 {
		rows = append(rows, fmt.Sprintf("t%[1]d,T,Owner,owner@t%[1]d.example.com", i))
	}
	require.NoError(t, os.WriteFile(filepath.Join(s.dir, "tenants.csv"), []byte(strings.Join(rows, "\n")), 0o600))
	s.run("tenant", "create", "--from", "tenants.csv", "--yes")
	require.NoError(t, os.WriteFile(filepath.Join(folder, "1_note.up.sql"), []byte("ALTER TABLE orders ADD note text"), 0o600))
	s.run("migrate")
	s.run("tenant", "sql", "--all", "SELECT count(note) FROM orders")

	assert.Equal(t, "1", c.ask("app", tenantRoles))
	assert.Contains(t, s.fail("tenant", "sql", "t0", "TABLE central.users"), "permission denied for schema central")
	other := c.ask("app", "SELECT schema FROM central.tenants WHERE id = 't1'")
	assert.Contains(t, s.fail("tenant", "sql", "t0", "TABLE "+other+".orders"), "permission denied for schema "+other)
	s.run("tenant", "purge", "t1", "--yes")
	assert.NotRegexp(t, `(role\w*|cost|citus|placement) +warning`, s.run("doctor"))
}

func TestCitusSeedsTenantsAndRunsTheirJobsBesideSharedTables(t *testing.T) {
	t.Parallel()
	c := startCitus(t, scram)
	s := c.install(withEcho)
	addr := s.serve().addr
	for _, id := range []string{"a", "b"} {
		register(t, addr, id)
		require.NotEmpty(t, s.nodeOf(id))
		require.Equal(t, 200, caller{tenant: id}.call(addr, "POST", "/api/v1/echo/called", nil).status)
		eventually(t, "both jobs have run", func() bool {
			return strings.Contains(s.run("tenant", "sql", id, "SELECT 'ran ' || count(*) FROM echoes"), "ran 2")
		})
	}
	assert.Equal(t, "3", c.ask("app", "SELECT count(*) FROM citus_shards WHERE table_name = 'allot_shared.words'::regclass"))
	assert.Contains(t, s.fail("tenant", "sql", "a", "--write", "DELETE FROM words"), "permission denied")
	s.run("migrate", "drift")
	s.run("doctor")
}

func TestCitusGetsThePasswordOfTheTenantsRoleFromASuperuser(t *testing.T) {
	t.Parallel()
	c := startCitus(t, scram)
	s := newSite(t, c.url("postgres", "app"))
	s.create("a")
	s.run("tenant", "sql", "a", "TABLE orders")

	c.exec("postgres", "app", "DELETE FROM pg_dist_authinfo WHERE rolename <> 'app'") // A dump does not hold it.
	assert.Contains(t, s.fail("doctor"), "workers that refuse a tenant's role: 2")
	s.run("doctor", "--fix")
	s.run("tenant", "sql", "a", "TABLE orders")
}

func TestCitusKeepsAReleasesRolesUntilItIsSwitchedUnderWrites(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		c := startCitus(t, "trust")
		s := newSite(t, c.url(appUser, "app"))
		serving := r.of(s).serve()
		a, b := register(t, serving.addr, "a"), register(t, serving.addr, "b")
		w := startWriters(t, serving.addr, a, b)
		w.await("a", "b")
		w.requireKept(c)
		serving.stop(syscall.SIGTERM)

		s.run("migrate")
		s.create("c")
		assert.Equal(t, "3", c.ask("app", tenantRoles))
		assert.Contains(t, s.run("doctor"), "ALLOT_ISOLATION=shared allot doctor --fix")

		serving = s.with("ALLOT_ISOLATION=schema").serve()
		c.exec("postgres", "app", "UPDATE "+c.ask("app", "SELECT schema FROM central.tenants WHERE id = 'a'")+".orders SET total_cents = 2",
			"UPDATE "+c.ask("app", "SELECT schema FROM central.tenants WHERE id = 'b'")+".orders SET total_cents = 2")
		before, _ := w.count("a")
		w = startWriters(t, serving.addr, a, b)
		w.await("a", "b")
		s.with("ALLOT_ISOLATION=shared").run("doctor", "--fix", "--yes")
		w.await("a", "b")
		w.requireKept(c)
		assert.Empty(t, w.refused)
		serving.stop(syscall.SIGTERM)

		assert.NotRegexp(t, `(role\w*|cost|citus|placement) +warning`, s.run("doctor"))
		assert.Equal(t, "1", c.ask("app", tenantRoles))
		assert.Regexp(t, fmt.Sprintf(`(?m)\b%d$`, before), s.run("tenant", "sql", "a", "SELECT count(*) FROM orders WHERE total_cents = 2"))
		assert.Equal(t, 201, a.call(s.serve().addr, "POST", "/api/v1/orders", order).status)
	})
}

func TestCitusLosesNoOrderAndNoSignUpToAWorkerThatIsKilled(t *testing.T) {
	t.Parallel()
	c, folder := startCitus(t, scram), t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(folder, "1_more.up.sql"), []byte(`CREATE TYPE mood AS ENUM ('glad');
		CREATE FUNCTION one() RETURNS int LANGUAGE sql AS 'SELECT 1';
		CREATE TABLE notes (id bigserial PRIMARY KEY, order_id bigint REFERENCES orders, mood mood, n int DEFAULT one());
		CREATE VIEW glad AS SELECT id FROM notes WHERE mood = 'glad'; INSERT INTO notes (mood) VALUES ('glad');
		CREATE TYPE loose AS ENUM ('glad'); CREATE FUNCTION noted() RETURNS bigint STABLE LANGUAGE sql AS 'SELECT count(*) FROM notes';
		CREATE FUNCTION first_mood() RETURNS mood SET search_path = public LANGUAGE plpgsql AS 'DECLARE m mood := ''glad''; BEGIN RETURN m; END';
		CREATE FUNCTION all_notes() RETURNS SETOF notes LANGUAGE sql AS 'TABLE notes'; CREATE AGGREGATE total (int) (sfunc = int4pl, stype = int);
		CREATE TABLE days (day int PRIMARY KEY) PARTITION BY RANGE (day); CREATE TABLE early PARTITION OF days FOR VALUES FROM (0) TO (9);
		INSERT INTO days VALUES (1);
		 CREATE FUNCTION twice(n int) RETURNS int LANGUAGE plpgsql AS 'BEGIN RETURN 2 * n; END'`), 0o600))
	s := c.install("ALLOT_SPARE_SCHEMAS=2", "ALLOT_POOL_SIZE=12", "ALLOT_MIGRATIONS_DIR="+folder)
	addr := s.serve().addr
	owners := map[string]caller{} // by node
	for i := 0; len(owners) < 2; i++ {
		owner := register(t, addr, fmt.Sprint("t", i))
		owners[s.nodeOf(owner.tenant)] = owner
	}
	var victim *postgres
	var hit, spared caller
	for node, owner := range owners {
		victim, hit, spared = c.workers[node], owner, hit
	}
	w := startWriters(t, addr, hit, spared)
	for range 5 { // Some kill comes in the middle of a commit.
		w.await(hit.tenant)
		victim.stop(syscall.SIGQUIT)
		victim.start()
	}
	eventually(t, "there are spares", func() bool { return c.ask("app", "SELECT count(*) FROM central.schemas WHERE state = 'spare'") == "2" })
	victim.stop(syscall.SIGQUIT)
	_, refused := w.count(hit.tenant)
	require.Positive(t, refused)
	assert.Contains(t, s.fail("doctor"), "workers that do not answer: 1")

	assert.Contains(t, s.fail("tenant", "move", spared.tenant, victim.addr), "do not answer: "+victim.addr)

	var late []string
	for i := range 5 {
		owner := register(t, addr, fmt.Sprint("late", i))
		require.Equal(t, 201, owner.call(addr, "POST", "/api/v1/orders", order).status)
		if late = append(late, owner.tenant); i == 4 {
			w.add(owner)
		}
	}
	w.await("late4", spared.tenant)
	require.Empty(t, s.nodeOf("late4"))

	victim.start()
	eventually(t, "every schema is placed", func() bool { return c.ask("app", "SELECT count(*) FROM central.schemas WHERE unplaced") == "0" })
	w.await("late4", hit.tenant)
	w.requireKept(c)
	assert.Zero(t, w.refused[spared.tenant])
	assert.Zero(t, w.refused["late4"])
	for _, id := range late {
		assert.Contains(t, c.workers, s.nodeOf(id))
		assert.Regexp(t, `(?m)\b1$`, s.run("tenant", "sql", id,
			"SELECT total(day) FROM glad JOIN notes USING (id), days WHERE twice(n) = 2 AND mood::text::loose = 'glad' AND mood = first_mood()"))
	}
	assert.Equal(t, "0", c.ask("app", "SELECT sum(pg_relation_size(logicalrelid)) FROM pg_dist_partition"), "no row stays on the coordinator")
	s.run("migrate", "drift")
	s.run("doctor")
}

func TestCitusLosesNoOrderToAMoveThatIsKilled(t *testing.T) {
	t.Parallel()
	c := startCitus(t, scram)
	s := c.install()
	for _, worker := range c.workers {
		worker.exec("postgres", "app", "UPDATE pg_dist_authinfo SET authinfo = 'password=wrong'")
		assert.Contains(t, s.run("doctor"), "that a move needs: 1")
		worker.exec("postgres", "app", "UPDATE pg_dist_authinfo SET authinfo = 'password=word'")
	}
	addr := s.serve().addr
	w := startWriters(t, addr, register(t, addr, "a"))
	s.run("tenant", "sql", "a", "--write", "INSERT INTO orders (customer_name, total_cents) SELECT 'old', 2 FROM generate_series(1, 100000)")
	for _, victim := range []string{"command", "backend", "target", "source", "coordinator", "none"} {
		from := s.nodeOf("a")
		var to string
		for node := range c.workers {
			if node != from {
				to = node
			}
		}
		w.await("a")
		move := s.command("tenant", "move", "a", to)
		require.NoError(t, move.Start())
		if victim != "none" {
			eventually(t, "the rows are on their way", func() bool {
				return c.workers[from].ask("app", "SELECT count(*) FROM pg_replication_slots WHERE active") != "0" || s.nodeOf("a") == to
			})
		}
		switch node := map[string]*postgres{"target": c.workers[to], "source": c.workers[from], "coordinator": c.postgres}[victim]; {
		case victim == "command":
			require.NoError(t, move.Process.Kill())
		case victim == "backend":
			c.exec("postgres", "app", "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE query LIKE 'SELECT citus_schema_move%'")
		case node != nil:
			node.stop(syscall.SIGQUIT)
			node.start()
			node.await()
		}
		if err := move.Wait(); victim == "none" {
			require.NoError(t, err)
		}
		t.Log(victim, move.ProcessState)
		w.await("a")
		s.run("tenant", "move", "a", to) // It can be run again.
		assert.Equal(t, to, s.nodeOf("a"))
	}
	w.requireKept(c)
	assert.Regexp(t, `(?m)\b100000$`, s.run("tenant", "sql", "a", "SELECT count(*) FROM orders WHERE total_cents = 2"))
	for _, worker := range c.workers {
		eventually(t, "no replication slot is left", func() bool { return worker.ask("app", "SELECT count(*) FROM pg_replication_slots") == "0" })
	}
}

func TestCitusTakesInTheTenantsOfARestore(t *testing.T) {
	t.Parallel()
	server, original, _ := production(t)
	original.create("second")
	c := startCitus(t, "trust")
	c.restoreFrom(server.url("production", "production"), "app")
	s := original.with("DATABASE_URL=" + c.url("app", "app"))
	assert.Contains(t, s.run("doctor", "--fix"), "tenants on the coordinator: 2")
	for node := range c.workers {
		assert.Contains(t, s.fail("tenant", "move", "second", node), "--block-writes")
		assert.Contains(t, s.run("tenant", "move", "second", node, "--block-writes"), "from coordinator to "+node)
		break
	}
	s.run("rebalance", "--block-writes")
	assert.Contains(t, c.workers, s.nodeOf("acme"))
	assert.Regexp(t, `(?m)\b1$`, s.run("tenant", "sql", "acme", "SELECT total()"))
	assert.Equal(t, "1", c.ask("app", tenantRoles))
}
