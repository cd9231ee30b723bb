package schema

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/pkg/pg"
)

const (
	keepInterval = 15 * time.Second
	// settleDelay lets the sign-up that took a spare answer before the next one is built beside it.
	settleDelay = 200 * time.Millisecond
	// idle is true of an unclaimed schema that nobody has worked on for a while. A build touches its row with each
	// step, and holds the schema's lock during one.
	idle = "state <> 'claimed' AND touched_at < now() - interval '2 minutes'"
)

// KeepSpares blocks until ctx ends. It builds spare schemas, sweeps those that are abandoned or surplus, migrates
// tenants that an older binary signs up during a deploy, and places those that waited for a worker. Any number of replicas may run it.
func (m *Manager) KeepSpares(ctx context.Context) {
	ticker := time.NewTicker(keepInterval)
	defer ticker.Stop()
	err := m.Tend(ctx)
	for ctx.Err() == nil {
		if err != nil {
			m.opts.Log.WarnContext(ctx, "look after the schemas", "error", err)
		}
		select {
		case <-ctx.Done():
		case <-ticker.C:
			err = m.Tend(ctx)
		case <-m.wake:
			if err = sleep(ctx, settleDelay); err == nil {
				err = m.topUp(ctx)
			}
		}
	}
}

// Tend is one round of KeepSpares.
func (m *Manager) Tend(ctx context.Context) error {
	late := m.catchUp(ctx)
	placed := m.placeWaiting(ctx)
	built := m.topUp(ctx)
	_, swept := m.Sweep(ctx)
	return errors.Join(late, placed, built, swept)
}

func (m *Manager) wakeKeeper() {
	select {
	case m.wake <- struct{}{}:
	default:
	}
}

// topUp counts again after each build, so replicas that start together overshoot by one each at most.
func (m *Manager) topUp(ctx context.Context) error {
	for range m.opts.Spares {
		spares, err := pg.Value[int](ctx, m.pool,
			"SELECT count(*) FROM central.schemas WHERE state = 'spare' AND fingerprint = $1", m.fingerprint)
		if err != nil || spares >= m.opts.Spares {
			return err
		}
		if err := m.build(ctx, m.latest, func(s *session) error { return markSpare(ctx, s.conn, s.schema) }); err != nil {
			return err
		}
	}
	return nil
}

// Sweepable lists the idle schemas that a killed process left, that other files built, or that are beyond the number
// of spares. The wait for them to be idle keeps two versions in a rolling deploy from undoing each other's work.
func (m *Manager) Sweepable(ctx context.Context) ([]string, error) {
	return pg.Column[string](ctx, m.pool, `SELECT name FROM central.schemas WHERE `+idle+` AND name NOT IN (
		SELECT name FROM central.schemas WHERE state = 'spare' AND fingerprint = $1 ORDER BY created_at LIMIT $2)`,
		m.fingerprint, m.opts.Spares)
}

// Sweep drops what Sweepable lists, except where work still goes on, and returns how many it dropped.
func (m *Manager) Sweep(ctx context.Context) (int, error) {
	names, err := m.Sweepable(ctx)
	swept := 0
	for _, name := range names {
		var dropped bool
		failed := pg.InTx(ctx, m.pool, func(tx pgx.Tx) error {
			free, err := pg.Value[bool](ctx, tx, "SELECT pg_try_advisory_xact_lock("+lockKey(name)+")")
			if free {
				dropped, err = m.dropIf(ctx, tx, name, idle)
			}
			return err
		})
		if dropped && failed == nil {
			swept++
		}
		err = errors.Join(err, failed)
	}
	return swept, err
}

// catchUp migrates the schemas that were claimed without a file which other tenants already had. The migration run
// of the deploy may be long over by then. Tenants from before it are the operator's to migrate, and are left alone.
func (m *Manager) catchUp(ctx context.Context) error {
	late, err := pg.All[Target](ctx, m.pool, `SELECT s.name, s.name, s.versions, s.failure FROM central.schemas s
		WHERE state = 'claimed' AND fingerprint <> $1 AND failure IS NULL AND EXISTS (
			SELECT FROM jsonb_each_text($2) latest JOIN central.applied_files f
				ON f.module = latest.key AND f.version = latest.value::bigint
			WHERE f.version > coalesce((s.versions ->> f.module)::bigint, 0) AND f.applied_at < s.touched_at)`,
		m.fingerprint, m.latest)
	if err != nil || len(late) == 0 {
		return err
	}
	report, err := m.Migrate(ctx, late, MigrateOptions{Workers: 1})
	return errors.Join(err, report.Err())
}
