package script

import (
	"cmp"
	"slices"
	"strings"
)

type parser struct {
	text   string
	script *Script
	halves halves
	errors []error
	transaction
}

func newParser(text string, script *Script) *parser {
	return &parser{text: text, script: script, transaction: transaction{local: map[string]bool{}, lasting: map[string]string{}}}
}

// add reports whether what follows the statement is SQL.
func (r *parser) add(p phrase) bool {
	if reason := refusal(p); reason != "" {
		r.errors = append(r.errors, errorAt(p[0].line, "%s", reason))
		return p.find("from", "stdin") == nil
	}
	if p.startsAny("commit", "end") {
		r.committed = p[0].line
	}
	if isLeftOut(p) {
		if r.halves.up && p.starts("drop", "extension") && p[len(p)-1].is("cascade") && !r.halves.isOther(p[0].line) {
			r.script.object(p[0].line, "all tenants share an extension, so it is not dropped, and neither is what depends on it: "+
				"drop those columns and indexes by name, and leave out CASCADE")
		}
		return true
	}
	if extension, ok := extensionIn(p); ok {
		r.script.Extensions = append(r.script.Extensions, extension)
		return true
	}
	if r.committed > 0 {
		r.script.Statements = append(r.script.Statements, r.end()...)
	}
	s := Statement{SQL: r.text[p[0].start:p[len(p)-1].end()], Line: p[0].line, Kind: kindOf(p), adds: enumValueIn(p)}
	if s.Kind >= CreateIndex {
		r.script.Concurrent = true
		if err := describeConcurrent(&s, p); err != nil {
			r.errors = append(r.errors, err)
		}
	}
	if p.after("alter", "table").after("only").at(0).ident() == "schema_migrations" {
		r.script.Statements = append(r.script.Statements, Statement{SQL: golangMigrateTable, Line: s.Line})
	}
	r.review(&s, p)
	if r.halves.isOther(s.Line) {
		r.script.object(r.halves.otherLine(s.Line), r.halves.remedy())
		s.Written, s.SQL, s.Blocking, s.adds = cmp.Or(s.Written, s.SQL), "", "", nil
	}
	r.script.Statements = append(r.script.Statements, s)
	return true
}

// golangMigrateTable is made for a file that alters it, since under golang-migrate it is there before the first file.
const golangMigrateTable = "CREATE TABLE IF NOT EXISTS schema_migrations (version bigint NOT NULL PRIMARY KEY, dirty boolean NOT NULL)"

// refusal says why a statement cannot be part of a migration, if it cannot.
func refusal(p phrase) string {
	switch name, _ := settingIn(p); {
	case p[0].kind == command && !isDumpCommand(p[0]):
		return "a backslash starts a psql command, which is not SQL"
	case p.startsAny("rollback", "abort") && p.find("to") == nil, p.starts("prepare", "transaction"):
		return "a migration commits with its version, so it cannot end its own transaction"
	case p.startsAny("prepare", "listen", "discard", "load"):
		return strings.ToUpper(p.first()) + " changes the connection, which other tenants use next"
	case p.starts("set") && slices.Contains([]string{"role", "authorization", "session_authorization"}, name):
		return "a migration runs as the owner of the tenant's schema, and cannot change its role"
	case p.starts("copy") && (p.find("from", "stdin") != nil || p.find("to", "stdout") != nil):
		return "COPY with STDIN or STDOUT works only in psql: use INSERT (pg_dump --inserts)"
	case p.starts("alter", "table") && p.find("detach", "partition") != nil && p[len(p)-1].is("concurrently"):
		return "DETACH PARTITION CONCURRENTLY cannot be repeated after a kill: leave out CONCURRENTLY"
	}
	return ""
}

// isDumpCommand recognises the two lines that pg_dump puts around its output.
func isDumpCommand(t token) bool {
	words, _ := tokenize(t.text[1:], 1)
	return words.startsAny("restrict", "unrestrict")
}

// isLeftOut recognises what would undo the migrator's own transaction, search path or lock timeout, and what would
// change an extension, which all tenants share.
func isLeftOut(p phrase) bool {
	if p[0].kind == command || p.startsAny("begin", "start", "commit", "end") ||
		p.starts("drop", "extension") || p.starts("comment", "on", "extension") {
		return true
	}
	if call := p.after("select").after("pg_catalog", "."); p.starts("select") && call.starts("set_config", "(") {
		const callLength = len("f(a,b,c)")
		return len(call) == callLength && call[2].value() == "search_path"
	}
	switch name, value := settingIn(p); name {
	case "search_path", "schema", "client_encoding", "names", "transaction", "all", "role", "authorization":
		return true
	case "lock_timeout":
		return p.starts("reset") || value == "0" || value == "default"
	}
	return false
}

// settingIn returns the name and the last word of a SET or a RESET.
func settingIn(p phrase) (name, value string) {
	if !p.startsAny("set", "reset") {
		return "", ""
	}
	return lowerASCII(p[1:].after("local").after("session").after("session").first()), p[len(p)-1].value()
}

func kindOf(p phrase) Kind {
	switch {
	case p.after("create").after("unique").starts("index", "concurrently"):
		return CreateIndex
	case p.starts("drop", "index", "concurrently"):
		return DropIndex
	case p.starts("reindex") && p.find("concurrently") != nil:
		return Reindex
	case p.starts("vacuum"):
		return Vacuum
	case p.startsAny("set", "reset"):
		return Setting
	case p.startsAny("do", "call", "select", "with") || p.find("set_config") != nil:
		return Opaque
	}
	return Plain
}

func describeConcurrent(s *Statement, p phrase) error {
	if s.Kind == Vacuum || s.Kind == Reindex {
		return nil // Neither changes anything that a new schema could miss.
	}
	keyword := p.find("concurrently")
	at := keyword[0].start - p[0].start
	s.Blocking = s.SQL[:at] + strings.Repeat(" ", len(keyword[0].text)) + s.SQL[at+len(keyword[0].text):]

	rest := keyword[1:].after("if", "not", "exists").after("if", "exists")
	if len(rest) == 0 || rest.starts("on") || rest[1:].starts(".") {
		return errorAt(s.Line, "give this index a name, without a schema: after a kill it is found again by its name")
	}
	s.Index = rest.first()
	return nil
}

// extensionIn reads CREATE EXTENSION. Its SCHEMA clause is ignored: there is one place for extensions.
func extensionIn(p phrase) (Extension, bool) {
	if !p.starts("create", "extension") {
		return Extension{}, false
	}
	rest := p[2:].after("if", "not", "exists")
	if len(rest) == 0 || rest[0].kind == symbol {
		return Extension{}, false
	}
	return Extension{Name: rest.first(), Version: rest[1:].find("version").after("version").first(), Line: p[0].line}, true
}
