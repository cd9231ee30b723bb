package script

import "slices"

// phrase is the tokens of one statement, without its semicolon.
type phrase []token

// starts reports whether the phrase begins with these keywords.
func (p phrase) starts(keywords ...string) bool {
	return len(p) >= len(keywords) && slices.EqualFunc(p[:len(keywords)], keywords, token.is)
}

func (p phrase) startsAny(keywords ...string) bool {
	return p.at(0).isAny(keywords...)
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

// skip returns what follows any number of the keywords, in any order.
func (p phrase) skip(keywords ...string) phrase {
	for p.startsAny(keywords...) {
		p = p[1:]
	}
	return p
}

// at returns an empty word outside the phrase.
func (p phrase) at(i int) token {
	if i < 0 || i >= len(p) {
		return token{}
	}
	return p[i]
}

// upTo returns what precedes the keyword, or the whole phrase.
func (p phrase) upTo(keyword string) phrase { return p[:len(p)-len(p.find(keyword))] }

// dotted returns the parts of the name that the phrase starts with.
func (p phrase) dotted() []string {
	parts := []string{p.at(0).ident()}
	for i := 1; p.at(i).is("."); i += 2 {
		parts = append(parts, p.at(i+1).ident())
	}
	return parts
}

// first returns the value of the first token, or "".
func (p phrase) first() string {
	if len(p) == 0 {
		return ""
	}
	return p[0].value()
}

// split hands over every statement and every psql command. A phrase is valid during the call only. It stops early if
// each returns false.
func split(lex *lexer, each func(phrase) bool) {
	var (
		current phrase
		nesting nesting
	)
	for t, ok := lex.next(); ok; t, ok = lex.next() {
		switch {
		case t.kind == command:
			each(phrase{t})
		case t.is(";") && nesting.parentheses == 0 && nesting.blocks == 0:
			if len(current) > 0 && !each(current) {
				return
			}
			current = current[:0]
		default:
			nesting.see(current, t)
			current = append(current, t)
		}
	}
	if len(current) > 0 && lex.err == nil {
		each(current)
	}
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
