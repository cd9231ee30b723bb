package platform

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"

	"github.com/allot/allot/internal/central/account"
)

const (
	jobSchema     = "central"
	sweepInterval = time.Hour
)

func (p *Platform) newJobs() (*river.Client[pgx.Tx], error) {
	workers := river.NewWorkers()
	river.AddWorker(workers, p.Outbox)
	river.AddWorker(workers, river.WorkFunc(func(ctx context.Context, _ *river.Job[sweepJob]) error { return p.Sweep(ctx) }))
	return river.NewClient(riverpgxv5.New(p.DB), &river.Config{
		Schema:  jobSchema,
		Workers: workers,
		Queues:  map[string]river.QueueConfig{river.QueueDefault: {MaxWorkers: 4}},
		PeriodicJobs: []*river.PeriodicJob{river.NewPeriodicJob(river.PeriodicInterval(sweepInterval),
			func() (river.JobArgs, *river.InsertOpts) { return sweepJob{}, nil }, &river.PeriodicJobOpts{RunOnStart: true})},
		// LISTEN would need a connection of its own, which a transaction pooler cannot give.
		PollOnly:          true,
		FetchCooldown:     20 * time.Millisecond,
		FetchPollInterval: 200 * time.Millisecond,
		// A job whose server was killed is taken up again after this long.
		JobTimeout:           25 * time.Second,
		RescueStuckJobsAfter: 30 * time.Second,
		// In a rolling deploy, a newer binary's kinds of job wait for a newer binary.
		FetchOnlyKnownKinds: true,
		ReindexerSchedule:   river.NeverSchedule(),
		Logger:              p.quietLog(),
	})
}

// quietLog passes on only warnings and errors.
func (p *Platform) quietLog() *slog.Logger { return slog.New(warningsOnly{p.Log.Handler()}) }

type warningsOnly struct{ slog.Handler }

func (h warningsOnly) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && h.Handler.Enabled(ctx, level)
}

type sweepJob struct{}

func (sweepJob) Kind() string { return "sweep" }

// Sweep deletes what has expired, in short transactions. If time runs out, the job's next try goes on from there.
func (p *Platform) Sweep(ctx context.Context) error {
	const batch = 5000
	expired := map[string]string{
		"sessions":      "expires_at < now()",
		"user_tokens":   "expires_at < now()",
		"throttles":     "resets_at < now()",
		"known_clients": "last_seen_at < now() - interval '1 year'",
		// An invitation is listed as expired for a while, so that it can be resent.
		"invitations": "expires_at < now() - interval '30 days'",
		"failed_mail": "failed_at < now() - interval '30 days'",
	}
	if days := p.Config.AuditRetentionDays; days > 0 {
		expired["audit_events"] = fmt.Sprintf("created_at < now() - interval '%d days'", days)
	}
	for table, condition := range expired {
		statement := fmt.Sprintf("DELETE FROM central.%[1]s WHERE ctid = ANY (ARRAY(SELECT ctid FROM central.%[1]s WHERE %[2]s LIMIT %[3]d)) AND %[2]s",
			table, condition, batch)
		for deleted := int64(batch); deleted == batch; {
			tag, err := p.DB.Exec(ctx, statement)
			if err != nil {
				return fmt.Errorf("sweep %s: %w", table, err)
			}
			deleted = tag.RowsAffected()
		}
	}
	if err := errors.Join(p.Schemas.DropSpentRoles(ctx), p.Keys.Settle(ctx), p.Outbox.Sweep(ctx)); err != nil {
		return err
	}
	// Look-ups store these keys too, but a backlog after an upgrade is better worked off here.
	for more := true; more; {
		var err error
		if more, err = account.KeySpellings(ctx, p.DB); err != nil {
			return fmt.Errorf("key addresses: %w", err)
		}
	}
	return nil
}
