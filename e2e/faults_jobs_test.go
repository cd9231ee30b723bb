package e2e_test

import (
	"fmt"
	"net/url"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/internal/pkg/pg"
)

func (c *cluster) callPublicly(tenant string, n int) bool {
	mark := fmt.Sprintf("%s %d", tenant, n)
	taken := c.call(caller{tenant: tenant}, n, "POST", "/echo/"+url.PathEscape(mark), nil).status == 200
	if taken {
		c.calls.Store(mark, true)
	}
	return taken
}

// checkEchoes finds every tenant seeded, every acknowledged call stored, and the job of every stored call run in its tenant.
func (c *cluster) checkEchoes(db *pgx.Conn) {
	t := c.t
	eventually(t, "all jobs have run", func() bool {
		left, err := pg.Value[int](t.Context(), db, "SELECT count(*) FROM central.river_job WHERE kind = 'module_job' AND state <> 'completed'")
		require.NoError(t, err)
		return left == 0
	})
	tenants, err := pg.All[struct{ ID, Schema string }](t.Context(), db, "SELECT id, schema FROM central.tenants")
	require.NoError(t, err)
	for _, tenant := range tenants {
		c.calls.Store(tenant.ID+" seed", true)
		rows, err := pg.All[struct{ Mark, RanAs string }](t.Context(), db,
			fmt.Sprintf("SELECT mark, coalesce(tenant, 'never') FROM %[1]s.calls FULL JOIN %[1]s.echoes USING (mark)", tenant.Schema))
		require.NoError(t, err)
		for _, row := range rows {
			assert.Equal(t, []string{tenant.ID, tenant.ID}, []string{strings.Fields(row.Mark)[0], row.RanAs}, row.Mark)
			c.calls.Delete(row.Mark)
		}
	}
	for mark := range c.calls.Range {
		t.Errorf("the acknowledged call %q is lost", mark)
	}
}
