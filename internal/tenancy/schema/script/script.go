// Package script reads a migration file: it splits it into statements, and sets apart those that cannot simply run
// in one transaction in every tenant's schema.
package script

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strings"
)

// Script is a migration file, ready to run.
type Script struct {
	// Statements leaves out what the migrator decides: BEGIN, COMMIT, the search path and extensions.
	Statements []Statement
	// Extensions must exist before the statements run.
	Extensions []Extension
	// Concurrent says that the statements cannot run in a transaction.
	Concurrent bool
	// Checksum does not depend on the file's encoding or line ends.
	Checksum string
}

// Kind says what care a statement needs.
type Kind int

// The kinds. Those from CreateIndex on cannot run in a transaction.
const (
	Plain       Kind = iota
	Setting          // SET or RESET
	Opaque           // runs code, which may change settings or create an extension
	CreateIndex      // CREATE INDEX CONCURRENTLY
	DropIndex        // DROP INDEX CONCURRENTLY
	Reindex          // REINDEX CONCURRENTLY
	Vacuum
)

// Statement is one SQL command.
type Statement struct {
	SQL  string
	Line int
	Kind Kind
	// Index is the name in a CreateIndex or a DropIndex.
	Index string
	// Blocking does the same work inside a transaction, for a schema that nobody uses yet. A Vacuum has none.
	Blocking string
}

// LineOf turns the position in a Postgres error, which counts characters from 1, into a line of the file.
func (s Statement) LineOf(position int) int {
	line := s.Line
	for _, r := range s.SQL {
		if position--; position <= 0 {
			break
		}
		if r == '\n' {
			line++
		}
	}
	return line
}

// Extension is one that a file creates.
type Extension struct {
	Name, Version string
	Line          int
	// Optional is set inside a DO block, whose own conditions may cope without the extension.
	Optional bool
}

// Error is a fault at a line of the file.
type Error struct {
	Line    int
	Message string
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Message) }

func errorAt(line int, format string, args ...any) error {
	return &Error{Line: line, Message: fmt.Sprintf(format, args...)}
}

// Parse reads a file in UTF-8 or UTF-16.
func Parse(raw []byte) (*Script, error) {
	text, err := decode(raw)
	if err != nil {
		return nil, err
	}
	sum := sha256.Sum256([]byte(strings.TrimSpace(text)))
	p := parser{text: text, script: &Script{Checksum: hex.EncodeToString(sum[:])}}
	if err := split(text, p.add); err != nil {
		return nil, err
	}
	return p.script, p.script.checkConcurrent()
}

// checkConcurrent refuses a mixed file, since a kill in the middle of it would leave work that cannot be repeated.
func (s *Script) checkConcurrent() error {
	if !s.Concurrent {
		return nil
	}
	for _, statement := range s.Statements {
		if statement.Kind == Plain || statement.Kind == Opaque {
			return errorAt(statement.Line,
				"this statement needs a transaction, and CONCURRENTLY or VACUUM in the same file cannot have one: "+
					"give each its own file")
		}
	}
	return nil
}
