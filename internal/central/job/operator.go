package job

import (
	"context"
	"encoding/json"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/allot/allot/internal/central/audit"
	"github.com/allot/allot/internal/central/tenant"
	"github.com/allot/allot/internal/pkg/form"
	"github.com/allot/allot/internal/pkg/page"
	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/pkg/utc"
	"github.com/allot/allot/pkg/fault"
)

// Info is a job that has not succeeded, as an operator sees it.
type Info struct {
	ID   int64  `json:"id"`
	Kind string `json:"kind"`
	// Tenant is nil for a global job.
	Tenant      *string  `json:"tenant"`
	Status      string   `json:"status"`
	Attempts    int      `json:"attempts"`
	MaxAttempts int      `json:"max_attempts"`
	Error       string   `json:"error"`
	CreatedAt   utc.Time `json:"created_at"`
	// RunAt is when it is or was due.
	RunAt utc.Time `json:"run_at"`
	// Args are a tenant's data, and so not for the console.
	Args json.RawMessage `json:"-"`
}

const (
	isFailed  = "state IN ('discarded', 'cancelled')"
	isPending = "state IN ('available', 'scheduled', 'retryable')"

	infoColumns = `id, metadata ->> 'kind',
		coalesce((SELECT id FROM central.tenants WHERE key = (metadata ->> 'tenant')::bigint),
			CASE WHEN metadata ->> 'kind' LIKE '%:after_purge' THEN (args ->> 'id') || ' (purged)' END),
		CASE WHEN ` + isFailed + ` THEN 'failed' WHEN state = 'running' THEN 'running' WHEN attempt > 0 THEN 'retrying' ELSE 'waiting' END,
		attempt, max_attempts, coalesce((SELECT 'it waits for its tenant, which is ' || CASE WHEN deleted_at IS NULL THEN status ELSE 'deleted' END FROM central.tenants
				WHERE ` + isPending + ` AND key = (metadata ->> 'tenant')::bigint AND (status <> 'active' OR deleted_at IS NOT NULL)),
			regexp_replace(errors[cardinality(errors)] ->> 'error', '^JobCancelError: ', ''), ''), created_at, scheduled_at, args`
)

var withStatus = map[string]string{
	"":         "(" + isFailed + " OR " + isPending + " OR state = 'running')",
	"failed":   isFailed,
	"retrying": isPending + " AND attempt > 0",
	"waiting":  isPending + " AND attempt = 0",
	"running":  "state = 'running'",
}

// Filter chooses jobs.
type Filter struct {
	form.Decoded
	page.Query
	Status string `json:"status" validate:"omitempty,oneof=waiting running retrying failed"`
	Tenant string `json:"tenant" validate:"max=255"`
	Kind   string `json:"kind" validate:"max=255"`
	IDs    []int64
}

func (f Filter) where(ctx context.Context, q pg.Querier) (page.Where, error) {
	if err := form.Check(&f).Err(); err != nil {
		return page.Where{}, err
	}
	where := page.Where{}.And(isModuleJob).And(withStatus[f.Status])
	if f.Kind != "" && !strings.ContainsAny(f.Kind, ".:") {
		return where, fault.Field("kind", "The kind field must start with the module's name, as in billing."+f.Kind+".")
	}
	if f.Kind != "" {
		where = where.And("metadata @> jsonb_build_object('kind', ?::text)", f.Kind)
	}
	if f.IDs != nil {
		where = where.And("id = ANY (?::bigint[])", f.IDs)
	}
	if f.Tenant == "" {
		return where, nil
	}
	key, err := tenant.KeyOf(ctx, q, f.Tenant)
	return where.And("metadata @> jsonb_build_object('tenant', ?::bigint)", key), err
}

// List returns a page of jobs, newest first.
func List(ctx context.Context, q pg.Querier, f Filter) ([]Info, page.Meta, error) {
	where, err := f.where(ctx, q)
	if err != nil {
		return nil, page.Meta{}, err
	}
	return page.List[Info]{
		Table: "central.river_job", As: "j", Where: where, Columns: infoColumns, Replan: true,
		Order: page.Order{Columns: []string{"j.id"}, Descending: true}, Key: func(j *Info) []any { return []any{&j.ID} },
	}.Read(ctx, q, f.Query)
}

// Retry has jobs run now, with all their tries again. It returns how many.
func Retry(ctx context.Context, db *pgxpool.Pool, by audit.Actor, f Filter) (int64, error) {
	return change(ctx, db, by, f, "jobs.retried", `UPDATE central.river_job SET state = 'available', queue = `+ownQueue+`,
		scheduled_at = now(), finalized_at = NULL, attempt = 0, unique_key = NULL, metadata = metadata - 'lost'`)
}

// Cancel deletes jobs, and returns how many.
func Cancel(ctx context.Context, db *pgxpool.Pool, by audit.Actor, f Filter) (int64, error) {
	return change(ctx, db, by, f, "jobs.cancelled", "DELETE FROM central.river_job")
}

// change leaves running jobs alone. If jobs are named by id, it changes all of them or none.
func change(ctx context.Context, db *pgxpool.Pool, by audit.Actor, f Filter, action, statement string) (changed int64, _ error) {
	err := pg.InTx(ctx, db, func(tx pgx.Tx) error {
		where, err := f.where(ctx, tx)
		if err != nil {
			return err
		}
		conditions, args := where.SQL()
		for _, id := range f.IDs {
			running, err := pg.Value[bool](ctx, tx, "SELECT state = 'running' FROM central.river_job WHERE id = $1 AND "+isModuleJob+" AND "+withStatus[""]+" FOR UPDATE", id)
			if err != nil {
				return pg.IfNoRows(err, fault.New(fault.NotFound, "Job not found: it may have succeeded"))
			}
			if running {
				return fault.New(fault.Conflict, "Job %d is running", id)
			}
		}
		tag, err := tx.Exec(ctx, statement+" WHERE state <> 'running' AND "+conditions, args...)
		if changed = tag.RowsAffected(); err != nil || changed == 0 {
			return err
		}
		return audit.Record(ctx, tx, by, audit.Event{Action: action, Details: audit.Details{
			"jobs": changed, "ids": f.IDs, "status": f.Status, "tenant": f.Tenant, "kind": f.Kind,
		}})
	})
	return changed, err
}

// Counts are for metrics and doctor.
type Counts struct {
	Due, Failed int
	// Unknown are the kinds of waiting job that this binary cannot run.
	Unknown []string
}

// Count reads all jobs that are due or have failed.
func (ks *Kinds) Count(ctx context.Context, q pg.Querier) (Counts, error) {
	return pg.One[Counts](ctx, q, `SELECT count(*) FILTER (WHERE state = 'available'), count(*) FILTER (WHERE `+isFailed+`),
			array_agg(DISTINCT metadata ->> 'kind') FILTER (WHERE state = 'available' AND metadata ->> 'kind' <> ALL ($1))
		FROM central.river_job WHERE state IN ('available', 'discarded', 'cancelled') AND `+isModuleJob, ks.names())
}
