package isolation_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/allot/allot/internal/tenancy/isolation"
)

func TestOnlyAStatementThatMayNameAnotherSchemaIsGuarded(t *testing.T) {
	t.Parallel()
	shared, own, other := isolation.Roles{Mode: isolation.Shared}, isolation.NewName(), isolation.NewName()
	for _, query := range []string{
		other, "TABLE " + other + ".t", `TABLE "` + other + `" . t`, "TABLE " + strings.ToUpper(other) + ".t", "SET search_path=" + other,
		"SELECT tenant_id, a_b FROM " + own + ".t, " + other + ".t, " + other + ".u", "DO 'BEGIN EXECUTE ''TABLE " + other + ".t''; END'",
	} {
		guard := shared.Guard(own, query)
		assert.Equal(t, 1, strings.Count(guard, "('"+other+"')"), query)
		assert.NotContains(t, guard, own)
		assert.Empty(t, isolation.Roles{Mode: isolation.Role}.Guard(own, query))
		assert.Empty(t, isolation.Roles{Mode: isolation.Schema}.Guard(own, query))
	}
	for _, query := range []string{
		"", "_", "tenant_", other[:len(other)-1], "TABLE " + own + ".t", "SELECT tenant_id FROM tenant_billing_addresses_v2",
		"SELECT 'tenant_$$''); RAISE; --aaaa'", "SELECT 'tenant_ééééééééé'",
	} {
		assert.Empty(t, shared.Guard(own, query), query)
	}
}
