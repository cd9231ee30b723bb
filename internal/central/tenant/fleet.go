package tenant

import (
	"context"

	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/pkg/utc"
	"github.com/allot/allot/internal/tenancy/schema"
)

// Fleet is how far the tenants' migrations have come. Each tenant is current, behind or failed.
type Fleet struct {
	Latest  schema.Versions `json:"latest"`
	Total   int             `json:"total"`
	Current int             `json:"current"`
	Behind  int             `json:"behind"`
	Failed  int             `json:"failed"`
	Groups  []Group         `json:"groups"`
	// Failures are the first hundred, by tenant.
	Failures []Failure `json:"failures"`
}

// Group is the tenants that are at the same versions and in the same state.
type Group struct {
	Versions schema.Versions `json:"versions"`
	State    string          `json:"state"`
	Tenants  int             `json:"tenants"`
}

// Failure is the migration that a tenant is stuck at.
type Failure struct {
	Tenant   string   `json:"tenant"`
	Module   string   `json:"module"`
	File     string   `json:"file"`
	Line     int      `json:"line"`
	Message  string   `json:"message"`
	FailedAt utc.Time `json:"failed_at"`
}

// FleetStatus reads the central copy of the versions, and so touches no tenant's schema.
func FleetStatus(ctx context.Context, q pg.Querier, latest schema.Versions) (Fleet, error) {
	groups, err := pg.All[Group](ctx, q, `
		SELECT versions, CASE WHEN failure IS NULL THEN 'current' ELSE 'failed' END, count(*)
		FROM central.schemas WHERE state = 'claimed' GROUP BY 1, 2 ORDER BY 1 DESC, 2`)
	if err != nil {
		return Fleet{}, err
	}
	f := Fleet{Latest: latest, Groups: groups, Failures: []Failure{}}
	for i, g := range groups {
		f.Total += g.Tenants
		switch {
		case g.State == "failed":
			f.Failed += g.Tenants
		case g.Versions.Behind(latest):
			groups[i].State = "behind"
			f.Behind += g.Tenants
		default:
			f.Current += g.Tenants
		}
	}
	if f.Failed > 0 {
		f.Failures, err = pg.All[Failure](ctx, q, `
			SELECT t.id, coalesce(f.module, ''), coalesce(f.file, ''), coalesce(f.line, 0), f.message, f.failed_at
			FROM central.tenants t JOIN central.schemas s ON s.name = t.schema,
				jsonb_to_record(s.failure) AS f(module text, file text, line int, message text, failed_at timestamptz)
			WHERE s.failure IS NOT NULL ORDER BY t.id LIMIT 100`)
	}
	return f, err
}
