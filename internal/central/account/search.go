package account

import (
	"context"
	"fmt"

	"github.com/allot/allot/internal/pkg/page"
	"github.com/allot/allot/internal/pkg/pg"
)

// List returns a page of the accounts whose name or address contains text, oldest first.
func (s *Store) List(ctx context.Context, text string, q page.Query) ([]Summary, page.Meta, error) {
	where, err := s.containing(ctx, text)
	if err != nil {
		return nil, page.Meta{}, err
	}
	return page.List[Summary]{
		Table: "central.users", As: "u", Where: where, Columns: summaryColumns, Replan: text != "",
		Order: page.Order{Columns: []string{"u.id"}}, Key: func(u *Summary) []any { return []any{&u.ID} },
	}.Read(ctx, s.DB, q)
}

// containing returns the condition for a search. What many users have, such as a domain, soon fills a page if they are
// read in order. What few have is found first: in the index users_search, or else by a scan on several cores.
func (s *Store) containing(ctx context.Context, text string) (page.Where, error) {
	const (
		shortest = 4      // text that the index can find
		most     = 50_000 // users who are worth fetching one by one
	)
	search, err := page.Containing(ctx, s.DB, text)
	where := search.In("u.name", "u.email")
	if err != nil || text == "" {
		return where, err
	}
	found, args := where.SQL()
	inThousand, err := pg.Value[int](ctx, s.DB,
		"SELECT count(*) FROM (SELECT name, email FROM central.users ORDER BY id LIMIT 1000) u WHERE "+found, args...)
	var ids []int64
	switch {
	case err != nil:
	case inThousand < 50 && len(search.ASCII()) >= shortest:
		ids, err = pg.Value[[]int64](ctx, s.DB, "SELECT central.search_users($1, $2)", search.ASCII(), most)
	case inThousand < 5:
		// Postgres expects few rows to pass an =, and only then shares out the scan.
		ids, err = pg.Column[int64](ctx, s.DB, fmt.Sprintf("SELECT id FROM central.users u WHERE (%s)::int = 1 LIMIT %d", found, most), args...)
	default:
		return where, nil
	}
	if err != nil || len(ids) == most {
		return where, err
	}
	return where.And("u.id IN (SELECT unnest(?::bigint[]))", ids), nil
}
