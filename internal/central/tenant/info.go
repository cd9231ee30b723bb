package tenant

import (
	"context"

	"github.com/allot/allot/internal/pkg/form"
	"github.com/allot/allot/internal/pkg/page"
	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/pkg/utc"
	"github.com/allot/allot/internal/tenancy/schema"
)

// Info is a tenant as an operator sees it.
type Info struct {
	ID   string `json:"id"`
	Name string `json:"name"`
	// Status is active, suspended or deleted.
	Status    string          `json:"status"`
	Schema    string          `json:"schema"`
	Versions  schema.Versions `json:"versions"`
	Members   int             `json:"members"`
	CreatedAt utc.Time        `json:"created_at"`
	DeletedAt *utc.Time       `json:"deleted_at"`
	// Ownerless says that no owner can sign in.
	Ownerless bool `json:"ownerless"`

	Behind    bool    `json:"behind" db:"-"`
	SizeBytes int64   `json:"size_bytes" db:"-"`
	Node      *string `json:"node" db:"-"`
}

const (
	statusSQL   = "CASE WHEN t.deleted_at IS NULL THEN t.status ELSE 'deleted' END"
	infoColumns = "t.id, t.name, " + statusSQL + `, t.schema, (SELECT versions FROM central.schemas WHERE name = t.schema),
		(SELECT count(*) FROM central.members WHERE tenant_key = t.key), t.created_at, t.deleted_at, ` + ownerlessSQL
)

// Filter narrows a list of tenants. With no Status, deleted ones are left out.
type Filter struct {
	form.Decoded
	page.Query
	Search string `json:"search" validate:"max=255"`
	Status string `json:"status" validate:"omitempty,oneof=active suspended deleted"`
}

// List returns a page of tenants, by id.
func (s *Store) List(ctx context.Context, f Filter, p *page.Page) ([]Info, error) {
	if err := form.Check(&f).Err(); err != nil {
		return nil, err
	}
	pattern, err := page.Containing(ctx, s.DB, f.Search)
	if err != nil {
		return nil, err
	}
	tenants, err := page.Read[Info](ctx, s.DB, page.List{
		Columns: infoColumns,
		From: "central.tenants t WHERE " + page.Matching("$1", "t.id", "t.name") + " AND " +
			"(" + statusSQL + " = $2 OR $2 = '' AND t.deleted_at IS NULL)",
		Order: "t.id",
	}, p, pattern, f.Status)
	if err != nil {
		return nil, err
	}
	return tenants, s.measure(ctx, tenants)
}

// Show returns one tenant, deleted or not.
func (s *Store) Show(ctx context.Context, id string) (Info, error) {
	info, err := pg.One[Info](ctx, s.DB, "SELECT "+infoColumns+" FROM central.tenants t WHERE t.id = $1", Normalize(id))
	if err != nil {
		return Info{}, pg.IfNoRows(err, ErrNotFound)
	}
	one := []Info{info}
	err = s.measure(ctx, one)
	return one[0], err
}

// measure fills in what only the schemas know.
func (s *Store) measure(ctx context.Context, tenants []Info) error {
	names := make([]string, len(tenants))
	for i, t := range tenants {
		names[i] = t.Schema
	}
	sizes, err := s.Schemas.Sizes(ctx, names)
	if err != nil {
		return err
	}
	nodes, err := s.Schemas.Nodes(ctx, names)
	latest := s.Schemas.Latest()
	for i := range tenants {
		t := &tenants[i]
		t.Behind, t.SizeBytes = t.Versions.Behind(latest), sizes[t.Schema]
		if node, ok := nodes[t.Schema]; ok {
			t.Node = &node
		}
	}
	return err
}

// Signups is how many tenants were made on one day.
type Signups struct {
	Date  string `json:"date"`
	Count int    `json:"count"`
}

// Signups returns a count for each of the last days, in UTC, up to today.
func (s *Store) Signups(ctx context.Context, days int) ([]Signups, error) {
	return pg.All[Signups](ctx, s.DB, `
		SELECT (current_date - ago)::text, count(t.key)
		FROM generate_series(0, $1::int - 1) ago LEFT JOIN central.tenants t ON t.created_at::date = current_date - ago
		GROUP BY ago ORDER BY ago DESC`, days)
}
