package script

import (
	"maps"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
)

// A file's own COMMIT is left out, since the file commits with its version. What that COMMIT would have ended is ended
// in its place, if more statements follow.

// transaction is what the file has set up until its next COMMIT, or for good.
type transaction struct {
	// local has the names of the settings that were made with SET LOCAL, and lasting the latest plain SET of each name.
	local   map[string]bool
	lasting map[string]string
	// dropped and emptied have the temporary tables that are made ON COMMIT DROP and ON COMMIT DELETE ROWS.
	dropped, emptied []string
	// committed is the line of a COMMIT that no statement has followed yet.
	committed int
}

// settingName reads the name after SET, SET LOCAL or SET SESSION.
func settingName(p phrase) string {
	if p.starts("time", "zone") {
		return "timezone"
	}
	return lowerASCII(strings.Join(p.dotted(), "."))
}

// noteLocal looks for what lasts until a COMMIT.
func (c *code) noteLocal(i int) {
	switch p, tx := c.tokens[i:], &c.transaction; {
	case c.stored:
	case p.starts("set", "local"):
		tx.local[settingName(p[2:])] = true
	case p.starts("set_config", "(") && p.at(2).kind == literal && (p.at(6).is("true") || p.at(6).value() == "t"):
		tx.local[lowerASCII(p[2].value())] = true
	case p.starts("set") && i == 0 && !c.body:
		tx.lasting[settingName(p[1:].after("session"))] = c.text
	case p.starts("on", "commit") && p.at(2).isAny("drop", "delete"):
		start, _ := c.statementAround(i)
		name := c.tokens[start:i].find("table").after("table").after("if", "not", "exists").dotted()
		if table := (pgx.Identifier{"pg_temp", name[len(name)-1]}).Sanitize(); p[2].is("drop") {
			tx.dropped = append(tx.dropped, table)
		} else {
			tx.emptied = append(tx.emptied, table)
		}
	}
}

// end returns the statements that stand for a COMMIT.
func (tx *transaction) end() (statements []Statement) {
	add := func(kind Kind, sql string) {
		statements = append(statements, Statement{SQL: sql, Line: tx.committed, Kind: kind})
	}
	for _, name := range slices.Sorted(maps.Keys(tx.local)) {
		if sql := tx.lasting[name]; sql != "" {
			add(Setting, sql)
		} else if !slices.Contains([]string{"", "search_path", "role", "lock_timeout"}, name) { // These are the migrator's.
			add(Setting, "RESET "+pgx.Identifier(strings.Split(name, ".")).Sanitize())
		}
	}
	for _, table := range tx.dropped {
		add(Plain, "DROP TABLE IF EXISTS "+table+" CASCADE")
	}
	for _, table := range tx.emptied {
		add(Plain, "DO "+quoteLiteral("BEGIN IF to_regclass("+quoteLiteral(table)+") IS NOT NULL THEN DELETE FROM "+table+"; END IF; END"))
	}
	clear(tx.local)
	tx.dropped, tx.committed = nil, 0
	return statements
}
