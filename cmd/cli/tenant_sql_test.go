package cli_test

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const addOrder = "INSERT INTO orders (customer_name, total_cents) VALUES ('Customer', 5)"

func TestAStatementIsReadOnlyUnlessToldToWrite(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.create("acme")
	for statement, want := range map[string]string{
		addOrder:               "pass --write",
		"COMMIT; " + addOrder:  "one statement at a time",
		"TABLE central.users":  "permission denied",
		"SELEC 1":              `syntax error at or near "SELEC"`,
		" ; -- nothing":        "the statement is empty",
		"/* a */ copy orders ": "COPY is not supported",
	} {
		assert.Contains(t, s.fail("tenant", "sql", "acme", statement), want)
	}
	assert.Contains(t, s.fail("tenant", "sql", "nope", "SELECT 1"), "nope: there is no such tenant")

	assert.Equal(t, "acme  INSERT 0 1\n", s.run("tenant", "sql", "acme", "--write", addOrder))
	const query = `(SELECT count(*), NULL AS nothing, true AS yes, '{"a":1}'::jsonb AS doc, 'NaN'::float8 AS odd FROM orders);`
	assert.JSONEq(t, `[{"tenant":"acme","command":"SELECT 1","columns":["count","nothing","yes","doc","odd"],"rows":[[1,null,true,{"a":1},"NaN"]]}]`,
		s.run("tenant", "sql", "acme", query, "--json"))
	assert.Equal(t, []string{"tenant.created", "tenant.sql_executed"}, s.operatorActions())
}

func TestAStatementInEveryTenantGoesOnPastAFailure(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	for _, id := range []string{"a", "b", "c", "deleted"} {
		s.create(id)
	}
	s.run("tenant", "delete", "deleted", "--yes")
	s.run("tenant", "sql", "b", "--write", "ALTER TABLE orders ADD CONSTRAINT large CHECK (total_cents > 100)")

	o := s.try("", "tenant", "sql", "--all", "--write", "--yes", "--json", addOrder)
	assert.Equal(t, 1, o.code)
	assert.Regexp(t, `Error: b: new row for relation "orders\w*" violates check constraint "large\w*"`, o.stderr) // Citus adds the shard.
	var outcomes []struct{ Tenant, Error string }
	require.NoError(t, json.Unmarshal([]byte(o.stdout), &outcomes))
	require.Len(t, outcomes, 3)
	assert.Contains(t, outcomes[1].Error, "large")
	assert.Equal(t, "TENANT  count\na       1\nb       0\nc       1\n", s.run("tenant", "sql", "--all", "SELECT count(*) FROM orders"))
}
