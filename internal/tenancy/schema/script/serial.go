package script

import "slices"

// Citus sends a new table's sequence to the workers as a superuser, on another connection than the transaction's. That
// fails if the table also needs a type or a function which this transaction has sent. One that it has only made on the
// coordinator is sent along with the sequence.

// parts is what a statement makes, and what it is made of.
type parts struct {
	makes, needs []string
	// serial says that it creates a table with a sequence.
	serial bool
}

func partsOf(p phrase) (found parts) {
	if p.starts("do") {
		return typesInBlock(p)
	}
	kind, rest := kindAndName(p)
	if !p.starts("create") || !kind.isAny("table", "type", "domain", "function") {
		return found
	}
	name := rest.dotted()
	if !kind.is("table") {
		found.makes = []string{firstWord(name[len(name)-1])}
	}
	for i := len(p) - len(rest) + 1; i < len(p); i++ {
		if isColumn := p[i-1].isAny("(", ",") && kind.is("table") && !p.at(i+1).is("("); !isColumn && p[i].ident() != "" {
			found.needs = append(found.needs, firstWord(p[i].ident()))
		}
		found.serial = found.serial || kind.is("table") && p[i].isAny("serial", "bigserial", "smallserial", "serial2", "serial4", "serial8", "nextval")
	}
	return found
}

// typesInBlock reads a block that does nothing but create types, as one does that stands for IF NOT EXISTS.
func typesInBlock(p phrase) (found parts) {
	var body []string
	for _, t := range p {
		body = slices.AppendSeq(body, words(t.text))
	}
	for i, word := range body {
		switch {
		case word == "create" && i+2 < len(body) && (body[i+1] == "type" || body[i+1] == "domain"):
			found.makes = append(found.makes, body[i+2])
		case slices.Contains([]string{"create", "alter", "drop", "execute", "perform", "call", "insert", "update", "delete"}, word):
			return parts{}
		}
	}
	return found
}

// HasSerial reports whether the statement creates a table with a sequence.
func (s Statement) HasSerial() bool { return s.links.parts.serial }

// markAheadOfSerial sets AheadOfSerial.
func (s *Script) markAheadOfSerial() {
	var needed []string
	for i, statement := range slices.Backward(s.Statements) {
		p := statement.links.parts
		at := slices.IndexFunc(p.makes, func(name string) bool { return slices.Contains(needed, name) })
		if at >= 0 {
			s.Statements[i].AheadOfSerial = p.makes[at]
		}
		if at >= 0 || p.serial {
			needed = append(needed, p.needs...)
		}
	}
}
