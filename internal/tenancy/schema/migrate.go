package schema

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/pkg/pg"
)

// The defaults of MigrateOptions.
const (
	DefaultLockTimeout = 200 * time.Millisecond
	DefaultPatience    = time.Minute
)

const (
	// Autovacuum yields only to a statement that has waited for deadlock_timeout, so some rounds wait that long.
	outlastVacuum      = 1250 * time.Millisecond
	outlastVacuumEvery = 10
	longestPause       = 2 * time.Second
)

// MigrateOptions shape a run. The zero value takes every target to the latest versions.
type MigrateOptions struct {
	// Workers is how many tenants migrate at once, each on a connection of its own. The default is DefaultWorkers.
	Workers int
	// Canary is a number of tenants to migrate first. If one of them fails, the rest are left alone.
	Canary int
	// DryRun fills in the report's Pending and changes nothing.
	DryRun bool
	// Down goes back instead.
	Down *Down
	// LockTimeout is how long a statement waits for a table, with the tenant's requests queued behind it, before it
	// gives way.
	LockTimeout time.Duration
	// Patience is how long tenants that gave way are tried again before they count as failed.
	Patience time.Duration
	// Relist, if set, lists the targets again after a run that did work, to find those that signed up meanwhile.
	Relist func(context.Context) ([]Target, error)
	// Progress is called after each tenant, by one goroutine at a time.
	Progress func(done, total int)
}

// Migrate applies the pending files to each target, and carries on past those that fail: they are in the report, and
// not in the error. Targets that are current cost nothing. Several migrators may run at once.
func (m *Manager) Migrate(ctx context.Context, targets []Target, opts MigrateOptions) (Report, error) {
	due, pending, err := m.plan(ctx, targets, opts.Down)
	if err != nil {
		return Report{}, err
	}
	opts.LockTimeout = max(cmp.Or(opts.LockTimeout, DefaultLockTimeout), time.Millisecond)
	opts.Patience = cmp.Or(opts.Patience, DefaultPatience)
	r := &run{m: m, opts: opts, total: len(due)}
	r.report = Report{Current: len(targets) - len(due), Remaining: len(due), Failed: []Target{}, Pending: pending}
	if opts.DryRun {
		return r.report, nil
	}
	if err := m.clearStaleFailures(ctx, targets); err != nil || len(due) == 0 {
		return r.report, err
	}
	err = r.all(ctx, targets, due)
	slices.SortFunc(r.report.Failed, func(a, b Target) int { return cmp.Compare(a.Tenant, b.Tenant) })
	return r.report, cmp.Or(ctx.Err(), err, m.settle(ctx))
}

// clearStaleFailures forgets the failures of files that have been withdrawn, and of down files. One in a file that
// only a newer binary has is forgotten too, and comes back when that binary tries again.
func (m *Manager) clearStaleFailures(ctx context.Context, targets []Target) error {
	var stale []string
	for _, t := range targets {
		if t.Failure != nil && !t.Versions.Behind(m.latest) {
			stale = append(stale, t.Schema)
		}
	}
	if stale == nil {
		return nil
	}
	_, err := m.pool.Exec(ctx, "UPDATE central.schemas SET failure = NULL WHERE name = ANY ($1)", stale)
	return err
}

// settle makes a commit that waits for the disk, and with it for all of the run's earlier ones.
func (m *Manager) settle(ctx context.Context) error {
	ctx, cancel := cleanupContext(ctx)
	defer cancel()
	_, err := m.pool.Exec(ctx, forgetFiles+"; UPDATE central."+versionTablePrefix+centralSchema+" SET version = version")
	return err
}

type run struct {
	m        *Manager
	opts     MigrateOptions
	recorded sync.Map

	mu     sync.Mutex
	total  int
	report Report
}

func (r *run) all(ctx context.Context, listed, due []Target) error {
	canaries := min(max(r.opts.Canary, 0), len(due))
	if err := r.rounds(ctx, due[:canaries]); err != nil || len(r.report.Failed) > 0 {
		return err
	}
	if err := r.rounds(ctx, due[canaries:]); err != nil || r.opts.Relist == nil {
		return err
	}
	newcomers, err := r.opts.Relist(ctx)
	if err != nil {
		return err
	}
	seen := make(map[string]bool, len(listed))
	for _, t := range listed {
		seen[t.Schema] = true
	}
	newcomers = slices.DeleteFunc(newcomers, func(t Target) bool { return seen[t.Schema] })
	if due, _, err = r.m.plan(ctx, newcomers, r.opts.Down); err != nil {
		return err
	}
	r.total += len(due)
	r.report.Remaining += len(due)
	return r.rounds(ctx, due)
}

// round is one try at each waiting tenant.
type round struct {
	lockTimeout time.Duration
	last        bool
	again       []Target
}

// rounds puts a busy tenant at the back of the queue, so that it keeps neither a worker nor other tenants waiting.
func (r *run) rounds(ctx context.Context, waiting []Target) error {
	var deadline time.Time
	for n, pause := 1, pollInterval; ; n, pause = n+1, min(2*pause, longestPause) {
		this := &round{lockTimeout: r.opts.LockTimeout, last: n > 1 && time.Now().After(deadline)}
		if n%outlastVacuumEvery == 0 {
			this.lockTimeout = max(this.lockTimeout, outlastVacuum)
			r.m.opts.Log.InfoContext(ctx, "waiting for busy tenants", "tenants", len(waiting), "first", waiting[0].Tenant)
		}
		err := inParallel(ctx, r.m.direct, r.opts.Workers, waiting, func(ctx context.Context, conn *pgx.Conn, t Target) error {
			return r.visit(ctx, conn, t, this)
		})
		if waiting = this.again; err != nil || len(waiting) == 0 {
			return err
		}
		if n == 1 {
			deadline = time.Now().Add(r.opts.Patience)
		}
		if err := sleep(ctx, pause); err != nil {
			return err
		}
	}
}

func isBusy(err error) bool {
	code := pg.Code(err)
	return code == pgerrcode.LockNotAvailable || code == pgerrcode.DeadlockDetected
}

func (r *run) visit(ctx context.Context, conn *pgx.Conn, t Target, this *round) error {
	s := r.m.session(conn, t.Schema, live)
	s.versions, s.lockTimeout, s.recorded = t.Versions, this.lockTimeout, &r.recorded
	var err error
	if down := r.opts.Down; down != nil {
		err = s.move(ctx, r.m.set.module(down.Module), down.To, true)
	} else {
		err = s.moveUp(ctx, r.m.set, r.m.latest)
	}
	switch {
	case err == nil:
		r.count(s.applied > 0, nil)
		return nil
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.Is(err, errHeld), !this.last && (isBusy(err) || conn.IsClosed()):
		r.mu.Lock()
		defer r.mu.Unlock()
		this.again = append(this.again, t)
		return nil
	}
	return r.fail(ctx, t, newFailure("", err))
}

func (r *run) fail(ctx context.Context, t Target, failure *Failure) error {
	if isBusy(failure) {
		failure.Message += fmt.Sprintf(": the table was still in use after %s of retries", r.opts.Patience)
	}
	t.Failure, t.Versions = failure, nil
	err := r.m.pool.QueryRow(ctx, "UPDATE central.schemas SET failure = $2 WHERE name = $1 RETURNING versions",
		t.Schema, failure).Scan(&t.Versions)
	if pg.NoRows(err) { // The tenant was purged during the run.
		r.count(false, nil)
		return nil
	}
	r.count(false, &t)
	return err
}

func (r *run) count(migrated bool, failed *Target) {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case failed != nil:
		r.report.Failed = append(r.report.Failed, *failed)
	case migrated:
		r.report.Migrated++
	default:
		r.report.Current++
	}
	r.report.Remaining--
	if r.opts.Progress != nil {
		r.opts.Progress(r.total-r.report.Remaining, r.total)
	}
}
