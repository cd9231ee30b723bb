package job

import (
	"context"
	"encoding/json"
	"errors"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
)

const (
	busyPause    = 20 * time.Millisecond
	idlePause    = 100 * time.Millisecond
	longestPause = 2 * time.Second
	// beforeAllQueues sorts ahead of every tenant's queue.
	beforeAllQueues = "tenant"
)

// byIndex keeps the statements that follow it to River's index. A queue's statistics are always out of date, and a plan
// for an empty table would read a whole backlog for each tenant.
const byIndex = `SELECT set_config('enable_seqscan', 'off', true), set_config('enable_bitmapscan', 'off', true),
	set_config('enable_sort', 'off', true), set_config('jit', 'off', true), set_config('plan_cache_mode', 'force_generic_plan', true),
	set_config('synchronous_commit', 'off', true)`

// heldBack is true if the tenant with a key is suspended, deleted, or behind the versions in $1.
func heldBack(key string) string {
	return `EXISTS (SELECT FROM central.tenants t JOIN central.schemas s ON s.name = t.schema WHERE t.key = ` + key + `
		AND (t.status <> 'active' OR t.deleted_at IS NOT NULL OR EXISTS (
			SELECT FROM jsonb_each_text($1::text::jsonb) latest WHERE coalesce((s.versions ->> latest.key)::bigint, 0) < latest.value::bigint))
		OFFSET 0)`
}

// moveSQL steps from one tenant's queue to the next, starting after $2, until it has met $3 that are not held back. It
// passes no backlog on the way.
var moveSQL = `WITH RECURSIVE queues (name, key, ready, met) AS (
		SELECT $2::text, 0::bigint, false, 0
		UNION ALL
		SELECT next.queue, next.key, next.ready, met + next.ready::int FROM queues, LATERAL (
			SELECT queue, q.key, NOT ` + heldBack("q.key") + ` AS ready FROM (
				SELECT queue, substr(queue, length('` + tenantQueue + `') + 1)::bigint AS key FROM central.river_job
				WHERE state = 'available' AND queue > queues.name AND ` + inTenantsQueues + ` ORDER BY queue LIMIT 1) q OFFSET 0) next
		WHERE met < $3
	), moved AS (
		UPDATE central.river_job SET queue = $4, attempted_at = now() WHERE id = ANY (ARRAY(
			SELECT due.id FROM queues, LATERAL (
				SELECT id FROM central.river_job
				WHERE state = 'available' AND queue = queues.name AND priority = 1 AND scheduled_at <= now() AND metadata ->> 'kind' = ANY ($5)
				ORDER BY scheduled_at, id LIMIT coalesce(($6::jsonb ->> queues.key::text)::int, $7) FOR UPDATE SKIP LOCKED) due
			WHERE ready))
		RETURNING id, (metadata ->> 'tenant')::bigint AS tenant
	)
	SELECT (SELECT max(name) FROM queues WHERE met = $3), array_agg(id), array_agg(tenant) FROM moved`

// Dispatch feeds River, starts the schedules and rescues other replicas' jobs, until ctx ends. No job starts after that.
func (r *Runner) Dispatch(ctx context.Context) {
	var upkeep sync.WaitGroup
	defer upkeep.Wait()
	defer close(r.stopping)
	due := map[*kind]time.Time{}
	upkeep.Go(func() {
		r.repeat(ctx, "start scheduled jobs", every(time.Second), func() error { return r.startSchedules(ctx, due) })
	})
	upkeep.Go(func() { r.repeat(ctx, "rescue jobs", every(beat), func() error { return r.rescue(ctx) }) })
	d := dispatcher{Runner: r, after: beforeAllQueues}
	r.repeat(ctx, "dispatch jobs", d.pause, func() error { return d.lap(ctx) })
}

type dispatcher struct {
	*Runner
	// after is the queue at which the last lap stopped.
	after string
	// searched is how long it took that lap to find no more queues.
	searched time.Duration
}

// pause grows when thousands of tenants are held back with jobs, so that passing over them takes a quarter of the time at most.
func (d *dispatcher) pause() time.Duration {
	pause := busyPause
	if d.seats.idle() {
		pause = idlePause
	}
	return min(max(pause, 3*d.searched), longestPause)
}

func every(d time.Duration) func() time.Duration { return func() time.Duration { return d } }

// repeat logs only the first of a run of errors.
func (r *Runner) repeat(ctx context.Context, what string, pause func() time.Duration, step func() error) {
	for failing := false; ; {
		err := step()
		if err != nil && !failing && ctx.Err() == nil {
			r.Log.Warn("could not "+what, "error", err)
		}
		failing = err != nil
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause()):
		}
	}
}

// lap goes on from the queue where the last one stopped, until there is no room or it has been round.
func (d *dispatcher) lap(ctx context.Context) error {
	d.searched = 0
	for whole := d.after == beforeAllQueues; ; {
		room, allowances := d.seats.room()
		if room <= 0 {
			return nil
		}
		start := time.Now()
		last, err := d.move(ctx, d.after, room, allowances)
		if err != nil {
			return err
		}
		if last != nil {
			d.after = *last
			continue
		}
		if d.after, d.searched = beforeAllQueues, time.Since(start); whole {
			return nil
		}
		whole = true
	}
}

// move returns the last queue that it took from, or nil if there are no more.
func (r *Runner) move(ctx context.Context, after string, room int, allowances map[int64]int) (last *string, _ error) {
	ctx, cancel := context.WithTimeout(ctx, beat)
	defer cancel()
	each, _ := json.Marshal(allowances) // Numbers always marshal.
	var ids, tenants []int64
	var batch pgx.Batch
	batch.Queue(byIndex)
	batch.Queue(moveSQL, r.latest(), after, room, r.queue, r.Kinds.names(), each, r.seats.perTenant).
		QueryRow(func(row pgx.Row) error { return row.Scan(&last, &ids, &tenants) })
	r.seats.moving.Lock()
	defer r.seats.moving.Unlock()
	if err := r.DB.SendBatch(ctx, &batch).Close(); err != nil || len(ids) == 0 {
		return last, err
	}
	r.seats.expect(ids, tenants)
	checked := time.Now()
	usable, err := r.Tenants.Usable(ctx, tenants) // Once for all, where each job would look for itself.
	r.seats.trust(usable, checked)
	return last, err
}

func (r *Runner) latest() string {
	text, _ := json.Marshal(r.Tenants.Schemas.Latest()) // Names and numbers always marshal.
	return string(text)
}

// HandBack returns to their tenants the jobs that River had not fetched when it stopped.
func (r *Runner) HandBack(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	_, err := r.DB.Exec(ctx, "UPDATE central.river_job SET queue = "+ownQueue+" WHERE state = 'available' AND queue = $1", r.queue)
	if err != nil && !errors.Is(err, context.DeadlineExceeded) {
		r.Log.Warn("some jobs are left for another replica to rescue", "error", err)
	}
}
