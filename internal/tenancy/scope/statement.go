package scope

import "strings"

// statementKind is what a statement's first word tells about its effect on the connection.
type statementKind int

const (
	plain     statementKind = iota // reads or writes rows
	rollback                       // may undo the switch
	procedure                      // may commit, and may leave something behind
	other                          // may leave something behind: a temporary table, a setting, a cursor
)

func classify(query string) statementKind {
	word, rest := nextWord(query)
	switch word {
	case "SELECT", "INSERT", "UPDATE", "DELETE", "WITH", "MERGE", "VALUES", "TABLE", "TRUNCATE", "LOCK", "SHOW",
		"SAVEPOINT", "RELEASE":
		return plain
	case "ROLLBACK":
		return rollback
	case "CALL", "DO":
		return procedure
	case "SET":
		if second, _ := nextWord(rest); second == "LOCAL" || second == "CONSTRAINTS" {
			return plain
		}
	}
	return other
}

// nextWord returns the first word in upper case, past any comments, and what follows it.
func nextWord(s string) (word, rest string) {
	for depth := 0; s != ""; {
		switch {
		case strings.HasPrefix(s, "/*"):
			depth, s = depth+1, s[2:]
		case depth > 0 && strings.HasPrefix(s, "*/"):
			depth, s = depth-1, s[2:]
		case depth == 0 && strings.HasPrefix(s, "--"):
			end := strings.IndexAny(s, "\r\n")
			if end < 0 {
				return "", ""
			}
			s = s[end:]
		case depth == 0 && isLetter(s[0]):
			end := 1
			for end < len(s) && isLetter(s[end]) {
				end++
			}
			return strings.ToUpper(s[:end]), s[end:]
		default:
			s = s[1:]
		}
	}
	return "", ""
}

func isLetter(c byte) bool { return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' }
