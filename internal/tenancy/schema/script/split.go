package script

import "slices"

// phrase is the tokens of one statement, without its semicolon.
type phrase []token

// starts reports whether the phrase begins with these keywords.
func (p phrase) starts(keywords ...string) bool {
	return len(p) >= len(keywords) && slices.EqualFunc(p[:len(keywords)], keywords, token.is)
}

func (p phrase) startsAny(keywords ...string) bool {
	return len(p) > 0 && slices.ContainsFunc(keywords, p[0].is)
}

// after returns what follows the keywords, or the whole phrase if it does not begin with them.
func (p phrase) after(keywords ...string) phrase {
	if p.starts(keywords...) {
		return p[len(keywords):]
	}
	return p
}

// find returns the phrase from the first place where the keywords stand, or nil.
func (p phrase) find(keywords ...string) phrase {
	for i := range p {
		if p[i:].starts(keywords...) {
			return p[i:]
		}
	}
	return nil
}

// first returns the value of the first token, or "".
func (p phrase) first() string {
	if len(p) == 0 {
		return ""
	}
	return p[0].value()
}

// split calls each for every statement. The phrase is valid during the call only.
func split(src string, each func(phrase) error) error {
	var (
		lex     = lexer{src: src, line: 1}
		current phrase
		nesting nesting
	)
	flush := func() error {
		if len(current) == 0 {
			return nil
		}
		defer func() { current = current[:0] }()
		return each(current)
	}
	for t, ok := lex.next(); ok; t, ok = lex.next() {
		switch {
		case t.kind == command:
			if err := checkCommand(t); err != nil {
				return err
			}
		case t.is(";") && nesting.parentheses == 0 && nesting.blocks == 0:
			if err := flush(); err != nil {
				return err
			}
		default:
			nesting.see(current, t)
			current = append(current, t)
		}
	}
	if lex.err != nil {
		return lex.err
	}
	return flush()
}

// nesting follows the two places where a semicolon ends nothing: a rule's (actions) and a BEGIN ATOMIC body.
type nesting struct{ parentheses, blocks int }

func (n *nesting) see(before phrase, t token) {
	switch {
	case t.is("("):
		n.parentheses++
	case t.is(")") && n.parentheses > 0:
		n.parentheses--
	case n.parentheses > 0 || len(before) == 0:
	case t.is("atomic") && before[len(before)-1].is("begin") && before.starts("create"):
		n.blocks++
	case n.blocks == 0 || before[len(before)-1].is(".") || before[len(before)-1].is("as"):
	case t.is("case"):
		n.blocks++
	case t.is("end"):
		n.blocks--
	}
}

// checkCommand lets through the two lines that pg_dump puts around its output.
func checkCommand(t token) error {
	lex := lexer{src: t.text[1:]}
	if first, _ := lex.next(); first.is("restrict") || first.is("unrestrict") {
		return nil
	}
	return errorAt(t.line, "a backslash starts a psql command, which is not SQL")
}
