package script

import (
	"regexp"
	"strings"
)

// A file that was written for a database of its own calls its schema public. Where that is a search path or the subject
// of a question, it is corrected to the tenant's. Where it qualifies a name it is refused, since the name may be an
// extension's, or that of a table which really is in public.

const (
	leaveOutPublic = "a tenant's objects are in its own schema, not in public: leave out the schema's name"
	askForSchema   = "Allot cannot tell whether 'public' means the schema here: write current_schema() if it does, " +
		"and otherwise give it a statement of its own, which reads no system catalog"
)

var (
	publicInPath = regexp.MustCompile(`(?i)"public"|\bpublic\b`)
	publicPrefix = regexp.MustCompile(`(?i)^(?:public|"public")\.`)
	schemaName   = regexp.MustCompile(`schema|nsp|namespace`)
	takesName    = regexp.MustCompile(`^(?:to_reg|reg(?:class|type|proc)|nextval$|currval$|setval$|pg_|has_\w+_privilege)`)
)

func (c *code) checkPublicName(i int) {
	if c.tokens.at(i+1).is(".") && c.tokens[i].ident() == "public" {
		c.script.objectUnless(c.tokens.at(i+2).ident(), c.tokens[i].line, leaveOutPublic)
	}
}

// correctSearchPath handles the SET of a function or in a block.
func (c *code) correctSearchPath(i int) {
	if !c.tokens[i].is("search_path") || !c.tokens.at(i-1).isAny("set", "local", "session") {
		return
	}
	c.strays = c.strays || c.body
	for i += 2; i < len(c.tokens) && c.tokens[i-1].isAny("=", "to", ","); i += 2 {
		if c.tokens[i].value() == "public" {
			c.replace(i, i, schemaMark+", extensions")
		}
	}
}

// checkPublicString reports whether it has dealt with the literal.
func (c *code) checkPublicString(i int) bool {
	t := c.tokens[i]
	if c.tokens.at(i-4).is("set_config") && c.tokens.at(i-2).value() == "search_path" {
		c.strays = true
		if path := publicInPath.ReplaceAllLiteralString(t.value(), schemaMark+", extensions"); path != t.value() {
			c.replace(i, i, t.holding(path))
		}
		return true
	}
	const longest = 200 // Of a name, with room for quotes and escapes.
	if len(t.text) > longest {
		return false
	}
	value := t.value()
	if prefix := publicPrefix.FindString(value); prefix != "" {
		rest := value[len(prefix):]
		if c.body && (rest == "" || rest[0] == '%') || c.isTakenAsName(i) {
			name, _ := tokenize(rest, 1)
			c.script.objectUnless(name.at(0).ident(), t.line, leaveOutPublic)
			return true
		}
	}
	if value != "public" {
		return false
	}
	switch meaning := c.meaningOf(i); {
	case meaning == theSchema && c.aboutSchemas:
		c.replace(i, i, t.holding(schemaMark))
	case meaning == unclear && c.aboutSchemas:
		c.script.object(t.line, askForSchema)
	case meaning != data:
		c.publicLine = t.line
	}
	return true
}

// isTakenAsName reports whether Postgres will look a string up as an object's name.
func (c *code) isTakenAsName(i int) bool {
	around := c.tokens[i+1:].skip(":", "as", "text", ")").at(0)
	if before := c.tokens.at(i - 1); !takesName.MatchString(around.ident()) {
		if around = before; before.is("(") {
			around = c.tokens.at(i - 2)
		}
	}
	return takesName.MatchString(around.ident())
}

type meaning int

const (
	unclear meaning = iota
	theSchema
	data
)

// meaningOf judges a 'public' by the name that it is compared with or assigned to.
func (c *code) meaningOf(i int) meaning {
	if c.tokens.at(i+1).isAny(":", "=", "<", "!") {
		other := c.tokens[i+1:].skip(":", "=", "<", ">", "!", "text", "name").dotted()
		if schemaName.MatchString(other[len(other)-1]) {
			return theSchema
		}
	}
	var between strings.Builder // backwards
	for i--; i >= 0 && !c.tokens[i].is(";") && (c.tokens[i].ident() == "" || isConnective(c.tokens[i])); i-- {
		if c.tokens[i].kind != literal {
			between.WriteString(c.tokens[i].value())
		}
	}
	subject, link := c.tokens.at(i), between.String()
	declared := c.body && c.tokens.starts("declare") && c.tokens[:i+1].find("begin") == nil
	compared := strings.ContainsAny(link, "=<>~") || strings.Contains(link, "in") || strings.Contains(link, "like") || strings.Contains(link, "from")
	switch {
	case strings.Contains(link, "(=)"), strings.Contains(link, "(in)") && strings.HasPrefix(link, "(("): // Two rows.
		return unclear
	case schemaName.MatchString(subject.ident()) && (compared || declared || subject.is("to_regnamespace")):
		return theSchema
	case declared, strings.Contains(link, "=:"):
		return unclear
	case compared, strings.Contains(link, "default"), subject.isAny("value", "values", "enum", "before", "after", "when", "then", "else"):
		return data
	}
	return unclear
}

func isConnective(t token) bool {
	return t.isAny("in", "not", "any", "all", "array", "like", "ilike", "is", "distinct", "from", "default", "constant",
		"text", "varchar", "character", "varying")
}
