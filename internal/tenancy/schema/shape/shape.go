// Package shape describes what is in a schema, without its name or its rows, so that two can be compared.
package shape

import (
	"cmp"
	"context"
	_ "embed" // For the query.
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
)

//go:embed shape.sql
var query string

// Shape is the tables, columns, defaults, constraints, indexes, triggers, policies, functions and types of a schema.
// The order of columns is not part of it.
type Shape map[object]definition

// object is named as people would: a part of a table as table.part.
type object struct{ kind, name string }

type definition struct {
	own, table string
	// sql is as Postgres prints it, and text is that on one line.
	sql, text string
}

// anySchema stands for the schema's name where a definition has it as a value, as in a function's search path.
const anySchema = "<schema>"

// Read describes a schema. It changes settings for the rest of the transaction.
func Read(ctx context.Context, tx pgx.Tx, schema string) (Shape, error) {
	// The catalogs' statistics lag far behind after thousands of schemas are made, and must not choose the plan.
	_, err := tx.Exec(ctx, `SELECT set_config('search_path', quote_ident($1) || ', extensions', true),
		set_config('enable_seqscan', 'off', true), set_config('enable_mergejoin', 'off', true),
		set_config('enable_hashjoin', 'off', true), set_config('jit', 'off', true),
		set_config('quote_all_identifiers', 'off', true)`, schema)
	if err != nil {
		return nil, err
	}
	var (
		shape = Shape{}
		o     object
		d     definition
	)
	rows, _ := tx.Query(ctx, query, schema) // The rows carry the error.
	_, err = pgx.ForEachRow(rows, []any{&o.kind, &d.own, &d.table, &d.sql}, func() error {
		if o.name = d.own; d.table != "" && o.kind != "index" {
			o.name = d.table + "." + d.own
		}
		d.sql = strings.ReplaceAll(strings.ReplaceAll(d.sql, schema+".", ""), schema, anySchema)
		d.text = strings.Join(strings.Fields(d.sql), " ")
		shape[o] = d
		return nil
	})
	return shape, err
}

// Change says how an object differs.
type Change string

// The changes.
const (
	Missing Change = "missing"
	Extra   Change = "extra"
	Changed Change = "changed"
)

// Difference is one object that is not as it should be.
type Difference struct {
	Kind     string `json:"kind"`
	Name     string `json:"name"`
	Change   Change `json:"change"`
	Expected string `json:"expected,omitempty"`
	Found    string `json:"found,omitempty"`
}

// Detail puts the change in words.
func (d Difference) Detail() string {
	if d.Change == Changed {
		return fmt.Sprintf("is %s, expected %s", cmp.Or(d.Found, "plain"), cmp.Or(d.Expected, "plain"))
	}
	if text := d.Expected + d.Found; text != "" {
		return string(d.Change) + ": " + text
	}
	return string(d.Change)
}

// Compare lists the differences by name. A table that only one side has is listed without its parts.
func Compare(expected, found Shape) []Difference {
	var all []Difference
	for o, want := range expected {
		got, ok := found[o]
		switch {
		case ok && got.text != want.text:
			all = append(all, Difference{o.kind, o.name, Changed, want.text, got.text})
		case !ok && found.hasPlaceFor(want):
			all = append(all, Difference{o.kind, o.name, Missing, want.text, ""})
		}
	}
	for o, got := range found {
		if _, ok := expected[o]; !ok && expected.hasPlaceFor(got) {
			all = append(all, Difference{o.kind, o.name, Extra, "", got.text})
		}
	}
	slices.SortFunc(all, func(a, b Difference) int { return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Kind, b.Kind)) })
	return all
}

func (s Shape) hasPlaceFor(d definition) bool {
	_, table := s[object{"table", d.table}]
	_, view := s[object{"view", d.table}]
	return d.table == "" || table || view
}
