package script

import (
	"regexp"
	"slices"
	"strings"
)

var listsValues = regexp.MustCompile(`(?i)\b(?:pg_enum|enum_(?:range|first|last))\b`)

// enumValue is an ALTER TYPE … ADD VALUE.
type enumValue struct {
	enum, value string
	// guardAt is where IF NOT EXISTS must go in the statement, or 0 if it is there.
	guardAt int
}

func enumValueIn(p phrase) *enumValue {
	if !p.starts("alter", "type") || !p[min(3, len(p)):].starts("add", "value") {
		return nil
	}
	v := &enumValue{enum: p[2].ident(), value: p[5:].after("if", "not", "exists").first()}
	if !p[5:].starts("if") {
		v.guardAt = p[4].end() - p[0].start
	}
	return v
}

// hoistEnumValues moves the additions to an enum ahead of the file's transaction, if the file uses one of them. It
// cannot if an earlier statement may have made or changed the type, or would see the new value.
func (s *Script) hoistEnumValues() {
	hoisted := map[string]bool{}
	for i, statement := range s.Statements {
		v := statement.adds
		if v == nil {
			continue
		}
		uses := func(later Statement) bool {
			return later.adds == nil && (strings.Contains(later.SQL, v.value) || listsValues.MatchString(later.SQL))
		}
		shapes := func(earlier Statement) bool {
			return earlier.adds == nil && (listsValues.MatchString(earlier.SQL) ||
				mentions(earlier.SQL, v.enum) && (earlier.Kind == Opaque || earlier.links.typeDDL))
		}
		if slices.ContainsFunc(s.Statements[:i], shapes) {
			s.Statements[i].adds = nil
		} else if slices.ContainsFunc(s.Statements[i+1:], uses) {
			hoisted[v.enum] = true
		}
	}
	s.Statements = slices.DeleteFunc(s.Statements, func(statement Statement) bool {
		v := statement.adds
		if v == nil || !hoisted[v.enum] {
			return false
		}
		if v.guardAt > 0 {
			statement.SQL = statement.SQL[:v.guardAt] + " IF NOT EXISTS " + statement.SQL[v.guardAt:]
		}
		s.EnumValues = append(s.EnumValues, statement)
		return true
	})
}
