package doctor

import "context"

func (e *exam) settings(context.Context) (Finding, error) {
	if warnings := e.Config.Warnings(); len(warnings) > 0 {
		return found(Warning, "not everything is read as it was written").in(warnings).mend("Correct what is named above."), nil
	}
	return found(OK, "read as written"), nil
}
