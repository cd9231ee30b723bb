package tenancy_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/allot/allot/central"
	"github.com/allot/allot/tenancy"
)

const plansTable = `CREATE TYPE tier AS ENUM ('low', 'high');
	CREATE TABLE plans (id text PRIMARY KEY, tier tier NOT NULL); INSERT INTO plans VALUES ('free', 'low');
	CREATE TABLE prices (id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, plan text REFERENCES plans, cents int);
	CREATE VIEW cheap AS SELECT id FROM plans WHERE tier = 'low'`

func (s *site) value(id, query string) (text string) {
	s.t.Helper()
	s.in(id, func(db *gorm.DB) error { return tenancy.SQL(db).QueryRowContext(s.t.Context(), query).Scan(&text) })
	return text
}

func TestIsolationLetsEveryTenantReadSharedTablesAndNoneWrite(t *testing.T) {
	t.Parallel()
	for _, mode := range []string{"role", "shared"} {
		s := newSite(t, tenancy.Module{SharedMigrations: sqlFiles(plansTable)}, func(cfg *central.Config) { cfg.Isolation = mode })
		s.create("acme", "other")
		require.NoError(t, s.Shared(t.Context()).Transaction(func(tx *gorm.DB) error {
			require.NoError(t, tenancy.Audit(tx, tenancy.Event{Action: "plan.added"}))
			return tx.Exec("INSERT INTO plans VALUES ('team', 'high')").Exec("INSERT INTO prices (plan, cents) VALUES ('team', 4900)").Error
		}))
		s.in("acme", func(db *gorm.DB) error { return addNote(db, "team") })
		assert.Equal(t, "high 4900", s.value("acme", "SELECT tier || ' ' || cents FROM notes JOIN plans ON plans.id = text JOIN prices ON plan = text"))
		assert.Equal(t, "free", s.value("other", "SELECT id FROM cheap"))

		for _, statement := range []string{
			"INSERT INTO plans VALUES ('x', 'low')", "UPDATE plans SET tier = 'high'", "DELETE FROM cheap", "TRUNCATE prices", "DROP TABLE prices",
			"CREATE TABLE allot_shared.mine ()", "SELECT nextval('prices_id_seq')", "SELECT FROM plans FOR UPDATE",
			"UPDATE allot_shared.allot_version_desk SET version = 0",
		} {
			err := s.try("acme", func(db *gorm.DB) error { return db.Exec(statement).Error })
			assert.ErrorContains(t, err, "42501", "%s: %s", mode, statement)
		}
		assert.ErrorContains(t, s.Shared(t.Context()).Exec("SELECT FROM notes").Error, "does not exist")
	}
}

func TestATenantsOwnTableWinsOverASharedOneOfItsName(t *testing.T) {
	t.Parallel()
	s := newSite(t, tenancy.Module{SharedMigrations: sqlFiles(plansTable), Migrations: sqlFiles(
		"DROP TABLE IF EXISTS plans; CREATE TABLE plans (id text); INSERT INTO plans SELECT 'own copy of ' || id FROM allot_shared.plans",
	)}, func(cfg *central.Config) { cfg.Isolation = "schema" })
	s.create("acme")
	assert.Equal(t, "own copy of free", s.value("acme", "SELECT id FROM plans"))
	assert.Equal(t, "free", s.value("acme", "SELECT id FROM allot_shared.plans"))
}

func TestAForeignKeyToASharedTableIsRefusedWithTheReason(t *testing.T) {
	t.Parallel()
	s := newSite(t, tenancy.Module{SharedMigrations: sqlFiles(plansTable), Migrations: sqlFiles("CREATE TABLE mine (plan text REFERENCES allot_shared.plans)")})
	_, err := s.CreateTenant(t.Context(), tenancy.NewTenant{ID: "acme", Name: "Acme", OwnerName: "Owner", OwnerEmail: "owner@example.com"})
	assert.ErrorContains(t, err, "or have a foreign key to it")

	s = newSite(t, tenancy.Module{SharedMigrations: sqlFiles(plansTable), Migrations: sqlFiles("CREATE VIEW mine AS TABLE plans")})
	_, err = s.CreateTenant(t.Context(), tenancy.NewTenant{ID: "acme", Name: "Acme", OwnerName: "Owner", OwnerEmail: "owner@example.com"})
	assert.ErrorContains(t, err, "name it as allot_shared.NAME")
}

func TestSharedFilesRunOnceAndWholeAndADeployWaitsForThem(t *testing.T) {
	t.Parallel()
	s := newSite(t, tenancy.Module{})
	s.create("acme")
	const more = "CREATE TABLE features (plan text REFERENCES plans, name text); INSERT INTO features VALUES ('free', 'mail')"
	open := func(noMigrate bool, files ...string) error {
		cfg := s.Config
		cfg.NoMigrate = noMigrate
		app, err := central.Open(t.Context(), cfg, complete(tenancy.Module{SharedMigrations: sqlFiles(files...)}))
		if err != nil {
			return err
		}
		return app.Close()
	}
	assert.ErrorContains(t, open(true, plansTable), "the shared tables are behind this binary")
	assert.ErrorContains(t, open(false, "CREATE TABLE other.plans ()"), "shared migrations: desk/1_step.up.sql: line 1")
	assert.ErrorContains(t, open(false, plansTable, more+";\nSELECT 1/0"), "migrate the shared tables: desk/2_step.up.sql:2: division by zero")

	files := []string{plansTable, more, "CREATE INDEX CONCURRENTLY by_name ON features (name)"}
	if s.Config.Pooler != "" && s.Config.DirectDatabaseURL == "" {
		files = files[:2]
	}
	replicas := make(chan error)
	for range 2 {
		go func() { replicas <- open(false, files...) }()
	}
	require.NoError(t, <-replicas)
	require.NoError(t, <-replicas)
	require.NoError(t, open(true, plansTable), "an older binary still starts")

	newer := openSite(t, s.Config, tenancy.Module{SharedMigrations: sqlFiles(files...)})
	assert.Equal(t, "1", newer.value("acme", "SELECT count(*) FROM features"))
	differences, err := newer.inner.Schemas.SharedDrift(t.Context())
	require.NoError(t, err)
	assert.Empty(t, differences)
}
