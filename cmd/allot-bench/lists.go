package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/allot/allot/internal/central/platform"
)

// benchLists reads the first page of one tenant's lists while the rest of the installation grows tenfold.
func benchLists(ctx context.Context, b *bench) (err error) {
	s, err := b.newSite(ctx, 2)
	defer func() { err = errors.Join(err, s.close()) }()
	if err != nil {
		return err
	}
	started, err := s.launch(ctx)
	if err != nil {
		return err
	}
	paths := []string{"/audit-log", "/team"}
	var first []float64
	for _, size := range []struct{ tenant, rows, members int }{
		{0, b.scaled(10_000), b.scaled(10_000)}, {1, b.scaled(100_000), 0}, {1, b.scaled(900_000), 0},
	} {
		if err := s.grow(ctx, size.tenant, size.rows, size.members); err != nil {
			return err
		}
		for i := 0; i < len(paths) && size.tenant == 1; i++ {
			r, err := load{to: started, calls: s.get(paths[i])[:1], clients: 1}.run(ctx, b.seconds(3))
			if err != nil {
				return err
			}
			if len(first) < len(paths) {
				first = append(first, r.p50)
				b.figure(fmt.Sprintf("GET %s, beside %d users and events of another tenant", paths[i], size.rows), "%.1f ms", r.p50)
			} else {
				b.figure(fmt.Sprintf("GET %s, beside ten times as many", paths[i]), "%.1f ms", r.p50)
				b.atMost("  times the first", r.p50/first[i], 3)
			}
		}
	}
	return nil
}

// grow adds events to a tenant, and as many users, of whom some join it.
func (s *site) grow(ctx context.Context, tenant, rows, members int) error {
	return s.setUp(ctx, func(p *platform.Platform) error {
		_, err := p.DB.Exec(ctx, `WITH t AS (SELECT key FROM central.tenants WHERE id = $1), events AS (
				INSERT INTO central.audit_events (tenant_key, action, actor_type, actor_name, actor_email, target_type, target_id, target_name, details, ip)
				SELECT key, 'order.created', 'system', '', '', 'order', n, $1, '{}', '' FROM t, generate_series(1, $2::int) n
			), added AS (
				INSERT INTO central.users (name, email) SELECT 'User ' || n, gen_random_uuid() || '@example.com' FROM generate_series(1, $2::int) n RETURNING id
			) INSERT INTO central.members SELECT key, id, 4 FROM t, added LIMIT $3`, tenantID(tenant), rows, members)
		if err == nil {
			_, err = p.DB.Exec(ctx, "VACUUM ANALYZE central.users, central.members, central.audit_events")
		}
		return err
	})
}
