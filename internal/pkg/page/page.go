// Package page cuts long lists into pages.
package page

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"net/url"
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/pkg/form"
	"github.com/allot/allot/internal/pkg/pg"
)

const (
	defaultSize = 100
	maxSize     = 500
)

// Page says which part of a list is wanted and, once the list has been read, how long all of it is.
type Page struct {
	Page    int   `json:"page"`
	PerPage int   `json:"per_page"`
	Total   int64 `json:"total"`
}

// All is a page that holds any list whole.
var All = Page{Page: 1, PerPage: math.MaxInt32}

// Query is the page and per_page parameters. An input with further parameters embeds it.
type Query struct {
	Page    *int `json:"page" validate:"omitnil,min=1,max=1000000000"`
	PerPage *int `json:"per_page" validate:"omitnil,min=1"`
}

// Wanted returns the page that was asked for. A size past the limit counts as the limit.
func (q Query) Wanted() Page {
	p := Page{Page: 1, PerPage: defaultSize}
	if q.Page != nil {
		p.Page = *q.Page
	}
	if q.PerPage != nil {
		p.PerPage = min(*q.PerPage, maxSize)
	}
	return p
}

// Parse reads a page from a query string.
func Parse(values url.Values) (Page, error) {
	var q Query
	err := form.Query(values, &q)
	return q.Wanted(), err
}

// Offset returns how many rows come before the page.
func (p Page) Offset() int { return (p.Page - 1) * p.PerPage }

// Infer sets Total if a page of n rows is plainly the last one, which saves counting, and reports whether it did.
func (p *Page) Infer(n int) bool {
	if n == p.PerPage || n == 0 && p.Page > 1 {
		return false
	}
	p.Total = int64(p.Offset() + n)
	return true
}

// List is a query in three parts, so that its rows can be counted too.
type List struct {
	Columns string
	From    string // with its WHERE
	Order   string
	// Counted, if set, has as many rows as From and is cheaper to count.
	Counted string
}

// Read returns one page of a list, with its columns in the order of T's fields, and sets p.Total.
func Read[T any](ctx context.Context, q pg.Querier, list List, p *Page, args ...any) ([]T, error) {
	return Scan(ctx, q, list, p, pgx.RowToStructByPos[T], args...)
}

// Scan is Read with a function that scans each row.
func Scan[T any](ctx context.Context, q pg.Querier, list List, p *Page, scan pgx.RowToFunc[T], args ...any) ([]T, error) {
	query := "SELECT " + list.Columns + " FROM " + list.From + " ORDER BY " + list.Order
	var rows pgx.Rows // They carry the error.
	if p.Page == 1 && p.PerPage == defaultSize {
		// With a limit that it cannot see, Postgres may plan the statement anew on every run.
		rows, _ = q.Query(ctx, query+" LIMIT "+strconv.Itoa(defaultSize), args...)
	} else {
		query += fmt.Sprintf(" LIMIT $%d OFFSET $%d", len(args)+1, len(args)+2)
		rows, _ = q.Query(ctx, query, append(slices.Clip(args), p.PerPage, p.Offset())...)
	}
	items, err := pgx.CollectRows(rows, scan)
	if err != nil {
		return nil, err
	}
	if !p.Infer(len(items)) {
		p.Total, err = pg.Value[int64](ctx, q, "SELECT count(*) FROM "+cmp.Or(list.Counted, list.From), args...)
	}
	return items, err
}
