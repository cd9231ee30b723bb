package script

import (
	"regexp"
	"slices"
	"strings"
)

// Other tools keep both directions in one file, and part them with a comment.
var (
	// Those of goose, sql-migrate, dbmate, tern, MyBatis and Play.
	toolMarker = regexp.MustCompile(`(?i)^--[-\s]*(?:(?:\+\s*\w+\s+|migrate\s*:\s*|!)(?:(up)|down)s?\b|create above / drop below|//\s*@undo)`)
	// A bare heading counts only if the file has both.
	heading = regexp.MustCompile(`(?i)^--\W*(?:migrat\w+\W+)?(?:(up)|down)(?:\W+migration)?\W*$`)
)

// halves knows which lines of a file belong to the direction that its name does not say.
type halves struct {
	up      bool
	markers []marker
}

type marker struct {
	line      int
	up, tools bool
}

func findHalves(text string, up bool) halves {
	h := halves{up: up}
	if !hasMarkerLine(text) {
		return h
	}
	lex := lexer{src: text, line: 1, comment: func(comment string, line int) {
		if m := toolMarker.FindStringSubmatch(comment); m != nil {
			h.markers = append(h.markers, marker{line, m[1] != "", true})
		} else if m := heading.FindStringSubmatch(comment); m != nil {
			h.markers = append(h.markers, marker{line, m[1] != "", false})
		}
	}}
	for _, ok := lex.next(); ok; {
		_, ok = lex.next()
	}
	if !slices.ContainsFunc(h.markers, func(m marker) bool { return m.up == up || up && m.tools }) {
		h.markers = nil
	}
	return h
}

// hasMarkerLine spares most files a second reading. What it finds may still be inside a string.
func hasMarkerLine(text string) bool {
	for {
		at := strings.Index(text, "--")
		if at < 0 {
			return false
		}
		end := at + lineLength(text[at:])
		if line := text[at:end]; toolMarker.MatchString(line) || heading.MatchString(line) {
			return true
		}
		text = text[end:]
	}
}

// otherLine returns the line of the comment that puts a line into the other half, or 0.
func (h halves) otherLine(line int) int {
	for _, m := range slices.Backward(h.markers) {
		if m.line < line && m.up == h.up {
			break
		} else if m.line < line {
			return m.line
		}
	}
	return 0
}

func (h halves) isOther(line int) bool { return h.otherLine(line) > 0 }

func (h halves) remedy() string {
	if h.up {
		return "this comment starts another tool's down half, which would undo the file: move what follows it to a .down.sql file"
	}
	return "this comment starts another tool's up half: leave only the down half in a .down.sql file"
}
