package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
	"golang.org/x/sync/errgroup"

	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/wiring/platform"
)

const (
	clients   = 16
	noLease   = "ALLOT_LEASE=0s"
	orderPath = "/orders/1"
)

// benchHTTP compares Allot with the baselines, over 1,000 tenants.
func benchHTTP(ctx context.Context, b *bench) (err error) {
	s, err := b.newSite(ctx, b.scaled(1000))
	defer func() { err = errors.Join(err, s.close()) }()
	if err != nil {
		return err
	}
	if err := s.setUp(ctx, func(p *platform.Platform) error { // The floor's table.
		_, err := p.DB.Exec(ctx, `CREATE TABLE public.orders (LIKE `+s.schemas[0]+`.orders INCLUDING ALL);
			INSERT INTO public.orders (customer_name, total_cents) SELECT id, 1250 FROM central.tenants ORDER BY id; ANALYZE public.orders`)
		return err
	}); err != nil {
		return err
	}
	var servers []*server
	for _, what := range [][]string{{floor}, {conventional}, {}, {noLease}} {
		started, err := s.launch(ctx, what...)
		if err != nil {
			return err
		}
		servers = append(servers, started)
	}
	rows := make([]call, len(s.tokens))
	for i := range rows {
		rows[i] = newCall("GET", fmt.Sprint("/orders/", i+1), "", "", "", tenantID(i))
	}
	r, err := b.alternate(ctx, b.seconds(15),
		contender{"floor", load{to: servers[0], calls: rows, clients: clients}},
		contender{"conventional stack", load{to: servers[1], calls: s.get(orderPath), clients: clients}},
		contender{"GET /orders/{id}", load{to: servers[2], calls: s.get(orderPath), clients: clients}},
		contender{"GET /orders/{id}, every lease missed", load{to: servers[3], calls: s.get(orderPath), clients: clients}},
		contender{"GET /auth/me", load{to: servers[2], calls: s.get("/auth/me"), clients: clients}},
		contender{"GET /team, ten members", load{to: servers[2], calls: s.get("/team"), clients: clients}})
	if err != nil {
		return err
	}
	b.atLeast("GET /orders/{id} over the conventional stack", r[2].rate/r[1].rate, 2.7)
	b.atLeast("the same with every lease missed", r[3].rate/r[1].rate, 2)
	b.atLeast("GET /auth/me over the floor", r[4].rate/r[0].rate, 0.6)
	b.atLeast("GET /team over the floor", r[5].rate/r[0].rate, 0.35)
	// Last, since it makes the tables grow.
	_, err = b.alternate(ctx, b.seconds(15), contender{"POST /orders", load{to: servers[2], calls: s.orders(), clients: clients}})
	return err
}

// benchScale compares 10,000 tenants with 1,000, and watches memory.
func benchScale(ctx context.Context, b *bench) (err error) {
	var sites []*site
	var contenders []contender
	for _, tenants := range []int{b.scaled(1000), b.scaled(10000)} {
		s, setUpErr := b.newSite(ctx, tenants)
		defer func() { err = errors.Join(err, s.close()) }()
		if setUpErr != nil {
			return setUpErr
		}
		started, err := s.launch(ctx, noLease)
		if err != nil {
			return err
		}
		sites = append(sites, s)
		contenders = append(contenders, contender{
			fmt.Sprintf("GET /orders/{id}, every lease missed, %d tenants", tenants), load{to: started, calls: s.get(orderPath), clients: clients},
		})
	}
	r, err := b.alternate(ctx, b.seconds(60), contenders...)
	if err != nil {
		return err
	}
	b.atLeast("rate at ten times the tenants", r[1].rate/r[0].rate, 0.7)
	return errors.Join(sites[0].stopServers(), sites[1].stopServers(), b.watchMemory(ctx, sites[1]))
}

// watchMemory has two connections serve every table of every tenant, which is the most that backends can be made to grow.
func (b *bench) watchMemory(ctx context.Context, s *site) error {
	started, err := s.launch(ctx, "ALLOT_POOL_SIZE=2")
	if err != nil {
		return err
	}
	calls := slices.Concat(s.get(orderPath), s.get("/orders"), s.get("/team"))
	for _, path := range []string{"/settings", "/dashboard", "/dashboard/analytics?days=2"} {
		for _, c := range s.get(path) {
			calls = append(calls, call{wire: c.wire})
		}
	}
	return b.watchBackends(ctx, s, load{to: started, calls: calls, clients: clients})
}

// watchBackends runs a load for a minute, and holds the backends and the server to their memory.
func (b *bench) watchBackends(ctx context.Context, s *site, l load) error {
	conn, err := pgx.Connect(ctx, s.cfg.DatabaseURL)
	if err != nil {
		return err
	}
	peaks := map[int]float64{}
	err = watching(ctx, 50*time.Millisecond, func() error {
		backends, err := pg.Column[int](ctx, conn, "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND application_name LIKE 'allot%'")
		for _, pid := range backends {
			peaks[pid] = max(peaks[pid], statusMB(pid, "RssAnon"))
		}
		return err
	}, func() error {
		_, err := l.run(ctx, b.seconds(60))
		return err
	})
	if err := errors.Join(err, conn.Close(ctx)); err != nil {
		return err
	}
	largest := 0.0
	for _, peak := range peaks {
		largest = max(largest, peak)
	}
	if largest == 0 {
		return errors.New("backends' memory can be read only with PostgreSQL on the same machine")
	}
	b.figure("backends seen in a minute", "%d", len(peaks))
	b.atMost("private memory of the largest backend, MB", largest, 250)
	b.atMost("peak memory of the server, MB", l.to.peakMB(), 150)
	return nil
}

// watching calls look every so often while work runs.
func watching(ctx context.Context, every time.Duration, look, work func() error) (err error) {
	var running errgroup.Group
	going, stop := context.WithCancel(ctx)
	running.Go(func() error {
		defer stop()
		return work()
	})
	for ; err == nil && going.Err() == nil; time.Sleep(every) {
		err = look()
	}
	return errors.Join(err, running.Wait())
}
