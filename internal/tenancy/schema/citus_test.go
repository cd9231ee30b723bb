//go:build citus

package schema_test

import (
	"fmt"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/internal/tenancy/schema"
)

func (f *fleet) nodeOf(m *schema.Manager, id string) string {
	f.t.Helper()
	nodes, err := m.Nodes(f.t.Context(), []string{f.schemaOf(id)})
	require.NoError(f.t, err)
	return nodes[f.schemaOf(id)]
}

func TestOnCitusATenantMovesUnderWritesAndARebalanceMovesItBack(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 3)
	ctx, m := t.Context(), f.binary(withEverything)
	f.signUp(m, "a", "b")
	from, to := f.nodeOf(m, "a"), f.nodeOf(m, "b")
	require.NotEqual(t, from, to, "tenants are spread over the workers")
	require.ErrorContains(t, m.Move(ctx, f.schemaOf("a"), "nowhere:1", false), from)

	var (
		writer  sync.WaitGroup
		moved   atomic.Bool
		written int
	)
	writer.Go(func() {
		for last := false; !last; written++ {
			last = moved.Load()
			assert.NoError(t, f.in("a", fmt.Sprintf("INSERT INTO items VALUES (%d); INSERT INTO sales (item) VALUES (%[1]d)", written)))
		}
	})
	err := m.Move(ctx, f.schemaOf("a"), to, false)
	moved.Store(true)
	writer.Wait()
	require.NoError(t, err)
	assert.Equal(t, to, f.nodeOf(m, "a"))
	assert.Equal(t, written, value[int](f, "SELECT count(*) FROM "+f.schemaOf("a")+".sales"))

	m = f.binary(withEverything.with("003_keyless.up.sql", "CREATE TABLE keyless (n int)"))
	f.upgrade(m)
	plan, err := m.PlanRebalance(ctx)
	require.NoError(t, err)
	require.Len(t, plan, 1)
	require.ErrorContains(t, m.Move(ctx, plan[0].Schema, plan[0].To, false), "--block-writes")
	require.NoError(t, m.Move(ctx, plan[0].Schema, plan[0].To, true))
	assert.NotEqual(t, f.nodeOf(m, "a"), f.nodeOf(m, "b"))
	drifted, err := m.Drift(ctx, f.targets(), 1, nil)
	require.NoError(t, err)
	assert.Empty(t, drifted)
}
