package job

import (
	"context"
	"encoding/json"
	"errors"
	"strings"
	"time"
	_ "time/tzdata" // For CRON_TZ, in an image that has no zone files.

	"github.com/jackc/pgx/v5"
	"github.com/robfig/cron/v3"

	"github.com/allot/allot/internal/pkg/pg"
)

func parseCron(text string) (cron.Schedule, error) {
	if strings.Contains(text, "TZ=") && !strings.Contains(text, " ") { // The parser would panic.
		return nil, errors.New("a schedule must follow the time zone")
	}
	schedule, err := cron.ParseStandard(text)
	if err == nil && schedule.Next(time.Now().UTC()).IsZero() {
		err = errors.New("that time never comes")
	}
	return schedule, err
}

// startSchedules asks the database only about the kinds that are due by what it last said.
func (r *Runner) startSchedules(ctx context.Context, due map[*kind]time.Time) (err error) {
	for _, k := range r.Kinds.byName {
		if k.schedule != nil && !time.Now().Before(due[k]) {
			next, failed := r.startIfDue(ctx, k, 0)
			if err = errors.Join(err, failed); failed == nil {
				due[k] = next
			}
		}
	}
	return err
}

// startSQL skips a tenant whose last scheduled run has not ended: the bits are River's for the states that are not final.
const startSQL = `INSERT INTO central.river_job (kind, queue, args, metadata, max_attempts, unique_key, unique_states)
	SELECT '` + riverKind + `', '` + tenantQueue + `' || key, $2::text::jsonb, jsonb_build_object('kind', $1::text, 'tenant', key), $3::smallint,
		convert_to($1::text || ' ' || key, 'UTF8'), B'11110001'
	FROM (SELECT key FROM central.tenants WHERE NOT $4 AND status = 'active' AND deleted_at IS NULL UNION ALL SELECT 0 WHERE $4) keys
	ON CONFLICT DO NOTHING`

// startIfDue queues a kind's jobs and moves its time on, in one transaction. So they are queued once whatever the number of
// replicas, and once for all the times that passed while none was running. passed first brings the time nearer, for tests.
func (r *Runner) startIfDue(ctx context.Context, k *kind, passed time.Duration) (due time.Time, _ error) {
	err := pg.InTx(ctx, r.DB, func(tx pgx.Tx) error {
		var now time.Time
		err := tx.QueryRow(ctx, `INSERT INTO central.schedules AS s VALUES ($1, $2, $3::timestamptz - $4::interval)
			ON CONFLICT (kind, cron) DO UPDATE SET due_at = s.due_at - $4::interval RETURNING due_at, now()`,
			k.name, k.Cron, k.schedule.Next(time.Now().UTC()), passed).Scan(&due, &now)
		if err != nil || due.After(now) {
			return err
		}
		args, _ := json.Marshal(k.Job) // NewKinds has tried.
		if _, err := tx.Exec(ctx, startSQL, k.name, string(args), k.Attempts, k.Global); err != nil {
			return err
		}
		due = k.schedule.Next(now.UTC())
		_, err = tx.Exec(ctx, "UPDATE central.schedules SET due_at = $3 WHERE kind = $1 AND cron = $2", k.name, k.Cron, due)
		return err
	})
	return due, err
}
