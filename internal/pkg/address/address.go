// Package address knows which spellings of an email address mean the same mailbox. It follows the standards alone:
// what one provider makes of dots and plus signs is another's two people.
package address

import (
	"strconv"
	"strings"

	"golang.org/x/net/idna"

	"github.com/allot/allot/internal/pkg/glyph"
	"github.com/allot/allot/internal/pkg/netname"
)

// Lower case has two spellings of these letters: Σ at the end of a word, and İ.
var oneLowerCase = strings.NewReplacer("ς", "σ", "i\u0307", "i")

// Tidy returns the spelling to store and to send mail to: plain characters, no quotes around the local part, and no
// dot after the domain. The domain stays in the form that it was given in, Unicode or xn--. The result may be invalid.
func Tidy(typed string) string {
	local, domain, ok := split(strings.TrimSpace(glyph.Plain(typed)))
	if !ok {
		return typed
	}
	if !netname.IsASCII(domain) {
		// IDNA has its own say on a domain, in which some joiners are part of the name.
		_, asTyped, _ := split(typed)
		if mapped, err := idna.Lookup.ToUnicode(asTyped); err == nil && mapped != "" {
			domain = mapped
		} else if mapped, err := idna.Lookup.ToUnicode(domain); err == nil {
			domain = mapped
		}
	}
	return unquote(local) + "@" + strings.TrimSuffix(domain, ".")
}

// Key is the same for all spellings of an address. It is in ASCII, which a database in any encoding can hold, and a tidy
// address in ASCII is its own. Keys are stored in central.spellings, so a change to them needs a migration that clears those.
func Key(typed string) string {
	key := Tidy(typed)
	if local, domain, ok := split(key); ok {
		if ascii, err := idna.Lookup.ToASCII(domain); err == nil && !netname.IsASCII(domain) {
			domain = ascii
		}
		key = oneLowerCase.Replace(local) + "@" + domain
	}
	quoted := strconv.QuoteToASCII(key) // No valid address has a backslash of its own.
	return quoted[1 : len(quoted)-1]
}

func split(address string) (local, domain string, ok bool) {
	at := strings.LastIndexByte(address, '@')
	if at < 0 {
		return "", "", false
	}
	return address[:at], address[at+1:], true
}

// unquote leaves a local part that did need its quotes invalid.
func unquote(local string) string {
	if len(local) < 2 || local[0] != '"' || local[len(local)-1] != '"' {
		return local
	}
	return strings.NewReplacer(`\\`, `\`, `\`, "").Replace(local[1 : len(local)-1])
}
