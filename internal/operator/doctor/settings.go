package doctor

import "context"

func (e *exam) settings(ctx context.Context) (Finding, error) {
	if err := e.CheckTenantURL(ctx); err != nil {
		return found(Failed, "%v", err).mend("Point it at the same database as the same user, or remove it."), nil
	}
	if warnings := e.Config.Warnings(); len(warnings) > 0 {
		return found(Warning, "not everything is read as it was written").in(warnings).mend("Correct what is named above."), nil
	}
	return found(OK, "read as written"), nil
}
