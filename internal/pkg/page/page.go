// Package page cuts long lists into pages, which are asked for by number or by cursor.
package page

import "github.com/allot/allot/pkg/fault"

const (
	defaultSize = 100
	maxSize     = 500
)

// First is the cursor of any list's first page.
const First = "first"

// Query is the page, per_page and cursor parameters. An input with further parameters embeds it.
type Query struct {
	Page    *int   `json:"page" validate:"omitnil,min=1,max=1000000000"`
	PerPage *int   `json:"per_page" validate:"omitnil,min=1"`
	Cursor  string `json:"cursor"`

	all bool
}

// All asks a List for all of its rows.
var All = Query{all: true}

// Meta describes a page that has been read. One that was asked for by cursor has no number and no total, and only
// such a one has a NextCursor.
type Meta struct {
	Page       *int   `json:"page"`
	PerPage    int    `json:"per_page"`
	Total      *int64 `json:"total"`
	NextCursor string `json:"next_cursor,omitempty"`
}

// Part is the rows of a list that one page needs.
type Part struct {
	// After, unless it is nil, has the values of the Order's columns in the row before the first.
	After  []any
	Offset int
	// Limit is one more than the page holds. That row shows whether another page follows.
	Limit int
}

// Source is a list, however it is stored.
type Source[T any] struct {
	// Name tells the list from every other, another tenant's included. Its cursors are refused by any other.
	Name string
	// Key returns pointers to the fields that hold the columns of the list's Order. Without it, there are no cursors.
	Key  func(*T) []any
	Rows func(Part) ([]T, error)
	// Count counts the rows after a key, or all of them after nil.
	Count func(after []any) (int64, error)
}

// Read returns the page that q asks for. A size past the limit counts as the limit.
func (s Source[T]) Read(q Query) ([]T, Meta, error) {
	meta := Meta{PerPage: defaultSize}
	if q.PerPage != nil {
		meta.PerPage = min(*q.PerPage, maxSize)
	}
	part := Part{Limit: meta.PerPage + 1}
	switch {
	case q.Cursor != "" && q.Page != nil:
		return nil, meta, fault.Field("cursor", "The cursor field prohibits page from being present.")
	case q.Page != nil:
		meta.Page, part.Offset = q.Page, (*q.Page-1)*meta.PerPage
	case q.Cursor == "":
		meta.Page = new(1)
	case q.Cursor != First:
		if part.After = s.Key(new(T)); !decode(q.Cursor, s.Name, part.After) {
			return nil, meta, fault.Field("cursor", "The cursor field must be a next_cursor of this list.")
		}
	}
	items, err := s.Rows(part)
	if err != nil {
		return nil, meta, err
	}
	more := len(items) > meta.PerPage
	items = items[:min(len(items), meta.PerPage)]
	var last []any
	if more && s.Key != nil {
		last = s.Key(&items[len(items)-1])
	}
	if q.Cursor != "" {
		if more {
			meta.NextCursor, err = encode(s.Name, last)
		}
		return items, meta, err
	}
	total := int64(part.Offset + len(items))
	if last != nil { // The count goes on where the page ended, so a search does not start over.
		var rest int64
		rest, err = s.Count(last)
		total += rest
	} else if more || len(items) == 0 && part.Offset > 0 {
		total, err = s.Count(nil)
	}
	meta.Total = &total
	return items, meta, err
}
