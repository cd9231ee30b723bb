package schema_test

import (
	"fmt"
	"maps"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/pkg/testenv"
	"github.com/allot/allot/internal/tenancy/isolation"
	"github.com/allot/allot/internal/tenancy/schema/shape"
)

// numbered returns base and one more file for each text.
func numbered(texts ...string) files {
	all := base
	for i, sql := range texts {
		all = all.with(fmt.Sprintf("%03d_x.up.sql", i+2), sql)
	}
	return all
}

func shapeOf(t *testing.T, db *pgxpool.Pool, name string) shape.Shape {
	t.Helper()
	tx, err := db.Begin(t.Context())
	require.NoError(t, err)
	defer func() { require.NoError(t, tx.Rollback(t.Context())) }()
	found, err := shape.Read(t.Context(), tx, name)
	require.NoError(t, err)
	return found
}

// requireAsPsql gives the files to two tenants that exist and to two that sign up, and compares each with what psql
// makes of an empty database.
func requireAsPsql(t *testing.T, module files) {
	t.Helper()
	empty := testenv.Database(t)
	for _, name := range slices.Sorted(maps.Keys(module)) {
		if strings.HasSuffix(name, ".up.sql") {
			psql := exec.CommandContext(t.Context(), "psql", "-Xq", "-v", "ON_ERROR_STOP=1", empty)
			psql.Stdin = strings.NewReader(module[name])
			output, err := psql.CombinedOutput()
			require.NoError(t, err, "%s: %s", name, output)
		}
	}
	want := shapeOf(t, openPool(t, empty, 1), "public")

	inEachIsolation(t, 1, func(t *testing.T, f *fleet) {
		f.signUp(f.binary(base), "a", "b")
		m := f.binary(module)
		f.upgrade(m)
		f.signUp(m, "c", "d")
		for _, target := range f.targets() {
			differences := shape.Compare(want, shapeOf(t, f.pool, target.Schema))
			assert.Empty(t, slices.DeleteFunc(differences, func(d shape.Difference) bool { return strings.HasPrefix(d.Name, "citus_") }), target.Tenant)
		}
		drifted, err := m.Drift(t.Context(), f.targets(), 1, nil)
		require.NoError(t, err)
		assert.Empty(t, drifted)
	})
}

func TestAGuardAsksAboutItsOwnTenantWhicheverCatalogItAsks(t *testing.T) {
	t.Parallel()
	var texts []string
	citus := newFleet(t, 1).binary(nil).Citus()
	for _, guard := range [][2]string{
		{"FROM pg_constraint WHERE conname = '@'", "ALTER TABLE items ADD CONSTRAINT @ UNIQUE (name)"},
		{`FROM "pg_catalog" /* . */ . PG_Constraint c WHERE c.conname = '@'`, "ALTER TABLE items ADD CONSTRAINT @ CHECK (id > 0)"},
		{`FROM ONLY U&"pg_cl\0061ss" WHERE pg_class.relname = '@'`, "CREATE SEQUENCE @"},
		{"FROM pg_catalog.pg_type WHERE pg_catalog.pg_type.typname = '@'", "CREATE TYPE @ AS ENUM ('a')"},
		{"FROM pg_type t, pg_enum e WHERE t.oid = e.enumtypid AND enumlabel = '@'", "CREATE TYPE @ AS ENUM ('@')"},
		{"FROM (pg_index i JOIN pg_class AS c ON c.oid = i.indexrelid) WHERE relname = '@'", "CREATE INDEX @ ON items (name)"},
		{"FROM (TABLE pg_indexes) i WHERE indexname = '@'", "CREATE INDEX @ ON items (name)"},
		{"FROM pg_attribute WHERE attname = '@'", "ALTER TABLE items ADD @ int"},
		{"FROM pg_proc WHERE proname = '@'", "CREATE FUNCTION @() RETURNS int RETURN 1"},
		{"FROM pg_trigger WHERE tgname = '@'", "CREATE TRIGGER @ BEFORE UPDATE ON items FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()"},
		{"FROM pg_policies WHERE policyname = '@'", "CREATE POLICY @ ON items USING (true)"},
		{"FROM pg_tables WHERE tablename = 'users'", "CREATE TABLE users ()"},
		{"FROM pg_description WHERE description = '@' AND classoid = 'pg_class'::regclass", "CREATE TABLE @ (); COMMENT ON TABLE @ IS '@'"},
		{"FROM pg_depend JOIN pg_class ON oid = objid WHERE classid = 'pg_class'::regclass AND relname = '@'", "CREATE TABLE @ ()"},
		{"FROM information_schema.columns WHERE columns.column_name = '@'", "ALTER TABLE items ADD @ int"},
		{"FROM INFORMATION_SCHEMA.TABLES WHERE information_schema.tables.table_name = 'domains'", "CREATE TABLE domains ()"},
		{"FROM information_schema.table_constraints WHERE constraint_name = '@'", "ALTER TABLE items ADD CONSTRAINT @ UNIQUE (name)"},
	} {
		if citus && strings.Contains(guard[1], "TRIGGER") {
			continue // Citus refuses them.
		}
		sql := "DO $$ DECLARE relnamespace int; BEGIN IF NOT EXISTS (SELECT " + guard[0] + ") THEN " + guard[1] + "; END IF; END $$;"
		sql = strings.ReplaceAll(sql, "@", fmt.Sprint("guarded_", len(texts)))
		texts = append(texts, sql+sql)
	}
	requireAsPsql(t, numbered(texts...))
}

func TestAGuardIsFoundInDynamicSQLAndInFunctions(t *testing.T) {
	t.Parallel()
	requireAsPsql(t, numbered(
		`DO 'DECLARE n int; q text := ''SELECT count(*) FROM pg_catalog.pg_class WHERE relname = ''''a'''''';
			BEGIN EXECUTE q INTO n; IF n = 0 THEN CREATE TABLE a (); END IF; END'`,
		`DO LANGUAGE plpgsql $$ DECLARE n int; BEGIN
			EXECUTE format(E'SELECT count(*) -- It\'s here.\nFROM\tinformation_schema.tables WHERE table_name = %L', 'b') INTO n;
			IF n = 0 THEN CREATE TABLE b (); END IF;
			EXECUTE 'SELECT count(*) FROM pg_tables WHERE tablename = ''' || 'c' || '''' INTO n;
			IF n = 0 THEN CREATE TABLE c (); END IF; END $$`,
		`CREATE FUNCTION lacks(wanted text) RETURNS bool BEGIN ATOMIC
			SELECT NOT EXISTS (SELECT FROM pg_catalog.pg_constraint WHERE conname = wanted); END;
		CREATE PROCEDURE ensure(name text, ddl text) LANGUAGE plpgsql AS $$ BEGIN
			IF lacks(name) AND NOT EXISTS (SELECT FROM information_schema.constraint_column_usage WHERE constraint_name = name)
			THEN EXECUTE ddl; END IF; END $$;
		CALL ensure('one', 'ALTER TABLE items ADD CONSTRAINT one UNIQUE (name)');`,
		`CALL ensure('two', 'ALTER TABLE items ADD CONSTRAINT two UNIQUE (id, name)');
		CREATE FUNCTION pg_temp.once() RETURNS void LANGUAGE plpgsql AS $$ BEGIN
			IF NOT EXISTS (SELECT FROM pg_class WHERE relname = 'd') THEN CREATE TABLE d (); END IF; END $$;
		SELECT pg_temp.once();
		CREATE FUNCTION short_lived() RETURNS bigint LANGUAGE sql AS 'SELECT count(*) FROM pg_class WHERE relname = ''e''';
		DO $$ BEGIN IF short_lived() = 0 THEN CREATE TABLE e (); END IF; DROP FUNCTION short_lived; END $$;
		CREATE VIEW relations AS SELECT relname FROM pg_class;`,
		`CREATE TEMP TABLE seen AS SELECT 1 FROM pg_class WHERE relname = 'f';
		DO $$ BEGIN IF NOT EXISTS (TABLE seen) THEN CREATE TABLE f (); END IF; END $$`,
	))
}

func TestAQuestionAboutPublicIsAboutTheTenantsSchema(t *testing.T) {
	t.Parallel()
	var texts []string
	for _, question := range []string{
		"information_schema.columns WHERE table_schema = 'public' AND column_name = 'name'",
		"information_schema.tables t WHERE 'public' = t.table_schema",
		"pg_tables WHERE schemaname IN ('other', 'public')",
		"pg_class JOIN pg_namespace n ON n.oid = relnamespace WHERE n.nspname::text = ANY (ARRAY['public'])",
		"pg_class WHERE relnamespace = 'public'::regnamespace",
		"pg_tables WHERE schemaname = my_schema",
		"pg_tables WHERE schemaname = ANY ('{public,app}'::text[])",
		"pg_tables WHERE schemaname ~ '^(public)$'",
	} {
		texts = append(texts, fmt.Sprintf(`DO $$ DECLARE my_schema text := 'public'; BEGIN
			IF EXISTS (SELECT FROM %s) THEN ALTER TABLE items ADD c%d int; END IF; END $$`, question, len(texts)))
	}
	requireAsPsql(t, numbered(append(texts, `CREATE FUNCTION has(schema_name text DEFAULT 'public') RETURNS bool LANGUAGE sql
			AS 'SELECT true FROM pg_tables WHERE schemaname = schema_name';
		DO $$ BEGIN IF has() THEN CREATE TABLE by_default (); END IF; END $$`, `DO $$ DECLARE t record; BEGIN
		FOR t IN SELECT schemaname, tablename FROM pg_tables
			WHERE schemaname = ANY ('{public}') AND obj_description(0, 'pg_class') IS NULL LOOP
			EXECUTE format('ALTER TABLE %I.%I ADD stamp int NOT NULL', t.schemaname, t.tablename); END LOOP; END $$`,
		"DO $$ BEGIN SET LOCAL search_path TO public; CREATE TABLE a (); PERFORM set_config('search_path', 'public', true); CREATE TABLE b (); END $$",
	)...))
}

func TestAFileSeesNoExtensionBeforeAFileCreatesIt(t *testing.T) {
	t.Parallel()
	const citext = "EXISTS (SELECT FROM pg_extension WHERE extname = 'citext')"
	f := newFleet(t, 1)
	f.signUp(f.binary(numbered(
		"DO $$ BEGIN IF "+citext+" THEN CREATE TABLE early (); END IF; END $$",
		"DO $$ BEGIN IF NOT "+citext+" THEN CREATE EXTENSION citext; CREATE TABLE with_it (); END IF;"+
			"IF "+citext+" THEN CREATE TABLE after_it (name citext); END IF; END $$",
		"COMMENT ON EXTENSION citext IS 'as in a dump'",
	)), "a", "b")
	for _, id := range []string{"a", "b"} {
		require.ErrorContains(t, f.in(id, "TABLE early"), "does not exist")
		require.NoError(t, f.in(id, "TABLE with_it; TABLE after_it"))
	}
}

// A new version of PostgreSQL may bring a catalog that needs narrowing.
func TestNoCatalogShowsAnotherTenant(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 1)
	f.opts.Isolation = isolation.Schema
	names, err := pg.Column[string](t.Context(), f.pool, `SELECT DISTINCT c.oid::regclass::text FROM pg_class c JOIN pg_attribute ON attrelid = c.oid
		WHERE relnamespace::regnamespace::text IN ('pg_catalog', 'information_schema') AND relkind IN ('r', 'v') AND NOT relisshared
			AND attname ~ '(schema|schemaname|schema_name|namespace|relid|typid|objid|objoid)$' AND has_table_privilege(c.oid, 'SELECT')
			AND relname !~ '^_|^pg_(stat_progress|stat_subscription|dist|available|replication)|^(character_sets|pg_extension|pg_locks)$'
			AND NOT EXISTS (SELECT FROM pg_depend WHERE objid = c.oid AND classid = 'pg_class'::regclass AND deptype = 'e')`)
	require.NoError(t, err)
	require.Greater(t, len(names), 100)
	counts := make([]string, len(names))
	for i, name := range names {
		counts[i] = fmt.Sprintf("SELECT '%[1]s' AS name, count(*) FROM %[1]s", name)
	}
	f.signUp(f.binary(withEverything.with("003_count.up.sql", "COMMENT ON TABLE sales IS 'x'; CREATE TABLE counts AS "+
		strings.Join(counts, " UNION ALL "))), "a", "b")
	seen := func(id string) map[string]int {
		return value[map[string]int](f, "SELECT json_object_agg(name, count) FROM "+f.schemaOf(id)+".counts")
	}
	assert.Equal(t, seen("a"), seen("b"))
}

func TestAFunctionThatSetsThePathToPublicFindsItsTables(t *testing.T) {
	t.Parallel()
	inEachIsolation(t, 1, func(t *testing.T, f *fleet) {
		f.signUp(f.binary(numbered(`
			CREATE FUNCTION a() RETURNS bigint SECURITY DEFINER SET search_path = public, pg_temp LANGUAGE plpgsql
				AS 'BEGIN RETURN count(*) FROM items; END';
			CREATE FUNCTION b() RETURNS bigint LANGUAGE sql AS 'SELECT count(*) FROM items';
			ALTER FUNCTION b() SET search_path TO 'pg_catalog', 'public';`)), "a", "b")
		require.NoError(t, f.in("a", "INSERT INTO items VALUES (1)"))
		assert.Equal(t, []int{1, 1, 0, 0}, value[[]int](f, fmt.Sprintf("SELECT ARRAY[%[1]s.a(), %[1]s.b(), %[2]s.a(), %[2]s.b()]", f.schemaOf("a"), f.schemaOf("b"))))
	})
}

func TestAFileMayUseTheEnumValueThatItAdds(t *testing.T) {
	t.Parallel()
	requireAsPsql(t, numbered("CREATE TYPE mood AS ENUM ('good'); ALTER TABLE items ADD mood mood",
		"BEGIN; ALTER TYPE mood ADD VALUE 'bad'; COMMIT; ALTER TABLE items ALTER mood SET DEFAULT 'bad'",
		"ALTER TABLE items ADD was mood; ALTER TYPE mood ADD VALUE 'odd' BEFORE 'bad'; ALTER TYPE mood ADD VALUE IF NOT EXISTS 'sad' AFTER 'odd';"+
			"CREATE INDEX ON items (id) WHERE was = 'sad'"))
}

func TestAStatementAheadOfANewEnumValueDoesNotSeeIt(t *testing.T) {
	t.Parallel()
	requireAsPsql(t, numbered("CREATE TYPE mood AS ENUM ('good')", `
		DO $$ BEGIN IF NOT EXISTS (SELECT FROM pg_enum WHERE enumlabel = 'bad') THEN CREATE TABLE before_it (); END IF; END $$;
		ALTER TYPE mood ADD VALUE 'bad'; INSERT INTO items VALUES (1, 'bad')`))
}

func TestAFilesOwnCommitEndsWhatLastsForATransaction(t *testing.T) {
	t.Parallel()
	testenv.SkipOnCitus(t, "settings of the session's in statements that run on its worker")
	const note = `INSERT INTO items SELECT count(*), concat_ws(' ', current_setting('TimeZone'), current_setting('work_mem'),
		nullif(current_setting('app.skip', true), ''), (SELECT count(*) FROM kept)) FROM items;`
	f := newFleet(t, 1)
	f.signUp(f.binary(numbered(`SET work_mem = '5MB'; CREATE TEMP TABLE kept (n int) ON COMMIT DELETE ROWS;
		BEGIN; SET LOCAL TIME ZONE 'Asia/Tokyo'; SET LOCAL work_mem = '6MB'; SELECT set_config('app.skip', 'on', true);
		CREATE TEMP TABLE once () ON COMMIT DROP; INSERT INTO kept VALUES (1);`+note+`COMMIT;
		BEGIN; CREATE TEMP TABLE once () ON COMMIT DROP;`+note+"COMMIT;")), "a")
	assert.Equal(t, []string{"Asia/Tokyo 6MB on 1", "UTC 5MB 0"}, value[[]string](f, "SELECT array_agg(name ORDER BY id) FROM "+f.schemaOf("a")+".items"))
}

func TestWhatNeedsACommitSaysWhatToDo(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 1)
	for sql, remedy := range map[string]string{
		"DO $$ BEGIN ALTER TYPE mood ADD VALUE 'bad'; END $$;\nSELECT 'bad'::mood": "move the use of the value to the next file",
		"INSERT INTO parts VALUES (1, 1);\nALTER TABLE parts ADD n int":            "put SET CONSTRAINTS ALL IMMEDIATE before",
		"SELECT 1;\nDO $$ BEGIN COMMIT; END $$":                                    "take COMMIT and ROLLBACK out",
	} {
		err := f.binary(numbered("CREATE TYPE mood AS ENUM (); CREATE TABLE parts (id int PRIMARY KEY, whole int REFERENCES parts INITIALLY DEFERRED)", sql)).
			Provision(t.Context(), nil)
		require.ErrorContains(t, err, "003_x.up.sql:2")
		require.ErrorContains(t, err, remedy)
	}
}

func TestLineEndsInAStringAreStoredAsWritten(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 1)
	f.signUp(f.binary(numbered("-- Windows\r\nINSERT INTO items\r\nVALUES (1, 'a\r\nb'), (2, $$c\r\n$$);\r\n", "INSERT INTO items VALUES (3, 'd\re')")), "a")
	assert.Equal(t, []string{"a\r\nb", "c\r\n", "d\re"}, value[[]string](f, "SELECT array_agg(name ORDER BY id) FROM "+f.schemaOf("a")+".items"))
}

func TestAFileMayAlterGolangMigratesTable(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 1)
	f.signUp(f.binary(numbered("ALTER TABLE schema_migrations ADD data_version int")), "a")
	require.NoError(t, f.in("a", "SELECT version, dirty, data_version FROM schema_migrations"))
}
