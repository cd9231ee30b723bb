package doctor

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/allot/allot/internal/central/tenant"
	"github.com/allot/allot/internal/tenancy/schema"
	"github.com/allot/allot/internal/tenancy/schema/shape"
)

func (e *exam) migrations(ctx context.Context) (Finding, error) {
	fleet, err := tenant.FleetStatus(ctx, e.DB, e.Schemas.Latest())
	if err != nil {
		return Finding{}, err
	}
	if fleet.Current < fleet.Total {
		return found(Failed, "tenants behind: %d, failed: %d", fleet.Behind, fleet.Failed).
			mend("See `allot migrate status`, and run `allot migrate`."), nil
	}
	changed, err := e.Schemas.ChangedFiles(ctx)
	if len(changed) == 0 {
		return found(OK, "tenants up to date: %d", fleet.Total), err
	}
	f := found(Warning, "applied files that have changed: %d", len(changed)).mend("See `allot migrate drift`.")
	for _, change := range changed {
		if f.Items = append(f.Items, change.Module+"/"+change.File+" "+change.Problem); change.Late {
			f.Status = Failed
		}
	}
	return f, err
}

func (e *exam) files(ctx context.Context) (Finding, error) {
	items, err := e.Schemas.Excused(ctx)
	for _, file := range e.Schemas.PassedOver() {
		items = append(items, file+": only the .sql files in a module's own folder run")
	}
	if len(items) > 0 {
		return found(Warning, "places in migration files that do not do what they seem to: %d", len(items)).in(items).
			mend("Correct each file. After editing one that has been applied, run `allot migrate drift --accept-files`."), err
	}
	return found(OK, "each runs, and stays inside the tenant's schema"), err
}

// strayTables only mentions a table that no file creates, since it may be the application's own.
func (e *exam) strayTables(ctx context.Context) (Finding, error) {
	strays, err := e.Schemas.Strays(ctx)
	var escaped, others []string
	for _, stray := range strays {
		if stray.FromFile {
			escaped = append(escaped, stray.Name)
		} else {
			others = append(others, stray.Name)
		}
	}
	switch {
	case escaped != nil:
		return found(Warning, "tables that a migration file made outside the tenants' schemas, and that all tenants share: %d", len(escaped)).
			in(escaped).mend("Create each in a new file that names no schema, copy every tenant's rows into its own, and drop the shared one."), err
	case others != nil:
		return found(OK, "none comes from a migration file, but these belong to no tenant").in(others), err
	}
	return found(OK, "none"), err
}

// skippedChanges compares every schema, but only while there are files that were applied without today's corrections.
func (e *exam) skippedChanges(ctx context.Context) (Finding, error) {
	doubted, err := e.Schemas.Doubted(ctx)
	if err != nil || len(doubted) == 0 {
		return found(OK, "none"), err
	}
	targets, err := tenant.Targets(ctx, e.DB)
	if err != nil {
		return Finding{}, err
	}
	set, end := e.Progress("Comparing")
	defer end()
	drifted, err := e.Schemas.Drift(ctx, targets, schema.DefaultWorkers, set)
	var items []string
	for _, t := range drifted {
		var wrong []string
		for _, d := range slices.DeleteFunc(t.Differences, func(d shape.Difference) bool { return d.Change == shape.Extra }) {
			wrong = append(wrong, fmt.Sprintf("%s %s %s", d.Change, d.Kind, d.Name))
		}
		if detail := cmp.Or(t.Problem, strings.Join(wrong, ", ")); detail != "" {
			items = append(items, t.Tenant+": "+detail)
		}
	}
	if items != nil {
		return found(Failed, "tenants that lack what %s should have made: %d", strings.Join(doubted, ", "), len(items)).in(items).
			mend("`allot migrate drift` prints the SQL that mends them, and runs it with --fix."), err
	}
	return found(OK, "every tenant has what its files make"), err
}
