package script

import (
	"slices"
	"strings"
)

type parser struct {
	text   string
	script *Script
}

func (r parser) add(p phrase) error {
	if reason := refusal(p); reason != "" {
		return errorAt(p[0].line, "%s", reason)
	}
	if isLeftOut(p) {
		return nil
	}
	if extension, ok := extensionIn(p); ok {
		r.script.Extensions = append(r.script.Extensions, extension)
		return nil
	}
	s := Statement{SQL: r.text[p[0].start:p[len(p)-1].end()], Line: p[0].line, Kind: kindOf(p)}
	if p.starts("do") {
		if err := r.lookInside(p); err != nil {
			return err
		}
	}
	if s.Kind >= CreateIndex {
		r.script.Concurrent = true
		if err := describeConcurrent(&s, p); err != nil {
			return err
		}
	}
	r.script.Statements = append(r.script.Statements, s)
	return nil
}

// refusal says why a statement cannot be part of a migration, if it cannot.
func refusal(p phrase) string {
	switch name, _ := settingIn(p); {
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

// isLeftOut recognises what would undo the migrator's own transaction, search path or lock timeout, and DROP
// EXTENSION, which would take columns from every other tenant.
func isLeftOut(p phrase) bool {
	if p.startsAny("begin", "start", "commit", "end") || p.starts("drop", "extension") {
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

// lookInside finds the extensions that a DO block creates or drops.
func (r parser) lookInside(do phrase) error {
	i := slices.IndexFunc(do, func(t token) bool { return t.kind == literal })
	if i < 0 {
		return nil
	}
	var drops error
	// The body may be in a language that does not split as SQL does. Postgres is the judge of that.
	_ = split(do[i].value(), func(p phrase) error {
		if extension, ok := extensionIn(p.find("create", "extension")); ok {
			extension.Line += do[i].line - 1
			extension.Optional = true
			r.script.Extensions = append(r.script.Extensions, extension)
		}
		if drop := p.find("drop", "extension"); drop != nil {
			drops = errorAt(do[i].line+drop[0].line-1, "all tenants share an extension, so one tenant cannot drop it")
		}
		return drops
	})
	return drops
}
