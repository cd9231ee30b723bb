package job

import (
	"context"
	"slices"
	"time"

	"github.com/allot/allot/internal/pkg/pg"
)

// A replica stamps the jobs that it holds every beat, and any replica takes back those whose stamp is older than lostAfter.
// So a killed replica's jobs run again soon, however long they may take.
const (
	beat      = 5 * time.Second
	lostAfter = 4 * beat
)

// rescueSQL forgives a job its first three lost tries, since it may not even have started. Later ones count, or a job that
// kills its server would do so for ever.
const rescueSQL = `WITH lost AS (
		SELECT id, state = 'running' AS ran, coalesce((metadata ->> 'lost')::int, 0) AS losses FROM central.river_job
		WHERE (state = 'running' AND ` + isModuleJob + ` OR state = 'available' AND ` + inReplicasQueues + `) AND attempted_at < now() - $1::interval
		FOR UPDATE SKIP LOCKED
	), judged AS (
		SELECT lost.*, ran AND losses >= 3 AS counts, ran AND losses >= 3 AND attempt >= max_attempts AS failed
		FROM lost JOIN central.river_job USING (id)
	)
	UPDATE central.river_job j SET queue = ` + ownQueue + `, attempt = attempt - (ran AND NOT counts)::int,
		metadata = metadata || jsonb_build_object('lost', losses + ran::int),
		state = CASE WHEN failed THEN 'discarded' ELSE 'available' END::central.river_job_state, finalized_at = CASE WHEN failed THEN now() END,
		errors = CASE WHEN counts THEN errors || jsonb_build_object('at', now(), 'attempt', attempt, 'error', 'its server stopped without a word') ELSE errors END
	FROM judged WHERE j.id = judged.id`

func (r *Runner) rescue(ctx context.Context) error {
	tag, err := r.DB.Exec(ctx, rescueSQL, lostAfter)
	if tag.RowsAffected() > 0 {
		r.Log.Warn("took back the jobs of a replica that has gone", "jobs", tag.RowsAffected())
	}
	return err
}

// KeepAlive stamps the jobs that are here, and ends those that have gone with their tenant, until ctx ends.
func (r *Runner) KeepAlive(ctx context.Context) {
	r.repeat(ctx, "mark jobs as running", every(beat/2), func() error {
		var ids []int64
		for run := range r.held.Range {
			ids = append(ids, run.(*heldJob).id)
		}
		if ids == nil {
			return nil
		}
		gone, err := pg.Column[int64](ctx, r.DB, `WITH stamped AS (
				UPDATE central.river_job SET attempted_at = now() WHERE id = ANY (ARRAY(SELECT id FROM central.river_job
					WHERE id = ANY ($1) AND attempted_at < now() - $2::interval FOR UPDATE SKIP LOCKED)))
			SELECT unnest($1::bigint[]) EXCEPT SELECT id FROM central.river_job WHERE id = ANY ($1)`, ids, beat/2)
		for run := range r.held.Range {
			if job := run.(*heldJob); slices.Contains(gone, job.id) {
				job.end()
			}
		}
		return err
	})
}

type heldJob struct {
	id  int64
	end context.CancelFunc
}

// hold has KeepAlive look after a job, until release is called.
func (r *Runner) hold(ctx context.Context, id int64) (_ context.Context, release func()) {
	ctx, end := context.WithCancel(ctx)
	job := &heldJob{id, end}
	r.held.Store(job, nil)
	return ctx, func() {
		r.held.Delete(job)
		end()
	}
}
