package job

import (
	"context"
	"math"
	"time"

	"gorm.io/gorm"

	"github.com/allot/allot/internal/central/tenant"
	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/tenancy"
)

// afterPurge is the job that runs a module's hook.
type afterPurge struct {
	ID     string `json:"id"`
	Key    string `json:"purged_key"`
	Name   string `json:"name"`
	Schema string `json:"schema"`

	hook func(context.Context, tenancy.Tenant) error
}

func (j afterPurge) Run(ctx context.Context, _ tenancy.Tenant, _ *gorm.DB) error {
	return j.hook(ctx, tenancy.Tenant{ID: j.ID, Key: j.Key, Name: j.Name, Schema: j.Schema})
}

// afterPurgeKind has tries for more than three years, and a name that no module's own job can have.
func afterPurgeKind(m tenancy.Module) *kind {
	return &kind{name: m.Name + ":after_purge", JobKind: tenancy.JobKind{
		Job: afterPurge{hook: m.AfterPurge}, Attempts: math.MaxInt16, Timeout: 10 * time.Minute, Global: true,
	}}
}

// QueueAfterPurge queues each module's hook, in the transaction of the purge. It gives the tenant's running jobs time to be
// ended, so that they do not put back what the hook removes.
func (ks *Kinds) QueueAfterPurge(ctx context.Context, q pg.Querier, t tenant.Tenant) error {
	if len(ks.afterPurge) == 0 {
		return nil
	}
	at, err := pg.Value[time.Time](ctx, q, `SELECT CASE WHEN EXISTS (SELECT FROM central.river_job WHERE state = 'running'
		AND metadata @> jsonb_build_object('tenant', $1::bigint)) THEN clock_timestamp() + $2::interval ELSE now() END`, t.Key, lostAfter)
	if err != nil {
		return err
	}
	for _, k := range ks.afterPurge {
		query, args, err := k.insertion(ctx, 0, afterPurge{ID: t.ID, Key: t.StableKey, Name: t.Name, Schema: t.Schema}, at)
		if err == nil {
			_, err = q.Exec(ctx, query, args...)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// AwaitsHook reports whether a hook has yet to clean up after the tenant that had a key.
func AwaitsHook(ctx context.Context, q pg.Querier, stableKey string) (bool, error) {
	return pg.Value[bool](ctx, q, `SELECT EXISTS (SELECT FROM central.river_job
		WHERE args @> jsonb_build_object('purged_key', $1::text) AND state <> 'completed')`, stableKey)
}
