package script

import (
	"iter"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// links is how a statement bears on those of later files.
type links struct {
	// defines names the function or view whose code it stores. For a trigger, it names the table.
	defines        string
	view, function bool
	// runs says that it may call functions.
	runs bool
	// typeDDL says that it creates, alters or drops a type.
	typeDDL bool
	// asks and strays say that its stored code reads the catalog, and may reach outside the schema.
	asks, strays bool
	// usesSchemas says that its code deals in schemas' names. publicLine is that of a 'public' which may be one, if it is
	// given to such code.
	usesSchemas bool
	publicLine  int
	parts       parts
}

func linksOf(p phrase) links {
	if !p.startsAny("create", "alter", "drop") {
		return links{runs: !p.startsAny("comment", "grant", "revoke", "set", "reset"), parts: partsOf(p)}
	}
	kind, rest := kindAndName(p)
	l := links{typeDDL: kind.is("type"), runs: kind.is("table") && p.starts("create") && p.find("as") != nil, parts: partsOf(p)}
	if !p.starts("create") {
		return l
	}
	if kind.isAny("trigger", "policy") {
		rest = rest.find("on").after("on")
	}
	if name := rest.dotted(); kind.isAny("function", "procedure", "trigger", "policy", "rule") ||
		kind.is("view") && !p[1:].skip("or", "replace").startsAny("temp", "temporary") {
		l.defines, l.view = firstWord(name[len(name)-1]), kind.is("view")
		l.function = kind.isAny("function", "procedure")
	}
	return l
}

// Link follows functions and extensions from file to file. It takes the up files in the order in which they run, and
// then the down files.
func Link(scripts []*Script) {
	l := linker{askers: map[string]bool{}, strayers: map[string]bool{}, views: map[string]bool{}, schemaUsers: map[string]bool{}}
	for _, s := range scripts {
		for _, extension := range s.Extensions {
			l.extensions = append(l.extensions, extension.Name)
		}
	}
	for _, s := range scripts {
		for i := range s.Statements {
			l.link(s, &s.Statements[i])
			s.corrected = s.corrected || s.Statements[i].Written != "" || s.Statements[i].CallsAsker
		}
		l.created += len(s.Extensions)
	}
}

type linker struct {
	askers, strayers, views, schemaUsers map[string]bool
	// extensions has one entry for each CREATE EXTENSION, and created counts those of the files before this one.
	extensions []string
	created    int
}

func (l *linker) link(s *Script, statement *Statement) {
	if statement.Written != "" {
		statement.SQL = hideExtensions(statement.SQL, func(inFile int) []string {
			earlier, later := l.extensions[:l.created+inFile], slices.Clone(l.extensions[l.created+inFile:])
			return slices.DeleteFunc(later, func(name string) bool { return slices.Contains(earlier, name) })
		})
	}
	names := func(set map[string]bool) string {
		if len(set) > 0 {
			for word := range words(statement.SQL) {
				if set[word] {
					return word
				}
			}
		}
		return ""
	}
	k := statement.links
	if k.publicLine > 0 && (k.runs || k.function) && names(l.schemaUsers) != "" {
		s.object(k.publicLine, askForSchema)
	}
	switch {
	case k.defines != "":
		if k.function && (k.usesSchemas || names(l.schemaUsers) != "") {
			l.schemaUsers[k.defines] = true
		}
		if k.view && (k.asks || names(l.views) != "") {
			l.views[k.defines] = true
		} else if k.asks || names(l.askers) != "" {
			l.askers[k.defines] = true
		}
		if k.strays || names(l.strayers) != "" {
			l.strayers[k.defines] = true
		}
	case k.runs:
		statement.CallsAsker = names(l.askers) != ""
		statement.Strays = statement.Strays || names(l.strayers) != ""
		if view := names(l.views); view != "" {
			s.object(statement.Line, "the view "+view+" reads a system catalog, and so has every tenant's rows: ask the catalog itself here")
		}
	}
}

// extensionsMark, followed by how many the file has created so far, stands for the extensions that are yet to come.
// Another tenant has created them already, but a database of one's own would not have them.
const extensionsMark = "\x00e"

var markedExtensions = regexp.MustCompile(extensionsMark + `\d+`)

// hideExtensions spells the names in code points, since the depth of quotes around the mark is no longer known.
func hideExtensions(sql string, toCome func(inFile int) []string) string {
	return markedExtensions.ReplaceAllStringFunc(sql, func(mark string) string {
		inFile, _ := strconv.Atoi(mark[len(extensionsMark):]) // It is all digits.
		var names []string
		for _, name := range toCome(inFile) {
			var letters []string
			for _, r := range name {
				letters = append(letters, "chr("+strconv.Itoa(int(r))+")")
			}
			names = append(names, strings.Join(letters, "||"))
		}
		return "ARRAY[" + strings.Join(names, ", ") + "]::name[]"
	})
}

// words yields the words of a text in lower case, those in strings too: a string may be code.
func words(text string) iter.Seq[string] {
	return strings.FieldsFuncSeq(lowerASCII(text), func(r rune) bool { return r < utf8.RuneSelf && !isWordByte(byte(r&0x7f)) })
}

// firstWord stands for a name that may have several. To find it too often costs only time.
func firstWord(name string) string {
	for word := range words(name) {
		return word
	}
	return name
}

func mentions(text, name string) bool {
	return slices.Contains(slices.Collect(words(text)), firstWord(name))
}
