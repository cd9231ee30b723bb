package apptest

import (
	"errors"
	"time"

	"github.com/allot/allot/internal/central/audit"
	"github.com/allot/allot/internal/wiring/platform"
)

// RunJobs runs the jobs that are due, one by one, and those that they queue, until none is left. It returns the errors of
// those that failed, which are then due again after their backoff.
//
// It first acts as if the given time had passed: delays and backoffs are that much shorter, and each schedule that would have
// come up does so once. The clock itself does not move.
func (a *App) RunJobs(passed time.Duration) error {
	a.t.Helper()
	failures, err := platform.Of(a.App.App).Jobs.Drain(a.t.Context(), passed)
	if err != nil {
		a.t.Fatalf("run jobs: %v", err)
	}
	return errors.Join(failures...)
}

// Purge does what `allot tenant purge` does. RunJobs then runs the modules' AfterPurge.
func (a *App) Purge(tenant string) {
	a.t.Helper()
	if _, err := platform.Of(a.App.App).Tenants.Purge(a.t.Context(), audit.Actor{Type: audit.ByOperator, Name: "test"}, tenant); err != nil {
		a.t.Fatalf("purge %s: %v", tenant, err)
	}
}
