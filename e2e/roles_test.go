package e2e_test

import (
	"fmt"
	"io/fs"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/tenancy/isolation"
	"github.com/allot/allot/internal/tenancy/schema"
	"github.com/allot/allot/migrations"
)

// batching returns the schemas of a database whose user is no superuser, and whose roles come in batches from 20 on.
func (p *postgres) batching(user, database string, mode isolation.Mode) *schema.Manager {
	t := p.t
	pool, err := pg.Open(t.Context(), p.url(user, database), pg.Options{Size: 4})
	require.NoError(t, err)
	t.Cleanup(pool.Close)
	files, err := fs.Sub(migrations.Files, "central")
	require.NoError(t, err)
	require.NoError(t, schema.MigrateCentral(t.Context(), pool, files, nil))
	set, err := schema.Load()
	require.NoError(t, err)
	m, err := schema.New(t.Context(), pool, set, schema.Options{Isolation: mode, BatchesFrom: 20})
	require.NoError(t, err)
	return m
}

// provision makes schemas at once, and acts as each one's role.
func provision(t *testing.T, m *schema.Manager, count int) []string {
	names := make([]string, count)
	var signUps sync.WaitGroup
	for i := range names {
		signUps.Go(func() {
			assert.NoError(t, m.Provision(t.Context(), func(tx pgx.Tx, name string) error {
				names[i] = name
				_, err := tx.Exec(t.Context(), fmt.Sprintf("SET LOCAL ROLE %[1]s; CREATE TABLE %[1]s.mine (); RESET ROLE", name))
				return err
			}))
		})
	}
	signUps.Wait()
	return names
}

const (
	tenantRoles = "SELECT count(*) FROM pg_roles WHERE starts_with(rolname, 'tenant_')"
	unaccounted = tenantRoles + " AND rolname NOT IN (SELECT name FROM central.schemas UNION SELECT name FROM central.idle_roles)"
)

func TestALargeFleetMakesAndDropsItsRolesInBatches(t *testing.T) {
	t.Parallel()
	server := startPostgres(t)
	server.site("app")
	m := server.batching("app", "app", isolation.Role)
	provision(t, m, 20)
	require.Equal(t, "20", server.ask("app", tenantRoles), "a small fleet has no role to spare")

	names := provision(t, m, 60)
	// Each transaction that grants a role is a pause for every backend.
	assert.Equal(t, "true", server.ask("app", "SELECT count(*) > 0 FROM pg_namespace n JOIN pg_authid r ON r.oid = nspowner "+
		"WHERE starts_with(nspname, 'tenant_') HAVING count(*) FILTER (WHERE age(r.xmin) > age(n.xmin) + 1) > 30"))
	assert.Equal(t, "true", server.ask("app", "SELECT count(*) <= 8 FROM central.idle_roles"))

	before := server.ask("app", tenantRoles)
	for _, name := range names[:3] {
		require.NoError(t, m.Drop(t.Context(), name, nil))
	}
	assert.Equal(t, before, server.ask("app", tenantRoles))
	assert.NotContains(t, provision(t, m, 10), names[0], "a handle may outlive its tenant, so no name is used twice")
	for _, name := range names[3:30] {
		require.NoError(t, m.Drop(t.Context(), name, nil))
	}
	assert.Equal(t, "true", server.ask("app", "SELECT count(*) < 9 FROM central.idle_roles WHERE spent"))
	require.NoError(t, m.DropSpentRoles(t.Context()))
	assert.Equal(t, "0", server.ask("app", "SELECT count(*) FROM central.idle_roles WHERE spent"))
	assert.Equal(t, "0", server.ask("app", unaccounted))

	require.NoError(t, server.batching("app", "app", isolation.Schema).DropSpentRoles(t.Context()))
	assert.Equal(t, "60", server.ask("app", tenantRoles))
}

func TestARoleThatWasMadeAheadServesOneDatabase(t *testing.T) {
	t.Parallel()
	server := startPostgres(t)
	server.site("app")
	server.site("stranger")
	server.exec("postgres", "postgres", "CREATE DATABASE copy OWNER app")
	original := server.batching("app", "app", isolation.Role)
	for provision(t, original, 50); server.ask("app", "SELECT count(*) FROM central.idle_roles") == "0"; {
		provision(t, original, 1)
	}
	idle := server.ask("app", "SELECT string_agg(format('(%L, false)', name), ', ') FROM central.idle_roles")

	seen := map[string]bool{}
	for _, to := range [][2]string{{"stranger", "stranger"}, {"app", "copy"}, {"app", "app"}} {
		m := server.batching(to[0], to[1], isolation.Role)
		server.exec(to[0], to[1], "INSERT INTO central.idle_roles VALUES ('tenant_gone', false), "+idle+" ON CONFLICT DO NOTHING")
		for _, name := range provision(t, m, 6) {
			assert.False(t, seen[name], name)
			seen[name] = true
		}
	}
	assert.Equal(t, "6", server.ask("app", "SELECT count(DISTINCT roleid) FROM pg_auth_members WHERE member = 'stranger'::regrole"))
}

func TestAChangeOfModeMakesAndDropsRolesInBatches(t *testing.T) {
	t.Parallel()
	server := startPostgres(t)
	server.site("app")
	shared := server.batching("app", "app", isolation.Shared)
	var names []string
	for range 40 {
		require.NoError(t, shared.Provision(t.Context(), func(_ pgx.Tx, name string) error {
			names = append(names, name)
			return nil
		}))
	}
	require.Equal(t, "1", server.ask("app", tenantRoles))

	_, err := server.batching("app", "app", isolation.Role).RepairRoles(t.Context(), names, nil)
	require.NoError(t, err)
	assert.Equal(t, "40", server.ask("app", tenantRoles))
	assert.Equal(t, "0", server.ask("app", "SELECT count(*) FROM pg_namespace n JOIN pg_authid r ON r.oid = nspowner "+
		"WHERE starts_with(nspname, 'tenant_') AND age(r.xmin) <= (SELECT max(age(xmin)) FROM pg_namespace WHERE starts_with(nspname, 'tenant_'))"),
		"every role is older than the first change of an owner")

	_, err = shared.RepairRoles(t.Context(), names, nil)
	require.NoError(t, err)
	assert.Equal(t, "1", server.ask("app", tenantRoles))
}
