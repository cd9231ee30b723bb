package page

import (
	"context"
	"regexp"
	"strings"
	"sync"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/allot/allot/internal/pkg/glyph"
	"github.com/allot/allot/internal/pkg/pg"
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

// Matching returns the condition that one of two columns holds what a parameter, a pattern of Containing, finds. One
// match on both costs what ILIKE does on each.
func Matching(parameter, column, other string) string {
	return "(" + parameter + " = '' OR (" + column + " || chr(10) || " + other + ") ~ " + parameter + ")"
}

// Containing returns the regular expression that finds text whatever its case and accents. It spells out every form of
// each letter, so the result depends on neither the database's locale nor an extension.
func Containing(ctx context.Context, q pg.Querier, text string) (string, error) {
	if text == "" {
		return "", nil
	}
	switch encoding, err := pg.Encoding(ctx, q); encoding {
	case "UTF8":
		return spellOut(text, accents, func(forms []string) string { return "[" + strings.Join(forms, "") + "]" }), err
	case "SQL_ASCII": // It holds our UTF-8, but takes each byte for a character.
		const accentBytes = `(?:\u00cc.|\u00cd[\u0080-\u00af])`
		return spellOut(text, accentBytes, func(forms []string) string { return "(?:" + strings.Join(forms, "|") + ")" }), err
	default: // It cannot hold the pattern, so it gets what its locale knows.
		return "(?i)" + regexp.QuoteMeta(text), err
	}
}

func spellOut(text, accents string, oneOf func(forms []string) string) string {
	const longest = 100 // Letters past these are not compared, which keeps the pattern within what Postgres compiles.
	letter := func(r rune) string {
		form := string(r)
		if r <= unicode.MaxASCII && !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			form = `\` + form
		}
		return oneOf(append([]string{form}, variants()[string(r)]...)) + accents + "*"
	}
	var pattern strings.Builder
	letters := []rune(bare(text))
	for letters = letters[:min(len(letters), longest)]; len(letters) > 0; {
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
