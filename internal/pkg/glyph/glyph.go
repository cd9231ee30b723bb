// Package glyph removes the differences between texts that a reader does not see.
package glyph

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Plain returns text in lower case, without invisible characters, and with one form for each letter: composed, and
// neither full-width nor a ligature.
func Plain(text string) string {
	visible := strings.Map(func(r rune) rune {
		if r > unicode.MaxASCII && unicode.In(r, unicode.Cf, unicode.Variation_Selector, unicode.Other_Default_Ignorable_Code_Point) {
			return -1
		}
		return r
	}, text)
	// Normalising can yield capitals, and a small letter may compose where its capital does not.
	return norm.NFC.String(strings.ToLower(norm.NFKC.String(visible)))
}
