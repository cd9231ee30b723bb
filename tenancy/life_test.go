package tenancy_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/allot/allot/central"
	"github.com/allot/allot/central/apptest"
	"github.com/allot/allot/pkg/fault"
	"github.com/allot/allot/tenancy"
)

func TestASeedIsAllOrNothingWithItsTenant(t *testing.T) {
	t.Parallel()
	m := withJobs(writeKind)
	m.Seed = func(_ context.Context, made tenancy.Tenant, db *gorm.DB) error {
		members, err := tenancy.Members(db, 0, 10)
		require.NoError(t, err)
		require.NoError(t, db.Transaction(func(tx *gorm.DB) error { return tx.Table("notes").Create(obj{"text": members[0].Email}).Error }))
		require.NoError(t, errors.Join(tenancy.Enqueue(db, write{"later"}), db.Exec("SET work_mem = '77MB'").Error,
			tenancy.SendMail(db, tenancy.Mail{To: "sales@example.com", Subject: made.ID, Text: "A new one"})))
		switch made.ID {
		case "refused":
			return fault.Field("company_name", "We do not serve this company.")
		case "panics":
			panic("a seed's panic")
		case "commits":
			return errors.Join(db.Exec("COMMIT").Error, db.Commit().Error)
		case "swallows":
			db.Exec("SELECT 1/0")
		case "reaches":
			return db.Exec("SELECT FROM central.users").Error
		}
		return nil
	}
	s := newSite(t, m, func(cfg *central.Config) { cfg.SpareSchemas, cfg.PoolSize = 1, 1 })

	for id, status := range map[string]int{"refused": 422, "panics": 500, "commits": 500, "swallows": 500, "reaches": 500} {
		s.Guest().Post("/tenants", obj{
			"company_name": id, "domain": id, "admin_name": "Owner", "admin_email": "owner@example.com",
			"admin_password": apptest.Password, "admin_password_confirmation": apptest.Password,
		}).Expect(status)
	}
	assert.Equal(t, "0", s.ask("SELECT (SELECT count(*) FROM central.tenants) + (SELECT count(*) FROM central.users)"))
	assert.Empty(t, s.jobs(""))

	s.Register("acme")
	s.create("other")
	require.NoError(t, s.RunJobs(0))
	assert.Len(t, s.Mails("sales@example.com"), 2)
	for _, id := range []string{"acme", "other"} {
		assert.Equal(t, []string{"owner@" + id + ".example.com", "later"}, s.notes(id))
		s.in(id, func(db *gorm.DB) error { return db.Table("notes").Where("id = 1").Take(&obj{}).Error })
	}
	assert.Equal(t, "true", s.ask("SELECT current_user = session_user AND current_setting('work_mem') <> '77MB'"))
}

func TestAKeyOutlivesARenameAndIsNeverAnothers(t *testing.T) {
	t.Parallel()
	s := newSite(t, tenancy.Module{})
	first := s.create("beta")
	s.rename("beta", "gamma")
	second := s.create("beta")

	s.in(first.Key, func(db *gorm.DB) error { return addNote(db, "paid") })
	assert.Equal(t, [][]string{{"paid"}, {}}, [][]string{s.notes("gamma"), s.notes("beta")})

	require.NoError(t, s.SuspendTenant(t.Context(), first.Key))
	found, err := s.FindTenant(t.Context(), first.Key)
	require.NoError(t, err)
	assert.Equal(t, tenancy.Tenant{ID: "gamma", Key: first.Key, Name: "beta", Schema: first.Schema, Suspended: true}, found)
	assert.True(t, fault.Is(s.try(first.Key, nil), fault.Forbidden))

	require.NoError(t, s.inner.Tenants.Swap(t.Context(), operator, "beta", "gamma"))
	require.NoError(t, s.ResumeTenant(t.Context(), second.Key))
	assert.Equal(t, []string{"paid"}, s.notes(second.Key))

	s.Purge("gamma")
	s.create("gamma")
	for _, name := range []string{first.Key, "", "org_", "no such"} {
		_, err = s.FindTenant(t.Context(), name)
		assert.True(t, fault.Is(err, fault.NotFound), name)
		assert.True(t, fault.Is(s.SuspendTenant(t.Context(), name), fault.NotFound), name)
	}
	_, err = s.CreateTenant(t.Context(), tenancy.NewTenant{ID: "beta"})
	assert.EqualError(t, err, "The id has already been taken. The name field is required. The owner email field is required. The owner name field is required.")
}

func TestTheHookAfterAPurgeIsRetriedUntilItSucceeds(t *testing.T) {
	t.Parallel()
	var calls []tenancy.Tenant
	s := newSite(t, tenancy.Module{AfterPurge: func(ctx context.Context, gone tenancy.Tenant) error {
		if calls = append(calls, gone); len(calls) <= 30 {
			return errors.New("the bucket is down")
		}
		_, err := tenancy.AppOf(ctx).FindTenant(ctx, gone.Key)
		assert.True(t, fault.Is(err, fault.NotFound))
		return nil
	}})
	s.create("moved")
	_, err := s.inner.Tenants.PurgeWithoutHooks(t.Context(), operator, "moved")
	require.NoError(t, err)
	made := s.create("acme")
	s.Purge("acme")

	for range 30 {
		require.ErrorContains(t, s.RunJobs(2*time.Hour), "the bucket is down")
	}
	require.NoError(t, s.RunJobs(2*time.Hour))
	require.NoError(t, s.RunJobs(2*time.Hour))
	require.Len(t, calls, 31)
	assert.Equal(t, made, calls[30])
}

func TestTheStartHookSeesTheMigratedInstallationAndCanStopStartUp(t *testing.T) {
	t.Parallel()
	cfg := newConfig(t)
	var ended <-chan struct{}
	app, err := central.Open(t.Context(), cfg, complete(tenancy.Module{
		SharedMigrations: sqlFiles("CREATE TABLE starts (n int)"),
		OnStart: func(ctx context.Context, app tenancy.App) error {
			ended = ctx.Done()
			return app.Shared(ctx).Exec("INSERT INTO starts VALUES (1)").Error
		},
	}))
	require.NoError(t, err)
	require.NoError(t, app.Close())
	<-ended

	_, err = central.Open(t.Context(), cfg, complete(tenancy.Module{OnStart: func(context.Context, tenancy.App) error { return errors.New("no licence") }}))
	assert.EqualError(t, err, "module desk: OnStart: no licence")
}

func TestGORMsSettingsReachEveryKindOfHandle(t *testing.T) {
	t.Parallel()
	seen := 0
	m := withJobs(writeKind)
	m.Seed = func(_ context.Context, _ tenancy.Tenant, db *gorm.DB) error { return addNote(db, "seeded") }
	m.GORM = func(db *gorm.DB) error {
		assert.Error(t, db.Exec("SELECT 1").Error, "it has no tenant")
		db.TranslateError = true
		return db.Callback().Raw().Before("gorm:raw").Register("count", func(*gorm.DB) { seen++ })
	}
	s := newSite(t, m)
	s.create("acme")
	s.enqueue("acme", write{"run"})
	require.NoError(t, s.RunJobs(0))
	assert.ErrorIs(t, s.try("acme", func(db *gorm.DB) error { return db.Exec("INSERT INTO notes VALUES (1, '')").Error }), gorm.ErrDuplicatedKey)
	assert.Equal(t, 3, seen)
}
