package script

import (
	"strconv"
	"strings"
)

// A file asks the catalog whether something exists, and means its own database. Among tenants the answer would be
// another tenant's, so each catalog in a FROM clause is replaced by a subquery that has only this tenant's rows. That
// needs no privilege, leaves nothing behind, and costs other statements nothing.

const cannotNarrow = "this names a system catalog in a way that Allot cannot narrow to one tenant: " +
	"write the catalog's name right after FROM or JOIN, in SQL or PL/pgSQL"

// catalogAt returns the catalog whose name, qualified or not, starts at a token, and the name's last token.
func (c *code) catalogAt(i int) (name string, last int) {
	first := c.tokens[i].ident()
	switch {
	case first != "information_schema" && !strings.HasPrefix(first, "pg_"):
		return "", 0
	case first == "pg_catalog" && c.tokens.at(i+1).is("."):
		name, last = c.tokens.at(i+2).ident(), i+2
	case first == "information_schema" && c.tokens.at(i+1).is("."):
		name, last = first+"."+c.tokens.at(i+2).ident(), i+2
	case !c.tokens.at(i - 1).is("."):
		name, last = first, i
	}
	if _, ok := catalogs[name]; !ok {
		return "", 0
	}
	return name, last
}

func (c *code) narrowCatalog(i int) {
	name, last := c.catalogAt(i)
	if name == "" {
		c.checkBareSchema(i)
		return
	}
	if c.stored {
		c.asks = true
		return
	}
	first := i
	if c.tokens.at(first - 1).is(".") {
		first = max(first-2, 0) // The database's name.
	}
	if c.tokens.at(first - 1).is("only") {
		first--
	}
	short := name[strings.IndexByte(name, '.')+1:]
	rows := strings.Replace(catalogs[name].rows(name, c.ownSettings), extensionsMark, extensionsMark+strconv.Itoa(len(c.script.Extensions)), 1)
	switch before := c.tokens.at(first - 1); {
	case c.tokens.at(last + 1).is("."):
		if last > i && !c.tokens.at(last+3).is("%") { // A column of it, and not the column's %TYPE.
			c.replace(first, last, short)
		}
	case before.is("table") && (c.beginsStatement(first-1) || c.tokens.at(first-2).is("(")):
		c.replace(first-1, last, "SELECT * FROM "+rows+" "+short)
	case c.isFromItem(first) && hasAlias(c.tokens.at(last+1)):
		c.replace(first, last, rows)
	case c.isFromItem(first):
		c.replace(first, last, rows+" "+short)
	case c.piece && (first == 0 || before.is(",")):
		c.script.object(c.tokens[i].line, cannotNarrow)
	}
}

// checkBareSchema objects to a catalog's schema that is given without the catalog, which then comes from elsewhere.
func (c *code) checkBareSchema(i int) {
	schema, dotted := c.tokens[i].ident(), c.tokens.at(i+1).is(".")
	if c.stored || !c.body || dotted && c.tokens.at(i+2).ident() != "" {
		return
	}
	if schema == "information_schema" && (dotted || len(c.tokens) > 1) || schema == "pg_catalog" && dotted {
		c.script.object(c.tokens[i].line, cannotNarrow)
	}
}

// checkUnread looks at code that could not be read: in another language, or after a quote that another piece opened.
func (c *code) checkUnread(text string, line int) {
	if !c.stored && hasCatalogWord(text) {
		c.script.object(line, cannotNarrow)
	}
}

// isFromItem reports whether a token starts an item of a FROM clause.
func (c *code) isFromItem(i int) bool {
	switch before := c.tokens.at(i - 1); {
	case before.is("from"):
		return !c.tokens.at(i-2).isAny("delete", "distinct")
	case before.isAny("join", "using"):
		return true
	case before.is("("):
		return c.isFromItem(i - 1)
	case !before.is(","):
		return false
	}
	for depth := 0; i > 0 && depth >= 0; i-- {
		switch t := c.tokens[i-1]; {
		case t.is(")"):
			depth++
		case t.is("("):
			depth--
		case depth == 0 && t.isAny("from", "join", "using", "select", "perform", "by", "set", "into", "returning", ";"):
			return t.isAny("from", "join", "using")
		}
	}
	return false
}

func hasAlias(next token) bool {
	return next.ident() != "" && !next.isAny("where", "join", "inner", "left", "right", "full", "cross", "natural", "on", "using",
		"group", "having", "window", "order", "limit", "offset", "fetch", "for", "union", "intersect", "except",
		"returning", "with", "into", "loop", "then")
}

// Narrow returns a function's definition as it must be while a migration calls it in the given schema.
func Narrow(definition, schema string) string {
	tokens, _ := tokenize(definition, 1)
	v := &review{parser: newParser(definition, &Script{}), ownSettings: strings.Contains(definition, "allot_settings")}
	narrowed := (&code{review: v, text: definition, tokens: tokens}).read()
	return strings.ReplaceAll(hideExtensions(narrowed, func(int) []string { return nil }), schemaMark, schema)
}
