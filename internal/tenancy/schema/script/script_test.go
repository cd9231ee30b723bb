package script_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/allot/allot/internal/tenancy/schema/script"
)

func parse(t *testing.T, sql string) *script.Script {
	t.Helper()
	s, err := script.Parse([]byte(sql))
	require.NoError(t, err)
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
		_, err := script.Parse([]byte("-- one\n" + sql))
		require.ErrorContains(t, err, reason, sql)
		require.ErrorContains(t, err, "line 2:", sql)
	}
	_, err := script.Parse(make([]byte, script.MaxSize+1))
	require.ErrorIs(t, err, script.ErrTooLarge)
}

func TestAFileIsTheSameHoweverItWasSaved(t *testing.T) {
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
		assert.Equal(t, parse(t, sql), parse(t, variant), "%q", variant)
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
	for sql := range refused {
		f.Add([]byte(sql))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		s, err := script.Parse(raw)
		if err != nil {
			return
		}
		line := 1
		for _, statement := range s.Statements {
			require.GreaterOrEqual(t, statement.Line, line)
			line = statement.Line
			if !strings.Contains(statement.SQL, "\r") {
				require.Equal(t, []string{statement.SQL}, texts(parse(t, "\n"+statement.SQL)))
			}
		}
	})
}
