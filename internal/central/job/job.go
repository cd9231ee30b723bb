// Package job holds the modules' background jobs, which are rows of River's.
//
// River works a queue in order, so one tenant's backlog would hold up all others. Each tenant therefore has a queue of its
// own that nobody works. River keeps its delayed jobs and its retries there. A replica's dispatcher goes round the tenants,
// and moves a few due jobs of each into the replica's own queue, from which River runs them.
package job

import (
	"context"
	"encoding/json"
	"fmt"
	"reflect"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/pkg/tracing"
	"github.com/allot/allot/internal/tenancy/scope"
	"github.com/allot/allot/tenancy"
)

const (
	// riverKind is that of all modules' jobs. Their own is in the label.
	riverKind = "module_job"
	// A tenant's queue is tenantQueue and its key, which is 0 for a global job.
	tenantQueue  = "tenant_"
	replicaQueue = "replica_"

	// These conditions on a queue's name use River's index, in any collation.
	inTenantsQueues  = "queue > 'tenant' AND queue < 'tenanu'"
	inReplicasQueues = "queue > 'replica' AND queue < 'replicb'"
	ownQueue         = "'" + tenantQueue + "' || (metadata ->> 'tenant')"
	isModuleJob      = "kind = '" + riverKind + "'"

	largestArgs = 64 << 10
)

// label is a job's metadata.
type label struct {
	Kind   string `json:"kind"`
	Tenant int64  `json:"tenant"`
	Trace  string `json:"trace,omitempty"`
}

// insertion returns the statement that queues a job. It is plain SQL, since River's own call needs a transaction of pgx's.
func (k *kind) insertion(ctx context.Context, tenantKey int64, job any, at time.Time) (string, []any, error) {
	args, err := json.Marshal(job)
	if err != nil {
		return "", nil, fmt.Errorf("job %s: %w", k.name, err)
	}
	if len(args) > largestArgs {
		return "", nil, fmt.Errorf("job %s: its arguments have %d bytes, and may have %d: store them in a row, and pass its id", k.name, len(args), largestArgs)
	}
	metadata, _ := json.Marshal(label{k.name, tenantKey, tracing.Parent(ctx)}) // Text and a number.
	return `INSERT INTO central.river_job (kind, queue, args, metadata, max_attempts, scheduled_at, state)
		SELECT '` + riverKind + `', $1, $2::jsonb, $3::jsonb, $4::smallint, greatest(at, now()),
			CASE WHEN at > now() THEN 'scheduled' ELSE 'available' END::central.river_job_state
		FROM (SELECT $5::timestamptz) given (at)`,
		[]any{tenantQueue + strconv.FormatInt(tenantKey, 10), string(args), string(metadata), k.Attempts, at}, nil
}

// Enqueue queues a job through a handle, whose tenantKey is 0 if it is that of the shared tables.
func (ks *Kinds) Enqueue(q scope.Central, tenantKey int64, job tenancy.Job, at time.Time) error {
	k := ks.byType[structOf(job)]
	switch {
	case k == nil:
		return fmt.Errorf("no module lists the type %T among its Jobs", job)
	case reflect.TypeOf(job).Kind() == reflect.Pointer && reflect.ValueOf(job).IsNil():
		return fmt.Errorf("job %s is nil", k.name)
	case k.unstored(job) != "":
		return fmt.Errorf("job %s: its field %s would be lost, since only exported fields are stored", k.name, k.unstored(job))
	case k.Global:
		tenantKey = 0
	case tenantKey == 0:
		return fmt.Errorf("job %s is not Global, so queue it through a tenant's database", k.name)
	}
	query, args, err := k.insertion(q.Context(), tenantKey, job, at)
	if err != nil {
		return err
	}
	return q.Exec(query, args...)
}

// Forget deletes the jobs of a tenant that has been purged, whatever their state. It must not be part of a longer
// transaction: River waits for a locked row, and all tenants' jobs with it.
func Forget(ctx context.Context, db *pgxpool.Pool, tenantKey int64) error {
	return deleteInBatches(ctx, db, "metadata @> jsonb_build_object('tenant', $1::bigint)", tenantKey)
}

// Sweep deletes the jobs that a killed purge has left.
func Sweep(ctx context.Context, db *pgxpool.Pool) error {
	return deleteInBatches(ctx, db, isModuleJob+` AND metadata ->> 'tenant' <> '0'
		AND NOT EXISTS (SELECT FROM central.tenants WHERE key = (metadata ->> 'tenant')::bigint)`)
}

func deleteInBatches(ctx context.Context, db *pgxpool.Pool, condition string, args ...any) error {
	for {
		tag, err := db.Exec(ctx, "DELETE FROM central.river_job WHERE id = ANY (ARRAY(SELECT id FROM central.river_job WHERE "+condition+" LIMIT 5000))", args...)
		if err != nil || tag.RowsAffected() == 0 {
			return err
		}
	}
}

// ForgetAll deletes the jobs of a copy of the installation, which must not do the original's work again.
func ForgetAll(ctx context.Context, q pg.Querier) error {
	_, err := q.Exec(ctx, "DELETE FROM central.river_job WHERE "+isModuleJob)
	return err
}
