//go:build citus

package e2e_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// citus is a cluster on stock settings, with a database app. Its nodes ask everyone but the superuser for a password.
type citus struct {
	*postgres
	workers map[string]*postgres
}

const appUser = "app:word"

func startCitus(t *testing.T, method string) *citus {
	c := &citus{workers: map[string]*postgres{}}
	for _, join := range []string{"citus_set_coordinator_host", "citus_add_node", "citus_add_node"} {
		dir := initPostgres(t)
		for name, text := range map[string]string{
			"postgresql.auto.conf": "shared_preload_libraries = citus\nwal_level = logical\n",
			"pg_hba.conf":          "host all postgres 127.0.0.1/32 trust\nhost all all 127.0.0.1/32 " + method + "\n",
		} {
			require.NoError(t, os.WriteFile(filepath.Join(dir, "data", name), []byte(text), 0o600))
		}
		node := runPostgres(t, dir, "data")
		node.exec("postgres", "postgres", "CREATE ROLE app LOGIN CREATEROLE PASSWORD 'word'", "CREATE DATABASE app OWNER app")
		node.exec("postgres", "app", "CREATE EXTENSION citus", "INSERT INTO pg_dist_authinfo VALUES (0, 'app', 'password=word')")
		if c.postgres == nil {
			c.postgres = node
		} else {
			c.workers[node.addr] = node
		}
		c.exec("postgres", "app", fmt.Sprintf("SELECT %s('127.0.0.1', %s)", join, strings.Split(node.addr, ":")[1]))
	}
	return c
}

// install sets Allot up as the manual says, for a user who is no superuser.
func (c *citus) install(more ...string) *site {
	s := newSite(c.t, c.url(appUser, "app"), more...)
	s.run("migrate")
	advice := s.fail("doctor")
	require.Contains(c.t, advice, "workers that refuse a tenant's role: 2")
	start := strings.Index(advice, "DO $$")
	c.exec("postgres", "app", advice[start:start+strings.Index(advice[start:], "END $$;")]+"END $$")
	s.run("doctor")
	return s
}

// nodeOf is empty for a tenant on the coordinator.
func (s *site) nodeOf(id string) string {
	output, err := s.command("tenant", "show", id, "--json").Output()
	require.NoError(s.t, err)
	var shown struct{ Node string }
	require.NoError(s.t, json.Unmarshal(output, &shown))
	return shown.Node
}

// writers place orders for their tenants, and remember those that were acknowledged.
type writers struct {
	t       *testing.T
	addr    string
	running sync.WaitGroup
	done    atomic.Bool

	mu      sync.Mutex
	placed  map[string][]string
	refused map[string]int
}

func startWriters(t *testing.T, addr string, owners ...caller) *writers {
	w := &writers{t: t, addr: addr, placed: map[string][]string{}, refused: map[string]int{}}
	t.Cleanup(w.stop)
	w.add(owners...)
	return w
}

func (w *writers) add(owners ...caller) {
	for i, owner := range append(owners, owners...) {
		w.running.Go(func() {
			for n := 0; !w.done.Load(); n++ {
				name := fmt.Sprint(i, "-", n)
				a := owner.call(w.addr, "POST", "/api/v1/orders", obj{"customer_name": name, "total_cents": 1})
				w.mu.Lock()
				if a.status == 201 {
					w.placed[owner.tenant] = append(w.placed[owner.tenant], name)
				} else {
					w.refused[owner.tenant]++
				}
				w.mu.Unlock()
				assert.Contains(w.t, []int{201, 503}, a.status, "%s %v", a.body, a.err)
			}
		})
	}
}

func (w *writers) count(tenant string) (placed, refused int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return len(w.placed[tenant]), w.refused[tenant]
}

// await waits until each of the tenants has placed some more.
func (w *writers) await(tenants ...string) {
	for _, tenant := range tenants {
		before, _ := w.count(tenant)
		eventually(w.t, tenant+" takes orders", func() bool {
			now, _ := w.count(tenant)
			return now >= before+20
		})
	}
}

func (w *writers) stop() {
	w.done.Store(true)
	w.running.Wait()
}

// requireKept stops the writers, and finds each acknowledged order once.
func (w *writers) requireKept(c *citus) {
	w.stop()
	for tenant, placed := range w.placed {
		schema := c.ask("app", "SELECT schema FROM central.tenants WHERE id = '"+tenant+"'")
		stored := map[string]int{}
		for name := range strings.FieldsSeq(c.ask("app", "SELECT string_agg(customer_name, ' ') FROM "+schema+".orders WHERE total_cents = 1")) {
			stored[name]++
		}
		for _, name := range placed {
			require.Equal(w.t, 1, stored[name], "order %s of %s", name, tenant)
		}
	}
}
