package job

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	mathrand "math/rand/v2"
	"runtime/debug"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/trace"
	"gorm.io/gorm"

	"github.com/allot/allot/internal/central/tenant"
	"github.com/allot/allot/internal/pkg/tracing"
	"github.com/allot/allot/tenancy"
)

// Options are what a Runner needs.
type Options struct {
	DB      *pgxpool.Pool
	Kinds   *Kinds
	Tenants *tenant.Store
	// Workers is how many jobs run at once here.
	Workers int
	// Enter returns the context and the database of a run. A global job has the zero Tenant.
	Enter  func(context.Context, tenant.Tenant) (context.Context, *gorm.DB)
	Tracer trace.Tracer
	Log    *slog.Logger
}

// Runner runs one replica's jobs.
type Runner struct {
	river.WorkerDefaults[Row]
	Options

	queue string
	seats *seats
	// held has a *heldJob for each job that waits or runs here.
	held sync.Map
	// stopping is closed when no further job may start.
	stopping chan struct{}
}

// Row stands for any module's job in River.
type Row struct{}

// Kind is stored with each job, and so never changes.
func (Row) Kind() string { return riverKind }

// UnmarshalJSON leaves the arguments to the job's own type.
func (*Row) UnmarshalJSON([]byte) error { return nil }

// NewRunner returns a Runner, which does nothing until River has it as a worker and Dispatch runs.
func NewRunner(opts Options) *Runner {
	return &Runner{
		Options: opts, queue: replicaQueue + strings.ToLower(rand.Text()[:12]), seats: newSeats(opts.Workers), stopping: make(chan struct{}),
	}
}

// Queue returns the queue for River to work. Its workers are never all taken: they only wait for a seat.
func (r *Runner) Queue() (string, river.QueueConfig) {
	return r.queue, river.QueueConfig{MaxWorkers: river.QueueNumWorkersMax, FetchCooldown: 10 * time.Millisecond, FetchPollInterval: 40 * time.Millisecond}
}

// Timeout turns River's off, and with it River's rescue, which would wait out the longest job after a kill. See rescue.
func (*Runner) Timeout(*river.Job[Row]) time.Duration { return -1 }

// NextRetry waits 1, 16, 81 and 256 seconds, and so on up to an hour, give or take a tenth.
func (*Runner) NextRetry(job *river.Job[Row]) time.Time { return time.Now().Add(backoff(job.Attempt)) }

func backoff(attempt int) time.Duration {
	n := time.Duration(min(attempt, 10))
	wait := min(n*n*n*n*time.Second, time.Hour)
	return wait*9/10 + mathrand.N(wait/5+1) //nolint:gosec // It only spreads the retries.
}

// errNotNow gives a job back untried.
var errNotNow = errors.New("the job cannot run now")

// Work runs a job when its turn comes. One that is not done goes back to its tenant's queue.
func (r *Runner) Work(ctx context.Context, job *river.Job[Row]) error {
	var l label
	if err := json.Unmarshal(job.Metadata, &l); err != nil {
		return err
	}
	ctx, release := r.hold(ctx, job.ID)
	defer release()
	err := errNotNow
	seated, leave := r.seats.take(job.ID, l.Tenant, r.stopping)
	defer leave()
	if seated && ctx.Err() == nil {
		err = r.attempt(ctx, job.JobRow, l)
	}
	if err == nil {
		return nil
	}
	lasting, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
	defer cancel()
	// If this fails, the job comes up here again, or is rescued.
	_, _ = r.DB.Exec(lasting, "UPDATE central.river_job SET queue = "+ownQueue+" WHERE id = $1", job.ID)
	switch {
	case errors.Is(err, errNotNow), ctx.Err() != nil: // The server is stopping, or the job is gone.
		return river.JobSnooze(time.Second)
	case errors.Is(err, tenancy.ErrNoRetry):
		return river.JobCancel(storable(err))
	}
	return storable(err)
}

// storable keeps out of an error what jsonb would refuse.
func storable(err error) error {
	const longest = 2000
	return errors.New(strings.ReplaceAll(tracing.Text(err.Error(), longest), "\x00", ""))
}

func (r *Runner) attempt(ctx context.Context, row *rivertype.JobRow, l label) (err error) {
	t, trusted := r.seats.trusted(l.Tenant)
	deleted := false
	if l.Tenant != 0 && !trusted {
		t, deleted, err = r.Tenants.ByKey(ctx, l.Tenant)
	}
	k := r.Kinds.byName[l.Kind]
	switch {
	case errors.Is(err, tenant.ErrNotFound): // It was queued during the purge.
		return Forget(ctx, r.DB, l.Tenant)
	case err != nil || deleted || t.Suspended || t.Behind || k == nil:
		return errNotNow
	}
	if r.Tracer != nil {
		var span trace.Span
		ctx, span = r.Tracer.Start(tracing.Under(ctx, l.Trace), "job "+k.name, trace.WithSpanKind(trace.SpanKindConsumer),
			trace.WithAttributes(tracing.Tenant(t.ID), attribute.Int64("allot.job.id", row.ID), attribute.Int("allot.job.attempt", row.Attempt)))
		defer func() {
			if err != nil {
				span.SetStatus(codes.Error, "failed")
			}
			span.End()
		}()
	}
	if err = r.run(ctx, k, t, row.EncodedArgs); err != nil && ctx.Err() == nil {
		level := slog.LevelWarn
		if row.Attempt >= row.MaxAttempts || errors.Is(err, tenancy.ErrNoRetry) {
			level = slog.LevelError
		}
		r.Log.Log(ctx, level, "a job failed", "job", row.ID, "kind", k.name, "tenant", t.ID, "attempt", row.Attempt, "error", err)
	}
	return err
}

func (r *Runner) run(ctx context.Context, k *kind, t tenant.Tenant, args []byte) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	job, err := k.decode(args)
	if err != nil {
		return err
	}
	// When the job returns, this also rolls back any transaction that it left open.
	ctx, cancel := context.WithTimeout(ctx, k.Timeout)
	defer cancel()
	ctx, db := r.Enter(ctx, t)
	if err = job.Run(ctx, t.Public(), db); err != nil && errors.Is(ctx.Err(), context.DeadlineExceeded) {
		err = fmt.Errorf("it ran past its timeout of %s: %w", k.Timeout, err)
	}
	return err
}
