package doctor

import (
	"context"

	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/tenancy/schema"
)

const runFix = "Run `allot doctor --fix`."

func (e *exam) schemaChecks() []check {
	checks := []check{
		{"missing schemas", e.missingSchemas}, {"orphan schemas", e.orphanSchemas}, {"unclaimed schemas", e.unclaimedSchemas},
		{"roles", e.roles}, {"role admin", e.roleAdmin}, {"foreign roles", e.foreignRoles},
		{"orphan roles", e.orphanRoles}, {"versions", e.versions}, {"migrations", e.migrations},
		{"files", e.files}, {"stray tables", e.strayTables}, {"shared tables", e.sharedTables}, {"skipped changes", e.skippedChanges},
	}
	if e.Schemas.Citus() {
		checks = append(checks, check{"citus", e.citus}, check{"placement", e.placement})
	}
	return checks
}

func (e *exam) missingSchemas(ctx context.Context) (Finding, error) {
	missing, err := pg.Column[string](ctx, e.DB, `SELECT format('%s (%s)', id, schema) FROM central.tenants
		WHERE NOT EXISTS (SELECT FROM pg_namespace WHERE nspname = schema) ORDER BY id`)
	if len(missing) > 0 {
		return found(Failed, "tenants whose schema does not exist: %d", len(missing)).in(missing).
			mend("Restore each schema from a backup and run `allot doctor --fix`, or give it up with `allot tenant purge ID`."), err
	}
	return found(OK, "every tenant has its schema"), err
}

// orphanSchemas are never dropped here: one may hold the only copy of a tenant that a restore of central has forgotten.
func (e *exam) orphanSchemas(ctx context.Context) (Finding, error) {
	orphans, err := pg.Column[string](ctx, e.DB, `SELECT nspname::text FROM pg_namespace
		WHERE starts_with(nspname, $1) AND NOT EXISTS (SELECT FROM central.schemas WHERE name = nspname) ORDER BY 1`, schema.Prefix)
	if len(orphans) > 0 {
		return found(Warning, "schemas that Allot has no record of: %d", len(orphans)).in(orphans).
			mend("Save what you need from each, then DROP SCHEMA %s CASCADE, and likewise any others.", orphans[0]), err
	}
	return found(OK, "none"), err
}

// unclaimedSchemas finds what a kill left, and spares that a restore left out, which a sign-up must not be given.
func (e *exam) unclaimedSchemas(ctx context.Context) (Finding, error) {
	hollow, err := pg.Column[string](ctx, e.DB, `SELECT name FROM central.schemas
		WHERE state = 'spare' AND NOT EXISTS (SELECT FROM pg_namespace WHERE nspname = name) ORDER BY 1`)
	if err != nil {
		return Finding{}, err
	}
	idle, err := e.Schemas.Sweepable(ctx)
	switch {
	case err != nil || len(hollow)+len(idle) == 0:
		return found(OK, "none is left over"), err
	case !e.Fix && len(hollow) > 0:
		return found(Failed, "spares that are on record but do not exist: %d", len(hollow)).in(hollow).mend(runFix), nil
	case !e.Fix:
		return found(Warning, "unfinished, outdated or surplus: %d", len(idle)).in(idle).mend("%s A running server drops them too.", runFix), nil
	}
	for _, name := range hollow {
		if err := e.Schemas.Drop(ctx, name, nil); err != nil {
			return Finding{}, err
		}
	}
	swept, err := e.Schemas.Sweep(ctx)
	return found(Fixed, "dropped: %d", len(hollow)+swept), err
}

// describe names schemas by their tenants, in the same order.
func (e *exam) describe(ctx context.Context, names []string) ([]string, error) {
	return pg.Column[string](ctx, e.DB, `SELECT format('%s (%s)', coalesce(t.id, 'unclaimed'), given.name)
		FROM unnest($1::text[]) WITH ORDINALITY given (name, place) LEFT JOIN central.tenants t ON t.schema = given.name
		ORDER BY place`, names)
}

func (e *exam) versions(ctx context.Context) (Finding, error) {
	set, end := e.Progress("Reading versions")
	defer end()
	stale, err := e.Schemas.StaleVersions(ctx, e.Fix, set)
	if err != nil || len(stale) == 0 {
		return found(OK, "each schema agrees with the central copy"), err
	}
	items, err := e.describe(ctx, stale)
	if e.Fix {
		return found(Fixed, "central copies corrected: %d", len(stale)).in(items), err
	}
	return found(Failed, "schemas that disagree with the central copy: %d", len(stale)).in(items).mend(runFix), err
}
