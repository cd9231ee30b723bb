package tabledata

import (
	"fmt"
	"slices"
	"strings"
)

// lacking ends the sentence for something that only the migrations have.
const lacking = " is missing"

// OnlyLacks reports whether all of the source has its place, so that loading it loses nothing.
func (t *Target) OnlyLacks() bool {
	return !slices.ContainsFunc(t.Differences, func(d string) bool { return !strings.HasSuffix(d, lacking) })
}

// differences compares a source with the tables and sequences that the migrations made.
func differences(from Layout, tables []Table, sequences []string) []string {
	var found []string
	unmatched := make(map[string]Table, len(tables))
	for _, table := range tables {
		unmatched[table.Name] = table
	}
	for _, source := range from.Tables {
		table, ok := unmatched[source.Name]
		if !ok {
			found = append(found, fmt.Sprintf("table %q is not made by any migration", source.Name))
			continue
		}
		delete(unmatched, source.Name)
		found = append(found, columnDifferences(source, table)...)
	}
	for _, table := range tables {
		if _, ok := unmatched[table.Name]; ok {
			found = append(found, fmt.Sprintf("table %q"+lacking, table.Name))
		}
	}
	for _, sequence := range from.Sequences {
		if !slices.Contains(sequences, sequence.Name) {
			found = append(found, fmt.Sprintf("sequence %q is not made by any migration", sequence.Name))
		}
	}
	for _, name := range sequences {
		if !slices.ContainsFunc(from.Sequences, func(s Sequence) bool { return s.Name == name }) {
			found = append(found, fmt.Sprintf("sequence %q"+lacking, name))
		}
	}
	return found
}

func columnDifferences(source, table Table) []string {
	var found []string
	for _, theirs := range source.Columns {
		switch ours, ok := table.column(theirs.Name); {
		case !ok:
			found = append(found, fmt.Sprintf("column %q of table %q is not made by any migration", theirs.Name, table.Name))
		case ours.Type != theirs.Type:
			// Postgres would round a number or a time to fit, and say nothing.
			found = append(found, fmt.Sprintf("column %q of table %q has type %q, where the migrations make %q",
				theirs.Name, table.Name, theirs.Type, ours.Type))
		}
	}
	for _, ours := range table.Columns {
		if _, ok := source.column(ours.Name); !ok {
			found = append(found, fmt.Sprintf("column %q of table %q"+lacking, ours.Name, table.Name))
		}
	}
	return found
}
