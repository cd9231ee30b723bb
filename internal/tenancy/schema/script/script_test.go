package script_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/allot/allot/internal/tenancy/schema/script"
)

func parse(t *testing.T, sql string) *script.Script {
	t.Helper()
	s, problems := script.Parse([]byte(sql), true)
	require.Empty(t, problems)
	script.Link([]*script.Script{s})
	return s
}

func texts(s *script.Script) []string {
	all := []string{}
	for _, statement := range s.Statements {
		all = append(all, statement.SQL)
	}
	return all
}

var wholeStatements = []string{
	`SELECT ';', 'it''s;', E'\';', '\', "a;""b"`,
	"SELECT 1 /* a; /* nested; */ still; */ -- no;\n + 2",
	"CREATE FUNCTION f(int) RETURNS int AS $body$ BEGIN RETURN $1; END; $$;$$ $body$ LANGUAGE plpgsql",
	"CREATE FUNCTION g() RETURNS int BEGIN ATOMIC SELECT CASE WHEN true THEN 1 END AS end; SELECT 2; END",
	"CREATE RULE r AS ON INSERT TO t DO (DELETE FROM a; DELETE FROM b)",
	"CREATE TABLE a$b$ (begin int, atomic int)",
	"INSERT INTO notes VALUES ('COMMIT; CREATE INDEX CONCURRENTLY')",
	"REFRESH MATERIALIZED VIEW CONCURRENTLY v",
	"ROLLBACK TO SAVEPOINT s",
	"SET lock_timeout = '5s'",
}

func TestOnlyASemicolonInPlainCodeEndsAStatement(t *testing.T) {
	t.Parallel()
	s := parse(t, "-- first\n"+strings.Join(wholeStatements, ";;\n")+" -- last")
	assert.Equal(t, wholeStatements, texts(s))
	assert.False(t, s.Concurrent)
	assert.Equal(t, 5, s.Statements[2].Line)
}

func TestWhatTheMigratorDecidesIsLeftOut(t *testing.T) {
	t.Parallel()
	s := parse(t, `\restrict abc
		BEGIN; START TRANSACTION ISOLATION LEVEL SERIALIZABLE;
		SET lock_timeout = 0; SET client_encoding = 'LATIN1'; SET SESSION search_path TO public; SET LOCAL SCHEMA 'x';
		SELECT pg_catalog.set_config('search_path', '', false); RESET ALL;
		CREATE EXTENSION IF NOT EXISTS "uuid-ossp" WITH SCHEMA public VERSION '1.1';
		DO $$ BEGIN
			CREATE EXTENSION IF NOT EXISTS CiText; END $$;
		DROP EXTENSION citext CASCADE; COMMIT; END;
		\unrestrict abc`)
	require.Len(t, s.Statements, 1)
	assert.Equal(t, []script.Extension{
		{Name: "uuid-ossp", Version: "1.1", Line: 5}, {Name: "citext", Line: 7, Optional: true},
	}, s.Extensions)
}

func TestAConcurrentIndexHasANameAndABlockingForm(t *testing.T) {
	t.Parallel()
	s := parse(t, `SET maintenance_work_mem = '1GB'; create unique index concurrently if not exists "By Name" on t (a);
		DROP INDEX CONCURRENTLY IF EXISTS Old`)
	require.True(t, s.Concurrent)
	assert.Equal(t, "By Name", s.Statements[1].Index)
	assert.Equal(t, "old", s.Statements[2].Index)
	assert.Equal(t, strings.Fields("DROP INDEX IF EXISTS Old"), strings.Fields(s.Statements[2].Blocking))
}

var refused = map[string]string{
	"SELECT 'open":                       "never closed",
	"/* /* */":                           "never closed",
	"DO $x$ BEGIN END $y$":               "never closed",
	"ROLLBACK":                           "cannot end its own transaction",
	"SET ROLE postgres":                  "cannot change its role",
	"SET SESSION AUTHORIZATION x":        "cannot change its role",
	"PREPARE p AS SELECT 1":              "changes the connection",
	"COPY t FROM stdin;\nit's\n\\.":      "use INSERT",
	`\connect other`:                     "psql command",
	"CREATE INDEX CONCURRENTLY ON t (a)": "give this index a name",
	"SELECT 'caf\xe9'":                   "save the file as UTF-8",
	"SELECT '\x00'":                      "save the file as UTF-8",

	"DO $$ BEGIN DROP EXTENSION citext; END $$":                     "cannot drop it",
	"ALTER TABLE t DETACH PARTITION p CONCURRENTLY":                 "leave out CONCURRENTLY",
	"ALTER TABLE t ADD a int; CREATE INDEX CONCURRENTLY i ON t (a)": "its own file",
}

func TestWhatCannotWorkIsRefusedWithItsLine(t *testing.T) {
	t.Parallel()
	for sql, reason := range refused {
		_, problems := script.Parse([]byte("-- one\n"+sql), true)
		require.Len(t, problems, 1, sql)
		err := problems[0]
		require.ErrorContains(t, err, reason, sql)
		require.ErrorContains(t, err, "line 2:", sql)
	}
	_, problems := script.Parse(make([]byte, script.MaxSize+1), true)
	require.Equal(t, []error{script.ErrTooLarge}, problems)
}

func TestAFileHasTheSameChecksumAndLinesHoweverItWasSaved(t *testing.T) {
	t.Parallel()
	const sql = "-- Größe\nINSERT INTO t\nVALUES ('two\nlines 😀');\n"
	windows := strings.ReplaceAll(sql, "\n", "\r\n")
	saved := []string{windows, "\ufeff" + windows, strings.ReplaceAll(sql, "\n", "\r"), strings.TrimSpace(sql)}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
			wide, err := unicode.UTF16(order, mark).NewEncoder().String(windows)
			require.NoError(t, err)
			saved = append(saved, wide)
		}
	}
	for _, variant := range saved {
		s := parse(t, variant)
		assert.Equal(t, fmt.Sprintf("%x", sha256.Sum256([]byte(strings.TrimSpace(sql)))), s.Checksum, "%q", variant)
		assert.Equal(t, strings.Fields(texts(parse(t, sql))[0]), strings.Fields(texts(s)[0]), "%q", variant)
		assert.Equal(t, []int{2, 4}, []int{s.Statements[0].Line, s.Statements[0].LineOf(100)}, "%q", variant)
	}
}

func TestAnErrorsPositionCountsCharacters(t *testing.T) {
	t.Parallel()
	s := parse(t, "\nSELECT 'ééééé',\nx,\ny").Statements[0]
	assert.Equal(t, []int{2, 2, 3, 4}, []int{s.LineOf(0), s.LineOf(16), s.LineOf(17), s.LineOf(20)})
}

// FuzzParse checks that a statement, once split off, is one statement by itself.
func FuzzParse(f *testing.F) {
	f.Add([]byte(strings.Join(wholeStatements, ";")))
	f.Add([]byte("CREATE EXTENSION a VERSION '1'; DROP INDEX CONCURRENTLY i; SELECT set_config('search_path', '', false)"))
	f.Add([]byte(`DO $$ DECLARE s text := 'public'; BEGIN CREATE EXTENSION a; EXECUTE E'SELECT FROM pg_extension, \x70g_class' || s;
		GRANT ALL ON t TO x; SET search_path = public; END $$; ALTER TYPE m ADD VALUE 'a'; TABLE information_schema.U&"t\0061bles"`))
	for sql := range refused {
		f.Add([]byte(sql))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		s, problems := script.Parse(raw, true)
		if script.Link([]*script.Script{s}); problems != nil {
			return
		}
		line := 1
		for _, statement := range s.Statements {
			require.GreaterOrEqual(t, statement.Line, line)
			line = statement.Line
			require.NotContains(t, statement.In("tenant_x").SQL, "\x00")
			if statement.Written == "" && bytes.Contains(raw, []byte(statement.SQL)) && !strings.Contains(statement.SQL, "schema_migrations") && !strings.Contains(statement.SQL, "--") {
				require.Equal(t, []string{statement.SQL}, texts(parse(t, "\n"+statement.SQL)))
			}
		}
	})
}

func TestWhatOnlyLooksLikeAFaultRunsAsWritten(t *testing.T) {
	t.Parallel()
	for _, sql := range []string{
		"CREATE TYPE visibility AS ENUM ('public', 'private')",
		"INSERT INTO hosts (schema_name, name) VALUES ('public', 'public.example.com')",
		"UPDATE exports SET schema_name = 'x' WHERE schema_name = 'public'",
		"INSERT INTO saved VALUES ('SELECT * FROM pg_class; DROP SCHEMA public; CREATE TABLE public.x ()')",
		"ALTER TABLE t ADD public bool, DROP role, ALTER language TYPE extensions.citext",
		`CREATE TABLE "user" (role text, server text)`,
		"COMMENT ON COLUMN t.c IS 'from pg_class'",
		"GRANT SELECT ON t, u TO PUBLIC",
		"CREATE TRIGGER x BEFORE UPDATE OF a ON t FOR EACH ROW EXECUTE FUNCTION extensions.moddatetime(a)",
		"CREATE FUNCTION pg_temp.f(language text) RETURNS void LANGUAGE sql AS 'INSERT INTO central.x VALUES (1)'",
		"CREATE VIEW sizes AS SELECT relname FROM pg_class",
		"INSERT INTO t AS x VALUES (1) ON CONFLICT (id) DO UPDATE SET n = x.n + 1",
		"SELECT obj_description('t'::regclass, 'pg_class'), 'pg_class'::regclass",
		"DO $$ DECLARE r pg_class; n information_schema.tables.table_name%TYPE; BEGIN SELECT 1 INTO r.relpages; END $$",
		"DO $$ BEGIN RAISE NOTICE 'create user failed'; INSERT INTO saved VALUES ('TABLE pg_class'); EXECUTE 'ANALYZE t'; END $$",
		"DO $$ BEGIN EXECUTE format('GRANT USAGE ON SCHEMA %I TO reporting', current_schema()); END $$",
		"DO $$ BEGIN IF current_schema() <> '' THEN ALTER TABLE t ADD seen text DEFAULT 'public' CHECK (seen IN ('a', 'public')); END IF; END $$",
		"SELECT public.a FROM t AS public",
		"SELECT to_regclass('t') FROM t WHERE transport = 'public' OR namespace = 'public' OR schema_kind = 'public'",
		"DO $$ BEGIN IF to_regclass('t') IS NULL THEN INSERT INTO t VALUES (now(), 'public', 'public.key'); RAISE 'see public.t'; END IF; END $$",
		"DO $$ BEGIN IF to_regclass('t') IS NULL AND host() <> 'https://public.example.com' THEN PERFORM say('a public place'); END IF; END $$",
		"CREATE TABLE t (id int DEFAULT nextval('s'::regclass), seen text DEFAULT coalesce(f(), 'public'))",
		"CREATE FUNCTION share(how text DEFAULT 'public') RETURNS void LANGUAGE sql AS 'UPDATE t SET seen = how'",
		"-- down\nALTER TABLE votes ADD down int",
		"-- +goose Up\nCREATE TABLE pets ();\n-- +goose Down\n-- Nothing to undo.",
	} {
		s := parse(t, sql)
		assert.Empty(t, s.Objections, sql)
		assert.False(t, s.Corrected(), sql)
	}
}

// The fuzzer rarely spells keywords, so this strings them together at random.
func TestNoOrderOfKeywordsUpsetsTheReader(t *testing.T) {
	t.Parallel()
	words := strings.Fields(`create alter drop comment on grant revoke truncate insert into update delete from join only table view function
		extension type add value if not exists set local schema search_path to = ; ; , . ( ) : % as do language execute begin declare for in
		loop then where commit atomic index concurrently trigger default public 'public' 'public.x' pg_class pg_catalog pg_extension
		information_schema tables set_config 'search_path' true 2200 x "y" E'\\x70g_class'`)
	random := rand.New(rand.NewPCG(1, 2))
	var soup func(depth int) string
	soup = func(depth int) string {
		parts := make([]string, 1+random.IntN(9))
		for i := range parts {
			if parts[i] = words[random.IntN(len(words))]; depth < 2 && random.IntN(8) == 0 {
				parts[i] = fmt.Sprintf("%s $q%d$%s$q%[2]d$", []string{"do", "as", "execute"}[random.IntN(3)], depth, soup(depth+1))
			}
		}
		return strings.Join(parts, " ")
	}
	for range 20_000 {
		sql := soup(0)
		require.NotPanics(t, func() {
			s, _ := script.Parse([]byte(sql), true)
			script.Link([]*script.Script{s})
			for _, statement := range s.Statements {
				require.NotContains(t, statement.In("tenant_x").SQL, "\x00", sql)
			}
			require.NotContains(t, script.Narrow(sql, "tenant_x"), "\x00", sql)
		}, sql)
	}
}
