package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/gin-gonic/gin"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivermigrate"
	"gorm.io/gorm"

	"github.com/allot/allot/central"
	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/wiring/platform"
	"github.com/allot/allot/shop"
	"github.com/allot/allot/tenancy"
)

const (
	jobRounds   = 3
	insertOrder = "INSERT INTO orders (customer_name, total_cents) VALUES ('A job', 1)"
)

// countdown times a backlog, from the first job's start to the last one's end.
type countdown struct {
	left  atomic.Int64
	began atomic.Pointer[time.Time]
	ended chan struct{}
}

func newCountdown(jobs int) *countdown {
	c := &countdown{ended: make(chan struct{})}
	c.left.Store(int64(jobs))
	return c
}

func (c *countdown) run(work func() error) error {
	c.began.CompareAndSwap(nil, new(time.Now()))
	err := work()
	if err == nil && c.left.Add(-1) == 0 {
		close(c.ended)
	}
	return err
}

func (c *countdown) rate(ctx context.Context, jobs int) (float64, error) {
	select {
	case <-c.ended:
		return float64(jobs) / time.Since(*c.began.Load()).Seconds(), nil
	case <-time.After(10 * time.Minute):
		return 0, fmt.Errorf("%d jobs never ran", c.left.Load())
	case <-ctx.Done():
		return 0, ctx.Err()
	}
}

// benchJob is a job of Allot's and of plain River's.
type benchJob struct {
	Writes bool `json:"writes"`
	// Probe is not part of the backlog.
	Probe bool `json:"probe"`

	backlog *countdown
	probed  chan struct{}
}

func (benchJob) Kind() string { return "bench" }

func (j benchJob) Run(_ context.Context, _ tenancy.Tenant, db *gorm.DB) error {
	if j.Probe {
		j.probed <- struct{}{}
		return nil
	}
	return j.backlog.run(func() error {
		if j.Writes {
			return db.Exec(insertOrder).Error
		}
		return nil
	})
}

// benchJobs works off the same backlog with Allot and with plain River, both inside this process.
func benchJobs(ctx context.Context, b *bench) (err error) {
	gin.SetMode(gin.ReleaseMode)
	tenants, jobs := b.scaled(1000), b.scaled(20_000)
	s, err := b.newSite(ctx, tenants)
	defer func() { err = errors.Join(err, s.close()) }()
	if err != nil {
		return err
	}
	for _, writes := range []bool{true, false} {
		var ours, plain []float64
		for range jobRounds {
			one, err := s.workOff(ctx, tenants, jobs, writes, nil)
			if err != nil {
				return err
			}
			other, err := s.workOffPlainly(ctx, jobs, writes)
			if err != nil {
				return err
			}
			ours, plain = append(ours, one), append(plain, other)
		}
		what := map[bool]string{true: "jobs that insert a row", false: "jobs that do nothing"}[writes]
		b.figure(fmt.Sprintf("%s, over %d tenants", what, tenants), "%.0f/s", median(ours))
		if b.figure("  plain River", "%.0f/s", median(plain)); writes {
			b.atLeast("  Allot over plain River", median(ours)/median(plain), 0.5)
		}
	}
	var waits []time.Duration
	rate, err := s.workOff(ctx, 1, b.scaled(100_000), true, func(app *central.App, job benchJob) (err error) {
		for err == nil && job.backlog.left.Load() > 0 {
			start := time.Now()
			err = app.InTenant(ctx, tenantID(1), func(_ tenancy.Tenant, db *gorm.DB) error { return tenancy.Enqueue(db, benchJob{Probe: true}) })
			if err == nil {
				<-job.probed
				waits = append(waits, time.Since(start))
			}
		}
		return err
	})
	if err == nil {
		b.figure(fmt.Sprintf("one tenant's %d jobs", b.scaled(100_000)), "%.0f/s", rate)
		b.atMost("  meanwhile another's waits, p99 in ms", float64(percentile(waits, 0.99).Milliseconds()), 250)
	}
	return err
}

// workOff queues jobs for the first tenants, and starts a server. meanwhile may be nil.
func (s *site) workOff(ctx context.Context, tenants, jobs int, writes bool, meanwhile func(*central.App, benchJob) error) (_ float64, err error) {
	err = s.setUp(ctx, func(p *platform.Platform) error {
		_, err := p.DB.Exec(ctx, fmt.Sprintf(`TRUNCATE central.river_job;
			INSERT INTO central.river_job (kind, queue, args, metadata, max_attempts)
			SELECT 'module_job', 'tenant_' || key, '{"writes": %t}', jsonb_build_object('kind', 'bench.job', 'tenant', key), 1
			FROM generate_series(1, %d), (SELECT key FROM central.tenants ORDER BY id LIMIT %d) t`, writes, jobs/tenants, tenants))
		return err
	})
	if err != nil {
		return 0, err
	}
	jobs -= jobs % tenants
	cfg, job := central.Config(s.cfg), benchJob{backlog: newCountdown(jobs), probed: make(chan struct{})}
	cfg.Logger, cfg.SpareSchemas = slog.New(slog.DiscardHandler), 0
	app, err := central.Open(ctx, cfg, shop.Module, tenancy.Module{Name: "bench", Jobs: []tenancy.JobKind{{Name: "job", Job: job}}})
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, app.Close()) }()
	if meanwhile != nil {
		if err := meanwhile(app, job); err != nil {
			return 0, err
		}
	}
	return job.backlog.rate(ctx, jobs)
}

// workOffPlainly gives River one queue and one table, and as many connections for the jobs' own statements as Allot has.
func (s *site) workOffPlainly(ctx context.Context, jobs int, writes bool) (_ float64, err error) {
	const schema = "plain_river"
	db, err := pg.Open(ctx, s.cfg.DatabaseURL, pg.Options{Size: s.cfg.PoolSize})
	if err != nil {
		return 0, err
	}
	defer db.Close()
	rows, err := pg.Open(ctx, s.cfg.DatabaseURL+"&search_path="+s.schemas[0], pg.Options{Size: s.cfg.JobWorkers})
	if err != nil {
		return 0, err
	}
	defer rows.Close()
	quiet := slog.New(slog.DiscardHandler)
	migrator, err := rivermigrate.New(riverpgxv5.New(db), &rivermigrate.Config{Schema: schema, Logger: quiet})
	if err == nil {
		_, err = db.Exec(ctx, "DROP SCHEMA IF EXISTS "+schema+" CASCADE; CREATE SCHEMA "+schema)
	}
	if err == nil {
		_, err = migrator.Migrate(ctx, rivermigrate.DirectionUp, nil)
	}
	if err == nil {
		_, err = db.Exec(ctx, "INSERT INTO "+schema+".river_job (kind, args, max_attempts) "+
			"SELECT 'bench', jsonb_build_object('writes', $2::bool, 'tenant', n % 1000), 1 FROM generate_series(1, $1::int) n", jobs, writes)
	}
	if err != nil {
		return 0, err
	}
	backlog, workers := newCountdown(jobs), river.NewWorkers()
	river.AddWorker(workers, river.WorkFunc(func(ctx context.Context, _ *river.Job[benchJob]) error {
		return backlog.run(func() (err error) {
			if writes {
				_, err = rows.Exec(ctx, insertOrder)
			}
			return err
		})
	}))
	client, err := river.NewClient(riverpgxv5.New(db), &river.Config{
		Schema: schema, Workers: workers, Logger: quiet, FetchCooldown: 10 * time.Millisecond,
		Queues: map[string]river.QueueConfig{river.QueueDefault: {MaxWorkers: 1000}},
	})
	if err == nil {
		err = client.Start(ctx)
	}
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, client.Stop(ctx)) }()
	return backlog.rate(ctx, jobs)
}
