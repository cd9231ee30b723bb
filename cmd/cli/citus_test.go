//go:build citus

package cli_test

import (
	"net/http"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/internal/operator/doctor"
)

func (f *fleet) nodeOf(id string) string {
	f.t.Helper()
	return decode[struct{ Node string }](f.site, "tenant", "show", id).Node
}

func TestOnCitusATenantIsMovedAndRebalancedWhileItTakesOrders(t *testing.T) {
	t.Parallel()
	f := newFleet(t, "a", "b")
	from, to := f.nodeOf("a"), f.nodeOf("b")
	require.NotEqual(t, from, to)
	assert.Equal(t, doctor.OK, f.examine()["citus"].Status)
	assert.Contains(t, f.run("__complete", "tenant", "move", "a", ""), to)
	assert.Contains(t, f.fail("tenant", "move", "a", "nowhere"), to)
	assert.Contains(t, f.run("tenant", "move", "a", from), "already")

	var (
		writers sync.WaitGroup
		done    atomic.Bool
		taken   atomic.Int64
	)
	stop := func() {
		done.Store(true)
		writers.Wait()
	}
	defer stop()
	for _, owner := range f.owners {
		writers.Go(func() {
			for !done.Load() {
				answer := owner.Post("/orders", map[string]any{"customer_name": "Ann", "total_cents": 1})
				if !assert.Equal(t, http.StatusCreated, answer.Status, string(answer.Body)) {
					return
				}
				taken.Add(1)
			}
		})
	}
	f.run("tenant", "move", "a", to)
	assert.Equal(t, to, f.nodeOf("a"))
	assert.Contains(t, f.run("rebalance", "--dry-run"), "planned")
	assert.Equal(t, f.nodeOf("a"), f.nodeOf("b"))
	assert.Contains(t, f.run("rebalance"), "moved")
	stop()

	assert.NotEqual(t, f.nodeOf("a"), f.nodeOf("b"))
	count := func(id string) int64 { return fleetValue[int64](f, "SELECT count(*) FROM "+f.schemaOf(id)+".orders") }
	assert.Equal(t, taken.Load(), count("a")+count("b"))
	assert.Equal(t, 2, f.events("tenant.moved"))
	f.requireWhole()

	f.file("001_note.up.sql", addNote)
	f.run("migrate")
	f.run("tenant", "purge", "a", "--yes")
	f.run("doctor")
}
