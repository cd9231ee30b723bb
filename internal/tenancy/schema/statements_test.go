package schema_test

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/internal/tenancy/isolation"
	"github.com/allot/allot/internal/tenancy/schema"
)

func TestAFileWithItsOwnCommitIsStillAtomic(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 1)
	f.signUp(f.binary(base), "a")
	report := f.migrate(f.binary(base.with("002_x.up.sql", "BEGIN;\nCREATE TABLE x ();\nCOMMIT;\nSELECT 1,\nfrom;")),
		schema.MigrateOptions{})
	require.ErrorContains(t, report.Err(), "002_x.up.sql:5: syntax error")
	require.Error(t, f.in("a", "TABLE x"))
	assert.Equal(t, 1, f.versionOf("a"))

	f.upgrade(f.binary(base))
	assert.Nil(t, f.targets()[0].Failure, "the file was withdrawn")
}

func TestAFileCannotLeaveItsSchemaOrChangeTheConnection(t *testing.T) {
	t.Parallel()
	inEachIsolation(t, 1, func(t *testing.T, f *fleet) {
		const state = `SELECT concat_ws(' ', current_user, current_setting('search_path'), current_setting('work_mem'),
			current_setting('TimeZone'), current_setting('application_name'), to_regclass('scratch'))`
		before := value[string](f, state)
		f.signUp(f.binary(files{"001_dump.up.sql": `
			SET search_path = central; SET work_mem = '77MB'; SET TIME ZONE 'Asia/Tokyo';
			DROP TABLE IF EXISTS users;
			DO $$ BEGIN PERFORM set_config('search_path', 'public', false); END $$;
			CREATE TABLE mine (); CREATE TEMP TABLE scratch ();`}), "a")
		assert.Equal(t, before, value[string](f, state))
		require.NoError(t, f.in("a", "TABLE mine"))
		f.exec("TABLE central.users")
	})
}

func TestExtensionsOutliveTheTenantThatCreatedThem(t *testing.T) {
	t.Parallel()
	inEachIsolation(t, 4, func(t *testing.T, f *fleet) {
		hstore := "DO $$ BEGIN CREATE EXTENSION IF NOT EXISTS hstore; END $$;"
		if f.opts.Isolation != isolation.Schema && f.binary(nil).Citus() { // Its workers refuse that from a tenant's role: see docs/citus.md.
			hstore = "CREATE EXTENSION IF NOT EXISTS hstore;"
		}
		m := f.binary(files{
			"001_people.up.sql": hstore + `CREATE EXTENSION citext WITH SCHEMA public;
				DO $$ BEGIN CREATE EXTENSION no_such_thing; EXCEPTION WHEN OTHERS THEN NULL; END $$;
				CREATE TABLE people (email citext, more hstore);`,
			"001_people.down.sql": "DROP TABLE people; DROP EXTENSION citext CASCADE;",
		})
		var signUps sync.WaitGroup
		for _, id := range []string{"a", "b", "c"} {
			signUps.Go(func() { assert.NoError(t, m.Provision(t.Context(), claimAs(t.Context(), id))) })
		}
		signUps.Wait()
		f.purge(m, "a")
		report, err := m.Migrate(t.Context(), f.targets()[:1], schema.MigrateOptions{Down: &schema.Down{Module: "app"}})
		require.NoError(t, err)
		require.Equal(t, 1, report.Migrated)
		require.NoError(t, f.in("c", "SELECT email, more FROM people"))
	})
}

func TestAnExtensionNeverStaysInATenantsSchema(t *testing.T) {
	t.Parallel()
	inEachIsolation(t, 1, func(t *testing.T, f *fleet) {
		m := f.binary(files{"001_x.up.sql": "DO $$ BEGIN EXECUTE 'CREATE EXTENSION ' || 'citext'; END $$"})
		// Whether it can be moved depends on the user's privileges. If not, the file fails.
		want := []string{"extensions"}
		if m.Provision(t.Context(), claimAs(t.Context(), "a")) != nil {
			want = nil
		}
		assert.Equal(t, want, value[[]string](f,
			"SELECT array_agg(extnamespace::regnamespace::text) FROM pg_extension WHERE extname = 'citext'"))
	})
}

func TestAnExtensionInPublicIsNamedWithItsRemedy(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 1)
	f.exec("CREATE EXTENSION citext SCHEMA public")
	err := f.binary(files{"001_x.up.sql": "\nCREATE EXTENSION IF NOT EXISTS citext"}).Provision(t.Context(), nil)
	require.ErrorContains(t, err, `001_x.up.sql:2: extension "citext" is in schema public`)
}

var withIndex = base.with("002_index.up.sql", "CREATE UNIQUE INDEX CONCURRENTLY by_name ON items (name);",
	"002_index.down.sql", "DROP INDEX CONCURRENTLY by_name;")

// indexState is "valid", "invalid" or "none".
func (f *fleet) indexState(id string) string {
	f.t.Helper()
	return value[string](f, `SELECT coalesce((SELECT CASE WHEN indisvalid THEN 'valid' ELSE 'invalid' END
		FROM pg_index WHERE indexrelid = to_regclass($1)), 'none')`, f.schemaOf(id)+".by_name")
}

func TestAConcurrentIndexPicksUpWhereAnEarlierRunStopped(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 2)
	f.signUp(f.binary(base), "built", "half-built", "twins")
	require.NoError(t, f.in("built", "CREATE UNIQUE INDEX by_name ON items (name)"))
	require.NoError(t, f.in("twins", twins))
	require.NoError(t, f.in("half-built", twins))
	_, err := f.pool.Exec(t.Context(), "CREATE UNIQUE INDEX CONCURRENTLY by_name ON "+f.schemaOf("half-built")+".items (name)")
	require.Error(t, err)
	require.Equal(t, "invalid", f.indexState("half-built"))
	require.NoError(t, f.in("half-built", "DELETE FROM items"))

	m := f.binary(withIndex)
	report := f.migrate(m, schema.MigrateOptions{Workers: 1})
	require.ErrorContains(t, report.Err(), "tenant twins: app/002_index.up.sql:1")
	assert.Equal(t, []string{"valid", "valid", "none"},
		[]string{f.indexState("built"), f.indexState("half-built"), f.indexState("twins")})

	require.NoError(t, f.in("built", "DROP INDEX by_name"))
	assert.Equal(t, 2, f.migrate(m, schema.MigrateOptions{Down: &schema.Down{Module: "app", To: 1}}).Migrated)
	assert.Equal(t, "none", f.indexState("half-built"))
}

func TestTwoMigratorsShareAConcurrentIndexWhileTenantsSignUp(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 3)
	f.signUp(f.binary(base), "a", "b", "c", "d", "e", "f")
	release := withIndex.with("003_seed.up.sql", "INSERT INTO items VALUES (1, 'once')", "004_tidy.up.sql", "VACUUM items")
	var migrators sync.WaitGroup
	for range 2 {
		m, targets := f.binary(release), f.targets()
		migrators.Go(func() {
			report, err := m.Migrate(t.Context(), targets, schema.MigrateOptions{Workers: 3})
			assert.NoError(t, err)
			assert.NoError(t, report.Err())
		})
	}
	f.signUp(f.binary(release), "new")
	migrators.Wait()
	for _, target := range f.targets() {
		assert.Equal(t, 4, f.versionOf(target.Tenant))
		assert.Equal(t, "valid", f.indexState(target.Tenant))
	}
}

func TestBehindAPoolerOnlyALiveConcurrentIndexNeedsTheDirectURL(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 1)
	f.opts.Pooled = true
	f.signUp(f.binary(base), "old")
	f.signUp(f.binary(withIndex), "new")
	assert.Equal(t, "valid", f.indexState("new"))

	_, err := f.binary(withIndex).Migrate(t.Context(), f.targets(), schema.MigrateOptions{})
	require.ErrorContains(t, err, "ALLOT_DIRECT_DATABASE_URL")
	f.opts.DirectURL = f.url
	f.upgrade(f.binary(withIndex))
	assert.Equal(t, "valid", f.indexState("old"))
}

func TestATableWithASequenceMayUseWhatItsFileHasMade(t *testing.T) {
	t.Parallel()
	inEachIsolation(t, 1, func(t *testing.T, f *fleet) {
		first := base.with("002_fee.up.sql", "CREATE FUNCTION fee(n int) RETURNS int LANGUAGE plpgsql AS 'BEGIN RETURN 1; END'")
		f.signUp(f.binary(first), "old")
		m := f.binary(first.with("004_tickets.up.sql", `CREATE TYPE "Status" AS ENUM ('open'); CREATE DOMAIN sure AS "Status" NOT NULL;
			DO $$ BEGIN CREATE TYPE urgency AS ENUM ('low'); EXCEPTION WHEN duplicate_object THEN NULL; END $$;
			CREATE OR REPLACE FUNCTION code(n int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT n';
			CREATE FUNCTION title(n bigint) RETURNS text LANGUAGE plpgsql AS 'BEGIN RETURN n; END';
			CREATE TABLE tickets (id bigserial PRIMARY KEY, title text, status sure, urgency urgency, n int CHECK (code(n) > 0))`,
			"005_fee.up.sql", `CREATE OR REPLACE FUNCTION fee(n int) RETURNS int LANGUAGE plpgsql AS 'BEGIN RETURN 2; END';
			CREATE TABLE fee (id int PRIMARY KEY); CREATE TABLE fees (id serial, n int REFERENCES fee (id))`))
		f.upgrade(m)
		f.signUp(m, "new")
		for _, id := range []string{"old", "new"} {
			require.NoError(t, f.in(id, `INSERT INTO tickets (status, urgency, n) VALUES ('open', 'low', 1);
				SELECT 1 / count(*) FROM tickets WHERE fee(n) = 2 AND title(id) = '1'`))
		}
	})
}
