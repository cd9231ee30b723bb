package tenancy_test

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/allot/allot/central"
	"github.com/allot/allot/internal/central/job"
	"github.com/allot/allot/tenancy"
)

// These tests have real workers, where the others call RunJobs.
func working(cfg *central.Config) { cfg.JobWorkers = 4 }

func (s *site) awaitNotes(id string, n int) {
	s.t.Helper()
	eventually(s.t, fmt.Sprint(id, " has ", n, " notes"), func() bool { return len(s.notes(id)) >= n })
}

func TestIsolationHoldsForJobsOnTwoReplicasThroughARename(t *testing.T) {
	t.Parallel()
	m := withJobs(writeKind)
	s := newSite(t, m)
	ids := []string{"red", "green", "blue", "beta"}
	s.create(ids...)
	for range 40 {
		for _, id := range ids {
			s.enqueue(id, write{id})
		}
	}
	s.rename("beta", "gamma")
	s.create("beta")

	cfg := s.Config
	working(&cfg)
	openSite(t, cfg, m)
	openSite(t, cfg, m)
	eventually(t, "all have run", func() bool { return len(s.jobs("")) == 0 })

	for id, mark := range map[string]string{"red": "red", "green": "green", "blue": "blue", "gamma": "beta"} {
		notes := s.notes(id)
		assert.Len(t, notes, 40)
		assert.Subset(t, []string{mark}, notes)
	}
	assert.Empty(t, s.notes("beta"))
}

func TestJobsWaitWhileTheirTenantIsClosedOrBehindAndGoWithIt(t *testing.T) {
	t.Parallel()
	old := newSite(t, withJobs(writeKind))
	ids := []string{"suspended", "deleted", "behind", "purged", "open"}
	old.create(ids...)
	for _, id := range ids {
		old.enqueue(id, write{id})
	}
	require.NoError(t, old.SuspendTenant(t.Context(), "suspended"))
	_, err := old.inner.Tenants.Delete(t.Context(), operator, "deleted")
	require.NoError(t, err)
	old.Purge("purged")
	const setVersion = `UPDATE central.schemas SET versions = versions || $1::text::jsonb WHERE name = (SELECT schema FROM central.tenants WHERE id = 'behind')`
	old.exec(setVersion, `{"desk": 0}`)

	cfg := old.Config
	cfg.JobWorkers, cfg.NoMigrate = 4, true
	s := openSite(t, cfg, withJobs(writeKind))
	s.awaitNotes("open", 1)
	s.enqueue("open", write{"again"})
	s.awaitNotes("open", 2)
	assert.Len(t, s.jobs("waiting"), 3)

	require.NoError(t, s.ResumeTenant(t.Context(), "suspended"))
	_, err = s.inner.Tenants.Restore(t.Context(), operator, "deleted")
	require.NoError(t, err)
	s.exec(setVersion, `{"desk": 1}`)
	for _, id := range ids[:3] {
		s.awaitNotes(id, 1)
	}
}

func TestOneTenantsBacklogHoldsUpNeitherAnothersJobNorMail(t *testing.T) {
	t.Parallel()
	var running atomic.Int64
	release := make(chan struct{})
	defer close(release)
	s := newSite(t, withJobs(writeKind, tenancy.JobKind{Name: "call", Timeout: time.Hour, Job: call{
		do: func(context.Context, call, tenancy.Tenant, *gorm.DB) error {
			running.Add(1)
			<-release
			return nil
		},
	}}), working)
	s.create("busy", "quiet")
	s.enqueue("busy", call{})
	s.exec(`INSERT INTO central.river_job (kind, queue, args, metadata, max_attempts) SELECT kind, 'tenant_' || (metadata ->> 'tenant'), args, metadata, 1
		FROM central.river_job, generate_series(2, 100000) WHERE kind = 'module_job'`)
	eventually(t, "the backlog has begun", func() bool { return running.Load() > 0 })

	s.enqueue("quiet", write{"through"})
	s.awaitNotes("quiet", 1)
	s.in("quiet", func(db *gorm.DB) error {
		return tenancy.SendMail(db, tenancy.Mail{To: "pat@example.com", Subject: "Through", Text: "Hello"})
	})
	s.Mail("pat@example.com", "Through")
	assert.EqualValues(t, 1, running.Load(), "a tenant has a quarter of the workers")

	s.Purge("busy")
	assert.Equal(t, "0", s.ask("SELECT count(*) FROM central.river_job WHERE metadata ->> 'kind' = 'desk.call'"))
}

func TestAPurgeThatWaitsLocksNoJobAndThenEndsThoseThatRun(t *testing.T) {
	t.Parallel()
	started, ended := make(chan struct{}), make(chan struct{})
	m := withJobs(writeKind, tenancy.JobKind{Name: "call", Timeout: time.Hour, Job: call{do: func(ctx context.Context, _ call, _ tenancy.Tenant, _ *gorm.DB) error {
		close(started)
		<-ctx.Done()
		close(ended)
		return ctx.Err()
	}}})
	m.AfterPurge = func(context.Context, tenancy.Tenant) error { return nil }
	s := newSite(t, m, working)
	s.create("acme")
	s.enqueue("acme", call{})
	<-started
	var purge sync.WaitGroup
	s.in("acme", func(db *gorm.DB) error {
		require.NoError(t, tenancy.EnqueueAt(db, write{}, time.Now().Add(time.Hour)))
		tx := db.Begin()
		require.NoError(t, addNote(tx, "this holds the table"))
		purge.Go(func() { s.Purge("acme") })
		eventually(t, "the purge waits", func() bool {
			return s.ask("SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND query LIKE 'DROP SCHEMA%'") != "0"
		})
		assert.Equal(t, "1", s.ask("SELECT count(*) FROM (SELECT FROM central.river_job WHERE state = 'scheduled' AND kind = 'module_job' FOR UPDATE SKIP LOCKED) free"))
		return tx.Rollback().Error
	})
	purge.Wait()
	assert.Equal(t, "true", s.ask("SELECT scheduled_at > created_at + '10s' FROM central.river_job WHERE kind = 'module_job'"), "only the hook is left, and waits")
	<-ended

	s.exec(`INSERT INTO central.river_job (kind, queue, args, metadata, max_attempts, state, finalized_at)
		VALUES ('module_job', 'tenant_99', '{}', '{"tenant": 99}', 1, 'discarded', now())`)
	require.NoError(t, s.inner.Sweep(t.Context()))
	assert.Empty(t, s.jobs("failed"), "what a killed purge leaves is swept")
}

func TestAWorkerRetriesGivesUpAndIsToldToTryAgain(t *testing.T) {
	t.Parallel()
	var mended atomic.Bool
	s := newSite(t, withJobs(tenancy.JobKind{Name: "call", Attempts: 2, Job: call{do: func(_ context.Context, j call, _ tenancy.Tenant, db *gorm.DB) error {
		switch {
		case mended.Load():
			return addNote(db, "done")
		case j.Tags["hopeless"] == 1:
			return fmt.Errorf("the card is gone: %w", tenancy.ErrNoRetry)
		}
		return errors.New("a NUL \x00 and a byte \xff")
	}}}), working)
	s.create("acme")
	s.enqueue("acme", call{})
	s.enqueue("acme", call{Tags: map[string]int{"hopeless": 1}})
	eventually(t, "both have failed", func() bool { return len(s.jobs("failed")) == 2 })
	failed := s.jobs("failed")
	assert.Equal(t, []any{1, "the card is gone: not tried again", 2, "a NUL  and a byte "}, []any{failed[0].Attempts, failed[0].Error, failed[1].Attempts, failed[1].Error})

	mended.Store(true)
	retried, err := job.Retry(t.Context(), s.inner.DB, operator, job.Filter{Status: "failed"})
	require.NoError(t, err)
	assert.EqualValues(t, 2, retried)
	s.awaitNotes("acme", 2)
}

func TestAJobThatRunsPastItsTimeoutIsEndedAndRolledBack(t *testing.T) {
	t.Parallel()
	s := newSite(t, withJobs(tenancy.JobKind{Name: "call", Timeout: 200 * time.Millisecond, Job: call{
		do: func(_ context.Context, _ call, _ tenancy.Tenant, db *gorm.DB) error {
			tx := db.Begin()
			return errors.Join(addNote(tx, "half"), tx.Exec("SELECT pg_sleep(600)").Error)
		},
	}}))
	s.create("acme")
	s.enqueue("acme", call{})
	require.ErrorContains(t, s.RunJobs(0), "ran past its timeout of 200ms")
	assert.Empty(t, s.notes("acme"))
}

func TestAStoppingServerHandsItsJobsBackUntried(t *testing.T) {
	t.Parallel()
	started := make(chan struct{})
	var once sync.Once
	m := withJobs(tenancy.JobKind{Name: "call", Attempts: 1, Timeout: time.Hour, Job: call{do: func(ctx context.Context, _ call, _ tenancy.Tenant, _ *gorm.DB) error {
		once.Do(func() { close(started) })
		<-ctx.Done()
		return ctx.Err()
	}}})
	s := newSite(t, m)
	s.create("acme")
	for range 3 {
		s.enqueue("acme", call{})
	}
	cfg := s.Config
	working(&cfg)
	replica, err := central.Open(t.Context(), cfg, complete(m))
	require.NoError(t, err)
	<-started
	require.NoError(t, replica.Close())

	assert.Len(t, s.jobs("waiting"), 3)
	assert.Equal(t, "3", s.ask("SELECT count(*) FROM central.river_job WHERE starts_with(queue, 'tenant_')"))
}

func TestTheJobsOfAKilledServerRunAgainUnlessTheyKeepKillingIt(t *testing.T) {
	t.Parallel()
	m := withJobs(tenancy.JobKind{Name: "write", Job: write{}, Attempts: 1})
	s := newSite(t, m)
	s.create("acme")
	for _, text := range []string{"running", "unfetched", "poison", "alive"} {
		s.enqueue("acme", write{text})
	}
	s.exec(`UPDATE central.river_job SET queue = 'replica_gone', attempted_at = now() + CASE text WHEN 'alive' THEN interval '1 day' ELSE '-1 hour' END,
		state = CASE text WHEN 'unfetched' THEN state ELSE 'running' END, attempt = (text <> 'unfetched')::int,
		metadata = metadata || jsonb_build_object('lost', CASE text WHEN 'poison' THEN 3 ELSE 0 END)
		FROM (VALUES ('running'), ('unfetched'), ('poison'), ('alive')) v (text) WHERE args ->> 'text' = text`)
	cfg := s.Config
	working(&cfg)
	openSite(t, cfg, m)

	eventually(t, "two have run", func() bool { return len(s.jobs("")) == 2 })
	assert.ElementsMatch(t, []string{"running", "unfetched"}, s.notes("acme"))
	assert.Contains(t, s.jobs("failed")[0].Error, "its server stopped")
	assert.Len(t, s.jobs("running"), 1)
}

func TestTwoReplicasStartAMissedScheduleOnce(t *testing.T) {
	t.Parallel()
	m := withJobs(tenancy.JobKind{Name: "write", Job: write{"leap"}, Cron: "0 0 29 2 *"})
	s := newSite(t, m)
	s.create("acme")
	s.exec("INSERT INTO central.schedules VALUES ('desk.write', '0 0 29 2 *', now() - interval '9 years')")
	cfg := s.Config
	working(&cfg)
	openSite(t, cfg, m)
	s.awaitNotes("acme", 1)
	openSite(t, cfg, m)
	s.enqueue("acme", write{"after"})
	s.awaitNotes("acme", 2)
	assert.Equal(t, []string{"leap", "after"}, s.notes("acme"))
	assert.Equal(t, "true", s.ask("SELECT due_at > now() FROM central.schedules"))
}

func TestAJobOfANewerBinaryWaitsForIt(t *testing.T) {
	t.Parallel()
	older := newSite(t, withJobs(writeKind), working)
	older.create("acme")
	cfg := older.Config
	cfg.JobWorkers = 0
	newer := openSite(t, cfg, withJobs(writeKind, tenancy.JobKind{Name: "call", Job: call{
		do: func(_ context.Context, _ call, _ tenancy.Tenant, db *gorm.DB) error { return addNote(db, "new") },
	}}))
	newer.enqueue("acme", call{})
	newer.enqueue("acme", write{"old"})
	older.awaitNotes("acme", 1)
	require.NoError(t, newer.RunJobs(0))
	assert.Equal(t, []string{"old", "new"}, older.notes("acme"))
}
