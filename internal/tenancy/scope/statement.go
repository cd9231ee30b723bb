package scope

import (
	"iter"
	"slices"
	"strings"
)

// statementKind is what a statement's first word tells about its effect on the connection.
type statementKind int

const (
	plain     statementKind = iota // reads or writes rows
	control                        // steers the transaction, and leaves its snapshot for a later statement to take
	command                        // may leave something behind: a temporary table, a cursor
	procedure                      // may do that, undo the switch, and commit
	ending                         // ends the transaction, and with it the switch. It may chain a new one
	other                          // may leave something behind, and undo the switch
)

func classify(query string) statementKind {
	word, rest := nextWord(query)
	switch word {
	case "SELECT", "INSERT", "UPDATE", "DELETE", "WITH", "MERGE", "VALUES", "TABLE", "TRUNCATE":
		return plain
	case "LOCK", "SHOW", "SAVEPOINT", "RELEASE", "NOTIFY":
		return control
	case "CREATE", "ALTER", "DROP", "COMMENT", "ANALYZE", "EXPLAIN", "REFRESH", "REINDEX", "DECLARE", "FETCH", "MOVE", "CLOSE":
		return command
	case "CALL", "DO":
		return procedure
	case "COMMIT", "END", "ABORT", "ROLLBACK":
		second, rest := nextWord(rest)
		if third, _ := nextWord(rest); second == "TO" || third == "TO" {
			return control // The switch is older than any savepoint.
		}
		return ending
	case "SET":
		if second, _ := nextWord(rest); second == "LOCAL" || second == "CONSTRAINTS" || second == "TRANSACTION" {
			return control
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

// tablesOf yields what a statement seems to name as a table. It need only be right enough to estimate memory.
func tablesOf(query string) iter.Seq[string] {
	return func(yield func(string) bool) {
		named := false
		for word := range strings.FieldsFuncSeq(query, func(r rune) bool { return r <= ' ' || strings.ContainsRune(`"(),;`, r) }) {
			if named && !yield(word) {
				return
			}
			named = slices.ContainsFunc(beforeTables, func(keyword string) bool { return strings.EqualFold(word, keyword) })
		}
	}
}

var beforeTables = []string{"from", "join", "into", "update", "using", "table"}
