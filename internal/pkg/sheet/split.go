package sheet

import (
	"errors"
	"fmt"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// splitter cuts text into rows and cells. encoding/csv does not fit: it passes over blank lines, which a spreadsheet
// numbers, and it takes a quote inside a bare cell only in a mode where one unclosed quote swallows the rows below.
type splitter struct {
	text      string
	separator string
	// row is the number of the row last read.
	row int
}

func (s *splitter) more() bool { return s.text != "" }

// next returns a row's cleaned cells. After an error it goes on at the next line.
func (s *splitter) next() ([]string, error) {
	s.row++
	var cells []string
	for {
		cell, err := s.cell()
		if len(cells) == MaxColumns {
			err = fmt.Errorf("a row may have at most %d columns", MaxColumns)
		}
		if err != nil {
			_, s.text, _ = strings.Cut(s.text, "\n")
			return nil, fmt.Errorf("row %d, column %s: %w", s.row, letter(len(cells)), err)
		}
		cells = append(cells, clean(cell))
		var another bool
		if s.text, another = strings.CutPrefix(s.text, s.separator); !another {
			s.text = strings.TrimPrefix(s.text, "\n")
			return cells, nil
		}
	}
}

// cell reads up to the next separator or line end.
func (s *splitter) cell() (string, error) {
	// ="007" is how exporters keep a spreadsheet from taking text for a number.
	body, quoted := strings.CutPrefix(strings.TrimPrefix(s.skipPadding(s.text), "="), `"`)
	if !quoted {
		end := strings.IndexAny(s.text, s.separator+"\n")
		if end < 0 {
			end = len(s.text)
		}
		cell := s.text[:end]
		s.text = s.text[end:]
		return cell, nil
	}
	end := closingQuote(body)
	if end < 0 {
		return "", errors.New("a quote opens here and never closes")
	}
	after := s.skipPadding(body[end+1:])
	if after != "" && after[0] != '\n' && !strings.HasPrefix(after, s.separator) {
		return "", errors.New(`text follows the closing quote: quote the whole cell, and write each quote inside it as ""`)
	}
	s.text = after
	return strings.ReplaceAll(body[:end], `""`, `"`), nil
}

func closingQuote(body string) int {
	for i := 0; i < len(body); i++ {
		if body[i] != '"' {
			continue
		}
		if !strings.HasPrefix(body[i+1:], `"`) {
			return i
		}
		i++
	}
	return -1
}

func (s *splitter) skipPadding(text string) string {
	return strings.TrimLeftFunc(text, func(r rune) bool { return r != '\n' && string(r) != s.separator && isPadding(r) })
}

// isPadding covers white space, and the zero-width characters that come along when text is pasted from a web page.
func isPadding(r rune) bool {
	return unicode.IsSpace(r) || strings.ContainsRune("\u200b\u200e\u200f\u2060\ufeff", r)
}

var noBreakSpaces = strings.NewReplacer("\u00a0", " ", "\u2007", " ", "\u202f", " ")

// clean makes cells that look the same be the same.
func clean(cell string) string {
	cell = strings.TrimFunc(cell, isPadding)
	if cell == "" {
		return ""
	}
	return norm.NFC.String(noBreakSpaces.Replace(cell))
}
