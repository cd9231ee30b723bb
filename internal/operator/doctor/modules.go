package doctor

import "context"

func (e *exam) jobs(ctx context.Context) (Finding, error) {
	counts, err := e.JobKinds.Count(ctx, e.DB)
	switch {
	case len(counts.Unknown) > 0:
		return found(Warning, "jobs wait that this binary cannot run").in(counts.Unknown).
			mend("Declare each kind again, or drop its jobs with `allot jobs cancel --status waiting --kind KIND`."), err
	case counts.Failed > 0:
		return found(Warning, "jobs that have failed: %d", counts.Failed).mend("See `allot jobs list --status failed`, and retry or cancel them."), err
	}
	return found(OK, "none has failed"), err
}

func (e *exam) sharedTables(ctx context.Context) (Finding, error) {
	pending, err := e.Schemas.SharedPending(ctx)
	if err != nil || len(pending) > 0 {
		return found(Failed, "files that are not applied: %d", len(pending)).in(pending).mend("Run `allot migrate`."), err
	}
	steps, err := e.Schemas.OpenShared(ctx, e.Fix)
	switch {
	case len(steps) == 0:
		return found(OK, "no file is pending, and tenants can read any that there are"), err
	case e.Fix:
		return found(Fixed, "opened the shared tables to the tenants").in(steps), err
	}
	return found(Failed, "tenants cannot read all shared tables without these").in(steps).mend(runFix), err
}
