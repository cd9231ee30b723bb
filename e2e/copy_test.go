package e2e_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const (
	schemaNames = "SELECT string_agg(name, ' ' ORDER BY name) FROM central.schemas"
	memberships = "SELECT string_agg(roleid::regrole::text, ' ' ORDER BY roleid::regrole::text) FROM pg_auth_members WHERE member = "
)

// production has a tenant, a function with a search path, an API key and mail that waits for a relay.
func production(t *testing.T) (server *postgres, s *site, tokens []caller) {
	server, folder := startPostgres(t), t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(folder, "1_total.up.sql"),
		[]byte("CREATE FUNCTION total() RETURNS bigint SET search_path = public LANGUAGE plpgsql AS 'BEGIN RETURN count(*) FROM orders; END'"), 0o600))
	s = server.site("production", "ALLOT_MIGRATIONS_DIR="+folder)
	serving := s.with("ALLOT_SMTP_URL=smtp://" + freeAddr()).with("ALLOT_REQUIRE_VERIFIED_EMAIL=off").serve()
	owner := register(t, serving.addr, "acme")
	require.Equal(t, 201, owner.call(serving.addr, "POST", "/api/v1/orders", order).status)
	require.Equal(t, 201, owner.call(serving.addr, "POST", "/api/v1/team/invite", obj{"email": "new@example.com", "role_id": 5}).status)
	require.Equal(t, 200, owner.call(serving.addr, "POST", "/api/v1/2fa/enable", obj{"password": "correct horse"}).status)
	key := owner.call(serving.addr, "POST", "/api/v1/api-keys", obj{"name": "key", "permissions": []string{"orders.view"}})
	require.Equal(t, 201, key.status, "%s", key.body)
	serving.stop(syscall.SIGTERM)
	return server, s, []caller{owner, {key.fields().Token, "acme"}}
}

func (p *postgres) restore(from, to string) { p.restoreFrom(p.url(from, from), to) }

func (p *postgres) restoreFrom(source, to string) {
	dump := filepath.Join(p.t.TempDir(), "dump")
	succeed(p.t, exec.CommandContext(p.t.Context(), "pg_dump", "-Fc", "-f", dump, source))
	succeed(p.t, exec.CommandContext(p.t.Context(), "pg_restore", "--no-owner", "--no-privileges", "--exit-on-error", "-d", p.url(to, to), dump))
}

func TestARestoredCopyIsNeverGivenTheOriginalsRoles(t *testing.T) {
	t.Parallel()
	server, original, _ := production(t)
	server.site("staging")
	server.restore("production", "staging")
	staging := original.with("DATABASE_URL=" + server.url("staging", "staging"))

	assert.Contains(t, staging.run("doctor", "--fix"), "allot detach")
	assert.NotEqual(t, server.ask("production", schemaNames), server.ask("staging", schemaNames))
	assert.Equal(t, server.ask("staging", schemaNames), server.ask("staging", memberships+"'staging'::regrole"))
	for _, s := range []*site{staging, original} {
		assert.Regexp(t, `(?m)\b1$`, s.run("tenant", "sql", "acme", "SELECT total()"))
		s.run("migrate", "drift")
	}
}

func TestARestoredCopyHasTheSharedTablesOnceDoctorHasOpenedThem(t *testing.T) {
	t.Parallel()
	server := startPostgres(t)
	original := server.site("production", withEcho)
	original.create("acme")
	server.site("staging")
	server.restore("production", "staging")
	staging := original.with("DATABASE_URL=" + server.url("staging", "staging"))

	staging.run("doctor", "--fix")
	assert.Contains(t, staging.run("tenant", "sql", "acme", "SELECT mark FROM calls JOIN words USING (word)"), "acme seed")
	staging.run("migrate", "drift")
}

func TestACopyUnderSharedIsolationGetsARoleOfItsOwn(t *testing.T) {
	t.Parallel()
	const owners = "SELECT string_agg(DISTINCT nspowner::regrole::text, ' ') FROM pg_namespace WHERE starts_with(nspname, 'tenant_')"
	server, original, _ := production(t)
	original = original.with("ALLOT_ISOLATION=shared")
	original.run("doctor", "--fix", "--yes")
	server.site("staging")
	server.restore("production", "staging")
	server.exec("postgres", "postgres", "CREATE DATABASE twin TEMPLATE production OWNER production")
	staging, twin := original.with("DATABASE_URL="+server.url("staging", "staging")), original.with("DATABASE_URL="+server.url("production", "twin"))

	staging.run("doctor", "--fix")
	assert.Equal(t, server.ask("staging", owners), server.ask("staging", memberships+"'staging'::regrole"))
	twin.run("detach", "--yes")
	assert.Equal(t, "3", server.ask("production", tenantRoles))
	for _, database := range []string{"staging", "twin"} {
		assert.NotEqual(t, server.ask("production", owners), server.ask(database, owners))
	}
	for _, s := range []*site{staging, twin, original} {
		assert.Regexp(t, `(?m)\b1$`, s.run("tenant", "sql", "acme", "SELECT total()"))
		assert.NotRegexp(t, "roles +warning", s.run("doctor"))
	}
}

func TestDetachMakesACopyAnInstallationOfItsOwn(t *testing.T) {
	t.Parallel()
	server, original, tokens := production(t)
	// A copy with its owners, whose user has been given the original's roles.
	server.exec("postgres", "postgres", "CREATE ROLE staging LOGIN CREATEROLE", "CREATE DATABASE staging TEMPLATE production OWNER staging",
		"GRANT "+server.ask("production", schemaNames)+" TO staging WITH ADMIN OPTION")
	server.exec("postgres", "staging", "REASSIGN OWNED BY production TO staging", "ALTER DATABASE production OWNER TO production")
	staging := original.with("DATABASE_URL="+server.url("staging", "staging"), "ALLOT_SECRET="+strings.Repeat("staging ", 5))
	const state = "SELECT (SELECT id FROM central.installation) || ' ' || (SELECT string_agg(id, ' ') FROM central.signing_keys) || ' ' || count(*) FROM central.outbox"
	before := server.ask("production", state)

	assert.Regexp(t, `foreign roles +warning`, staging.fail("doctor"))
	assert.Contains(t, staging.fail("detach"), "--yes")
	assert.Contains(t, staging.fail("detach", "--yes"), "ALLOT_PREVIOUS_SECRET")
	require.Equal(t, before, server.ask("staging", state))
	var detached struct {
		Issuer      string
		DroppedMail int `json:"dropped_mail"`
	}
	output, err := staging.with(strings.Replace(original.settings[1], "SECRET", "PREVIOUS_SECRET", 1)).command("detach", "--yes", "--json").Output()
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(output, &detached))

	assert.Positive(t, detached.DroppedMail)
	for i, part := range strings.Fields(server.ask("staging", state)) {
		assert.NotEqual(t, strings.Fields(before)[i], part)
	}
	if revoke := regexp.MustCompile(`REVOKE \w+ FROM "staging"`).FindString(staging.run("doctor")); revoke != "" {
		require.NotRegexp(t, "^15", server.ask("staging", "SELECT current_setting('server_version')"), "only from 16 does it take the grantor")
		server.exec("postgres", "staging", revoke)
	}
	assert.Equal(t, server.ask("staging", schemaNames), server.ask("staging", "SELECT string_agg(DISTINCT r, ' ') FROM string_to_table(("+memberships+"'staging'::regrole), ' ') r"))
	staging.run("keys", "reseal") // Everything opens without the original's secret.
	copied, live := staging.serve().addr, original.serve().addr
	for _, token := range tokens {
		assert.Equal(t, 401, token.call(copied, "GET", "/api/v1/orders", nil).status)
		assert.Equal(t, 200, token.call(live, "GET", "/api/v1/orders", nil).status)
	}
	login := caller{tenant: "acme"}.call(copied, "POST", "/api/v1/auth/login", obj{"email": "owner@acme.example.com", "password": "correct horse"})
	assert.Len(t, caller{login.fields().AccessToken, "acme"}.call(copied, "GET", "/api/v1/orders", nil).fields().Orders, 1)

	assert.Contains(t, staging.with("ALLOT_SECRET="+strings.Repeat("another ", 5)).run("detach", "--yes", "--reset-two-factor"), "turned off 1 second factor")
}
