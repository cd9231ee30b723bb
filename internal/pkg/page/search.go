package page

import (
	"context"
	"regexp"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/jackc/pgx/v5/pgxpool"
	"golang.org/x/text/unicode/norm"

	"github.com/allot/allot/internal/pkg/glyph"
)

// accents matches the marks that a search ignores: those of Latin, Greek and Cyrillic, and the vowel points of Hebrew
// and Arabic. Other scripts' marks make other letters.
const accents = "[\u0300-\u036f\u0591-\u05bd\u05c1\u05c2\u064b-\u065f]"

var (
	accent = regexp.MustCompile(accents)
	// Unicode does not take these apart, but people type them so.
	typedAs = strings.NewReplacer("ß", "ss", "æ", "ae", "œ", "oe", "þ", "th", "ð", "d", "đ", "d", "ħ", "h", "ı", "i",
		"ł", "l", "ø", "o", "ŧ", "t", "ς", "σ", "’", "'", "‘", "'")
)

// bare returns text in lower case and without accents.
func bare(text string) string {
	return typedAs.Replace(norm.NFC.String(accent.ReplaceAllString(norm.NFD.String(glyph.Plain(text)), "")))
}

// variants lists, for a bare letter or a pair of them, the other characters that stand for it. One that stands for a
// pair is also under the pair's first letter, so that it is found while the second is yet to be typed.
var variants = sync.OnceValue(func() map[string][]string {
	all := map[string][]string{}
	for r := range rune(0x10000) {
		if !unicode.IsGraphic(r) || unicode.In(r, unicode.Han, unicode.Hangul) { // Most of the range, and they have none.
			continue
		}
		if letters := []rune(bare(string(r))); len(letters) == 2 && unicode.IsLetter(r) || len(letters) == 1 && letters[0] != r {
			for n := range letters {
				all[string(letters[:n+1])] = append(all[string(letters[:n+1])], string(r))
			}
		}
	}
	return all
})

// Search finds text whatever its case and accents. The zero Search finds everything.
type Search struct {
	// pattern spells out every form of each letter, so the result depends on neither the database's locale nor an extension.
	pattern string
	// letters is the bare text. It is set only for a database in UTF-8, where Postgres can tell which rows are ASCII.
	letters string
}

// Containing returns the Search for a text.
func Containing(ctx context.Context, db *pgxpool.Pool, text string) (s Search, err error) {
	const longest = 100 // Letters past these are not compared, which keeps the pattern within what Postgres compiles.
	if text == "" {
		return s, nil
	}
	letters := []rune(bare(text))
	letters = letters[:min(len(letters), longest)]
	var encoding string
	err = db.AcquireFunc(ctx, func(conn *pgxpool.Conn) error {
		encoding = conn.Conn().PgConn().ParameterStatus("server_encoding") // It came with the connection.
		return nil
	})
	switch encoding {
	case "UTF8":
		s.letters = string(letters)
		s.pattern = spellOut(letters, accents, func(forms []string) string { return "[" + strings.Join(forms, "") + "]" })
	case "SQL_ASCII": // It holds our UTF-8, but takes each byte for a character.
		const accentBytes = `(?:\u00cc.|\u00cd[\u0080-\u00af])`
		s.pattern = spellOut(letters, accentBytes, func(forms []string) string { return "(?:" + strings.Join(forms, "|") + ")" })
	default: // It cannot hold the pattern, so it gets what its locale knows.
		s.pattern = "(?i)" + regexp.QuoteMeta(text)
	}
	return s, err
}

// ASCII returns the text in lower case and without accents, if that leaves only ASCII and the database is in UTF-8.
func (s Search) ASCII() string {
	if utf8.RuneCountInString(s.letters) != len(s.letters) {
		return ""
	}
	return s.letters
}

// Condition returns the SQL that says that one of two columns holds the text, with a ? for each argument.
func (s Search) Condition(column, other string) (string, []any) {
	both := "(" + column + " || chr(10) || " + other + ")"
	if s.letters == "" {
		return both + " ~ ?", []any{s.pattern}
	}
	// Most rows are ASCII. They have no forms of a letter but its two cases, and are spared the pattern's cost.
	return "CASE WHEN octet_length(" + column + ") + octet_length(" + other + ") = length(" + column + ") + length(" + other + ")" +
		" THEN strpos(lower(" + both + ` COLLATE "C"), ?) > 0 ELSE ` + both + " ~ ? END", []any{s.letters, s.pattern}
}

// In returns Condition as a list's Where.
func (s Search) In(column, other string) Where {
	if s.pattern == "" {
		return Where{}
	}
	condition, args := s.Condition(column, other)
	return Where{}.And(condition, args...)
}

func spellOut(letters []rune, accents string, oneOf func(forms []string) string) string {
	letter := func(r rune) string {
		form := string(r)
		if r <= unicode.MaxASCII && !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			form = `\` + form
		}
		return oneOf(append([]string{form}, variants()[string(r)]...)) + accents + "*"
	}
	var pattern strings.Builder
	for len(letters) > 0 {
		if len(letters) > 1 && variants()[string(letters[:2])] != nil {
			pattern.WriteString("(?:" + letter(letters[0]) + letter(letters[1]) + "|" + oneOf(variants()[string(letters[:2])]) + ")")
			letters = letters[2:]
		} else {
			pattern.WriteString(letter(letters[0]))
			letters = letters[1:]
		}
	}
	return pattern.String()
}
