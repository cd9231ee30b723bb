package page

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/pkg/pg"
)

// List is some rows of one table. It needs an index on its Owner and then its Order.
//
// Postgres plans by averages, and a prepared statement keeps one plan for every tenant, however they differ in size. So
// a List's statements are written to leave it one good plan: to read that index in order, and stop at the page's end.
type List[T any] struct {
	Table, As string
	// Owner is the column that says whose a row is, and OwnerKey whose rows are wanted: nobody's if it is 0. A list of
	// the whole table has neither.
	Owner    string
	OwnerKey int64
	Where    Where
	Order    Order
	// Key returns pointers to the fields that hold the Order's columns: integers, strings or a time.Time.
	Key func(*T) []any

	// Columns and Joins, which Lookup makes, are worked out only for the rows of the page.
	Columns, Joins string
	// Scan reads a row. By default the Columns are T's fields, in order.
	Scan pgx.RowToFunc[T]
	// Replan has Postgres plan each run for its values. That takes time, and is for a Where whose best index depends on them.
	Replan bool
}

// Lookup joins the row of a table that has an id. Given a plain join, Postgres may read the whole table instead.
func Lookup(table, as, id string) string {
	return ", LATERAL (SELECT * FROM " + table + " WHERE id = " + id + " OFFSET 0) " + as
}

// Where is conditions that must all hold, with their arguments.
type Where struct {
	conditions []string
	args       []any
}

// And returns w with one more condition, which has a ? for each argument.
func (w Where) And(condition string, args ...any) Where {
	condition = w.bind(condition, args...)
	w.conditions = append(slices.Clip(w.conditions), condition)
	return w
}

// SQL returns the conditions as WHERE takes them, and their arguments.
func (w Where) SQL() (string, []any) {
	return cmp.Or(strings.Join(w.conditions, " AND "), "true"), slices.Clip(w.args)
}

// bind numbers the parameters of some SQL, and keeps their arguments.
func (w *Where) bind(sql string, args ...any) string {
	for _, arg := range args {
		w.args = append(slices.Clip(w.args), arg)
		sql = strings.Replace(sql, "?", "$"+strconv.Itoa(len(w.args)), 1)
	}
	return sql
}

// Read returns the page that q asks for.
func (l List[T]) Read(ctx context.Context, db pg.Querier, q Query) ([]T, Meta, error) {
	if l.Scan == nil {
		l.Scan = pgx.RowToStructByPos[T]
	}
	source := Source[T]{
		Name: l.Table + " " + strconv.FormatInt(l.OwnerKey, 10),
		Key:  l.Key,
		Rows: func(part Part) ([]T, error) {
			from, w := l.from(part.After)
			order := l.order()
			inner := "SELECT * FROM " + from + " ORDER BY " + order
			if !q.all {
				// Not knowing the limit, Postgres prefers the plan that starts soonest. The second one tells it that
				// the rows are few all the same, or it would spend longer on compiling the Columns than on running them.
				inner = "SELECT * FROM (" + inner + w.bind(" LIMIT "+l.number()+" OFFSET "+l.number(), part.Limit, part.Offset) +
					") part LIMIT " + strconv.Itoa(maxSize+1)
			}
			rows, _ := db.Query(ctx, "SELECT "+l.Columns+" FROM ("+inner+") "+l.As+l.Joins+" ORDER BY "+order, l.args(w)...) // They carry the error.
			return pgx.CollectRows(rows, l.Scan)
		},
		Count: func(after []any) (int64, error) {
			from, w := l.from(after)
			return pg.Value[int64](ctx, db, "SELECT count(*) FROM "+from, l.args(w)...)
		},
	}
	if q.all {
		items, err := source.Rows(Part{})
		return items, Meta{}, err
	}
	return source.Read(q)
}

// from returns the table with its WHERE, for the rows after a key.
func (l List[T]) from(after []any) (string, Where) {
	w := l.Where
	if l.OwnerKey != 0 {
		// With =, Postgres would drop the Owner from the order, and might walk through everyone's rows by their id. Where
		// owners are few, it would also count one's rows by reading the whole table.
		key := l.number()
		w = w.And(l.As+"."+l.Owner+" BETWEEN "+key+" AND "+key, l.OwnerKey, l.OwnerKey)
	} else if l.Owner != "" {
		w = w.And(l.As + "." + l.Owner + " IS NULL")
	}
	if after != nil {
		// Seeing that few ids are left, Postgres might read them from the primary key, whoever's they are.
		parameters := make([]string, len(after))
		for i, value := range after {
			parameters[i] = hidden(value)
		}
		w = w.And(l.Order.after(parameters), after...)
	}
	conditions, _ := w.SQL()
	return l.Table + " " + l.As + " WHERE " + conditions, w
}

func (l List[T]) order() string {
	order := l.Order
	if l.Owner != "" {
		order.Columns = append([]string{l.As + "." + l.Owner}, order.Columns...)
	}
	return order.String()
}

// hidden is a parameter whose value the planner cannot see, so that one plan serves all values, and is kept.
func hidden(value any) string {
	switch value.(type) {
	case *time.Time:
		return "(SELECT ?::timestamptz)"
	case *string:
		return "(SELECT ?::text)"
	default:
		return "(SELECT ?::bigint)"
	}
}

// number is an integer parameter, which is hidden unless the list is planned for its values.
func (l List[T]) number() string {
	if l.Replan {
		return "?::bigint"
	}
	return hidden(0)
}

func (l List[T]) args(w Where) []any {
	if l.Replan {
		return append([]any{pgx.QueryExecModeCacheDescribe}, w.args...)
	}
	return w.args
}
