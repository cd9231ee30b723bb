package script

import (
	"strings"
)

// lexer knows as much of Postgres's syntax as it takes to tell code from comments and quoted text.
type lexer struct {
	src  string
	pos  int
	line int
	err  error
	// comment, if set, is called for each comment that starts with two dashes.
	comment func(text string, line int)
}

// next returns false at the end of the text, or after an error.
func (l *lexer) next() (token, bool) {
	for l.pos < len(l.src) {
		rest := l.src[l.pos:]
		if n := blankLength(rest); n != 0 {
			if l.comment != nil && rest[0] == '-' {
				l.comment(rest[:n], l.line)
			}
			if !l.advance(n, "comment") {
				break
			}
			continue
		}
		kind, n := scan(rest)
		t := token{kind: kind, start: l.pos, line: l.line}
		if !l.advance(n, "quote") {
			break
		}
		t.text = rest[:n]
		return t, true
	}
	return token{}, false
}

// tokenize reads as far as it can, since a piece of dynamic SQL may end inside a quote.
func tokenize(src string, line int) (tokens phrase, rest string) {
	lex := lexer{src: src, line: line}
	for t, ok := lex.next(); ok; t, ok = lex.next() {
		tokens = append(tokens, t)
	}
	return tokens, src[lex.pos:]
}

const unclosed = -1

func (l *lexer) advance(n int, what string) bool {
	if n == unclosed {
		l.err = errorAt(l.line, "the %s that opens here is never closed", what)
		return false
	}
	l.line += lineBreaks(l.src[l.pos : l.pos+n])
	l.pos += n
	return true
}

// blankLength measures the space or the comment that s starts with.
func blankLength(s string) int {
	switch {
	case strings.HasPrefix(s, "\r\n"):
		return 2
	case strings.IndexByte(" \t\n\r\f\v", s[0]) >= 0:
		return 1
	case strings.HasPrefix(s, "--"):
		return lineLength(s)
	case !strings.HasPrefix(s, "/*"):
		return 0
	}
	for i, depth := 0, 0; i+1 < len(s); i++ {
		switch s[i : i+2] {
		case "/*":
			depth++
			i++
		case "*/":
			i++
			if depth--; depth == 0 {
				return i + 1
			}
		}
	}
	return unclosed
}

func lineLength(s string) int {
	if i := strings.IndexAny(s, "\r\n"); i >= 0 {
		return i
	}
	return len(s)
}

func scan(s string) (tokenKind, int) {
	switch c := s[0]; {
	case c == '\'':
		return literal, quotedLength(s, 0, false)
	case c == '"':
		return name, quotedLength(s, 0, false)
	case (c == 'e' || c == 'E') && strings.HasPrefix(s[1:], "'"):
		return literal, quotedLength(s, 1, true)
	case (c == 'u' || c == 'U') && strings.HasPrefix(s[1:], `&"`):
		return name, quotedLength(s, 2, false)
	case c == '\\':
		return command, lineLength(s)
	case isWordByte(c):
		n := 1
		for n < len(s) && (isWordByte(s[n]) || s[n] == '$') {
			n++
		}
		return word, n
	}
	tag := dollarTag(s)
	if tag == "" {
		return symbol, 1
	}
	if i := strings.Index(s[len(tag):], tag); i >= 0 {
		return literal, i + 2*len(tag)
	}
	return literal, unclosed
}

func isWordByte(c byte) bool {
	return c == '_' || c >= 0x80 || '0' <= c && c <= '9' || 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z'
}

func quotedLength(s string, open int, backslashes bool) int {
	for i := open + 1; i < len(s); i++ {
		switch {
		case backslashes && s[i] == '\\':
			i++
		case s[i] != s[open]:
		case i+1 < len(s) && s[i+1] == s[open]:
			i++
		default:
			return i + 1
		}
	}
	return unclosed
}

// dollarTag returns the $tag$ that s starts with, if it does. $1 is a parameter.
func dollarTag(s string) string {
	if len(s) < 2 || s[0] != '$' || '0' <= s[1] && s[1] <= '9' {
		return ""
	}
	n := 1
	for n < len(s) && isWordByte(s[n]) {
		n++
	}
	if n < len(s) && s[n] == '$' {
		return s[:n+1]
	}
	return ""
}
