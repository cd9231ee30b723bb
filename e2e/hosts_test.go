package e2e_test

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// These tests meet PostgreSQL as managed hosts give it. `make test-newest` runs them on version 18 too.

func TestTheManualsLinesWorkForAHostsAdmin(t *testing.T) {
	t.Parallel()
	manual, err := os.ReadFile("../docs/deployment.md")
	require.NoError(t, err)
	server := startPostgres(t)
	server.exec("postgres", "postgres", "CREATE ROLE admin LOGIN CREATEDB CREATEROLE", "GRANT pg_read_all_stats TO admin WITH ADMIN OPTION")
	lines := regexp.MustCompile("(?s)```sql\n(.*?)\n```").FindStringSubmatch(string(manual))[1]
	server.exec("admin", "postgres", strings.Split(lines, "\n")...)

	s := newSite(t, server.url("allot", "allot"))
	s.create("acme")
	assert.Regexp(t, `role cost +ok +the database user is a member of 2 roles`, s.run("doctor"))
	s.run("tenant", "purge", "acme", "--yes")
	assert.Equal(t, "0", server.ask("allot", tenantRoles))
}

func TestMembershipsWithoutTheAdminOptionWorkOrNameTheirSQL(t *testing.T) {
	t.Parallel()
	server := startPostgres(t)
	s := server.site("app")
	s.create("a")
	s.create("b")
	// This is how an upgrade from version 15 leaves them.
	names := strings.ReplaceAll(server.ask("app", schemaNames), " ", ", ")
	server.exec("postgres", "app", "REVOKE "+names+" FROM app CASCADE", "GRANT "+names+" TO app")
	server.exec("app", "app", "CREATE TABLE "+strings.Split(names, ",")[0]+".by_hand ()")

	report := s.run("doctor", "--fix")
	assert.Regexp(t, `roles +fixed`, report)
	grants := regexp.MustCompile(`DO \$\$.*\$\$;`).FindString(report)
	purge := s.run("tenant", "purge", "a", "--yes")
	if server.ask("app", "SELECT current_setting('server_version_num')::int >= 160000") == "true" {
		server.exec("postgres", "app", regexp.MustCompile(`DROP ROLE \w+`).FindString(purge), grants)
	} else {
		assert.Empty(t, grants)
	}
	assert.Equal(t, "1", server.ask("app", tenantRoles))
	assert.Regexp(t, `role admin +ok`, s.run("doctor"))
	s.run("tenant", "purge", "b", "--yes")
	assert.Equal(t, "0", server.ask("app", tenantRoles))
}

func TestDoctorDoesNotCallFixedWhatOnlyAnotherUserCanGrant(t *testing.T) {
	t.Parallel()
	server := startPostgres(t)
	s := server.site("app")
	server.exec("postgres", "app", "CREATE SCHEMA extensions", "GRANT ALL ON SCHEMA extensions TO app")
	s.create("acme")
	report := s.fail("doctor", "--fix")
	assert.Regexp(t, `roles +failed`, report)
	server.exec("postgres", "app", regexp.MustCompile(`As postgres: (.*)`).FindStringSubmatch(report)[1])
	s.run("doctor")
}

func TestAnEncodingThatLosesNamesIsNamed(t *testing.T) {
	t.Parallel()
	server := startPostgres(t)
	server.exec("postgres", "postgres", "CREATE DATABASE latin TEMPLATE template0 ENCODING 'LATIN1'")
	s := newSite(t, server.url("postgres", "latin"))
	for _, command := range []string{"serve", "migrate", "doctor"} {
		assert.Contains(t, s.fail(command), "the database's encoding is LATIN1", command)
	}

	// An installation that is there already goes on.
	server.exec("postgres", "latin", "CREATE SCHEMA central", "CREATE SCHEMA extensions")
	for _, name := range []string{"001_schemas", "002_accounts", "003_tenants"} {
		sql, err := os.ReadFile("../migrations/central/" + name + ".up.sql")
		require.NoError(t, err)
		server.exec("postgres", "latin", string(sql))
	}
	server.exec("postgres", "latin", "CREATE TABLE central.allot_version_central AS SELECT 3::bigint AS version")
	serving := s.serve()
	owner := register(t, serving.addr, "acme")
	assert.Contains(t, string(owner.call(serving.addr, "GET", "/api/v1/team?search=OWN", nil).body), "owner@acme")
	assert.Contains(t, serving.output(), "the database's encoding is LATIN1")
}
