package platform

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"gorm.io/gorm"

	"github.com/allot/allot/internal/central/job"
	"github.com/allot/allot/internal/central/tenant"
)

const (
	jobSchema = "central"
	// failedJobsKept is how long an operator has to retry one.
	failedJobsKept = 30 * 24 * time.Hour
)

func (p *Platform) runsJobs() bool { return p.JobKinds.Any() && p.Config.JobWorkers > 0 }

func (p *Platform) newRunner() *job.Runner {
	return job.NewRunner(job.Options{
		DB: p.DB, Kinds: p.JobKinds, Tenants: p.Tenants, Workers: p.Config.JobWorkers, Tracer: p.Tracer, Log: p.Log,
		Enter: func(ctx context.Context, t tenant.Tenant) (context.Context, *gorm.DB) {
			ctx = p.WithApp(ctx)
			return ctx, p.jobScopes.DB(ctx, p.binding(t, 0, system))
		},
	})
}

// newRiver has one queue for mail and the sweep, and another for the modules' jobs.
func (p *Platform) newRiver() (*river.Client[pgx.Tx], error) {
	queues := map[string]river.QueueConfig{river.QueueDefault: {MaxWorkers: 4}}
	if name, queue := p.Jobs.Queue(); p.runsJobs() {
		queues[name] = queue
	}
	workers := river.NewWorkers()
	river.AddWorker(workers, p.Jobs) // Even where none runs: as the leader, River would discard jobs that it does not know.
	river.AddWorker(workers, p.Outbox)
	river.AddWorker(workers, river.WorkFunc(func(ctx context.Context, _ *river.Job[sweepJob]) error { return p.Sweep(ctx) }))
	return river.NewClient(riverpgxv5.New(p.DB), &river.Config{
		Schema:  jobSchema,
		Workers: workers,
		Queues:  queues,
		PeriodicJobs: []*river.PeriodicJob{river.NewPeriodicJob(river.PeriodicInterval(sweepInterval),
			func() (river.JobArgs, *river.InsertOpts) { return sweepJob{}, nil }, &river.PeriodicJobOpts{RunOnStart: true})},
		// LISTEN would need a connection of its own, which a transaction pooler cannot give.
		PollOnly:          true,
		FetchCooldown:     20 * time.Millisecond,
		FetchPollInterval: 200 * time.Millisecond,
		// Mail whose server was killed is taken up again after this long.
		JobTimeout:           25 * time.Second,
		RescueStuckJobsAfter: 30 * time.Second,
		// In a rolling deploy, a newer binary's kinds of job wait for a newer binary.
		FetchOnlyKnownKinds:         true,
		CompletedJobRetentionPeriod: time.Hour,
		DiscardedJobRetentionPeriod: failedJobsKept,
		CancelledJobRetentionPeriod: failedJobsKept,
		ReindexerSchedule:           river.NeverSchedule(),
		Logger:                      p.quietLog(),
	})
}

// startJobs has Close give running jobs five seconds, and as many again once their contexts have ended.
func (p *Platform) startJobs(background context.Context, running *sync.WaitGroup) error {
	const grace = 5 * time.Second
	working, interrupt := context.WithCancel(background)
	if err := p.river.Start(working); err != nil {
		interrupt()
		return err
	}
	dispatching, stopDispatch := context.WithCancel(background)
	if p.runsJobs() {
		running.Go(func() { p.Jobs.Dispatch(dispatching) })
		running.Go(func() { p.Jobs.KeepAlive(background) })
	}
	p.onClose(func() error {
		stopDispatch()
		patience, stop := context.WithTimeout(background, grace)
		defer stop()
		_ = p.river.Stop(patience)
		interrupt()
		select {
		case <-p.river.Stopped():
		case <-time.After(grace):
		}
		if p.runsJobs() {
			p.Jobs.HandBack(background)
		}
		return nil
	})
	return nil
}

// quietLog passes on only warnings and errors.
func (p *Platform) quietLog() *slog.Logger { return slog.New(warningsOnly{p.Log.Handler()}) }

type warningsOnly struct{ slog.Handler }

func (h warningsOnly) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && h.Handler.Enabled(ctx, level)
}
