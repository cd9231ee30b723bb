package script

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

type tokenKind int

const (
	word    tokenKind = iota // a keyword, a plain name or a number
	name                     // "a quoted name"
	literal                  // 'text', E'text' or $tag$text$tag$
	symbol                   // any other single byte
	command                  // a line that starts with a backslash, which only psql understands
)

type token struct {
	kind  tokenKind
	text  string
	start int
	line  int
}

func (t token) end() int { return t.start + len(t.text) }

// value returns a word in lower case, and a name or a literal without its quotes.
func (t token) value() string {
	switch {
	case t.kind == word:
		return lowerASCII(t.text)
	case t.kind == name && t.text[0] == '"':
		return strings.ReplaceAll(t.text[1:len(t.text)-1], `""`, `"`)
	case t.kind == name:
		return nameEscape.ReplaceAllStringFunc(t.text[len(`U&"`):len(t.text)-1], unescapeName)
	case t.kind == literal && t.text[0] == '$':
		tag := len(dollarTag(t.text))
		return t.text[tag : len(t.text)-tag]
	case t.kind == literal && t.text[0] == '\'':
		return strings.ReplaceAll(t.text[1:len(t.text)-1], "''", "'")
	case t.kind == literal:
		return stringEscape.ReplaceAllStringFunc(t.text[len("E'"):len(t.text)-1], unescapeString)
	}
	return t.text
}

// holding returns the text of a literal of the same style with another value.
func (t token) holding(value string) string {
	if tag := dollarTag(t.text); tag != "" {
		return tag + value + tag
	}
	if t.text[0] != '\'' {
		value = strings.ReplaceAll(value, `\`, `\\`)
	}
	return t.text[:strings.IndexByte(t.text, '\'')] + quoteLiteral(value)
}

func quoteLiteral(value string) string { return "'" + strings.ReplaceAll(value, "'", "''") + "'" }

var (
	nameEscape   = regexp.MustCompile(`""|\\\\|\\\+[[:xdigit:]]{6}|\\[[:xdigit:]]{4}`)
	stringEscape = regexp.MustCompile(`(?s)''|\\(?:[0-7]{1,3}|x[[:xdigit:]]{1,2}|u[[:xdigit:]]{4}|U[[:xdigit:]]{8}|.)`)
)

func unescapeName(escape string) string {
	if code, err := strconv.ParseInt(escape[1:], 16, 32); err == nil && code > 0 {
		return string(rune(code))
	}
	return escape[1:]
}

func unescapeString(escape string) string {
	if i := strings.IndexByte("bfnrt", escape[1]); i >= 0 {
		return "\b\f\n\r\t"[i : i+1]
	}
	if code, err := strconv.ParseUint(escape[1:], 8, 8); err == nil && code > 0 {
		return string([]byte{byte(code)})
	}
	switch code, err := strconv.ParseInt(escape[2:], 16, 32); {
	case err != nil || code == 0:
		return escape[1:]
	case escape[1] == 'x':
		return string([]byte{byte(code)}) //nolint:gosec // It has two digits.
	default:
		return string(rune(code))
	}
}

// ident returns the name that a word or a quoted name stands for, and "" for any other token.
func (t token) ident() string {
	if t.kind == word || t.kind == name {
		return t.value()
	}
	return ""
}

func (t token) isAny(texts ...string) bool { return slices.ContainsFunc(texts, t.is) }

// is reports whether the token is the given keyword or symbol.
func (t token) is(text string) bool {
	return (t.kind == word || t.kind == symbol) && len(t.text) == len(text) && strings.EqualFold(t.text, text)
}

// lowerASCII folds a name as Postgres does, which leaves other scripts alone.
func lowerASCII(s string) string {
	return strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return r + 'a' - 'A'
		}
		return r
	}, s)
}
