package main

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/wiring/platform"
)

// growLists brings the site to a stage. The measured tenant is the first. The second has the other events, orders,
// invitations and keys, which are newer, and so lie where a careless plan would start to look.
func (s *site) growLists(ctx context.Context, b *bench, stage int) error {
	const least = 300 // Enough for a full page after the middle of a list.
	own, short, tenants := max(b.scaled(10_000), 4*least), max(b.scaled(1000), least), max(b.scaled(1000), least)
	var statements []string
	switch stage {
	case usualSize:
		statements = slices.Concat([]string{rareRows, membersOfFirst(own)}, s.rowsOf(0, own, short), s.rest(b.scaled(100_000), 2))
	case othersTenfold:
		statements = s.rest(b.scaled(900_000), tenants)
		tenants *= 10
	case ownTenfold:
		statements = append(s.rowsOf(0, 9*own, 9*short), membersOfFirst(9*own))
	}
	if err := s.fill(ctx, tenants); err != nil {
		return err
	}
	return s.setUp(ctx, func(p *platform.Platform) error {
		if stage != ownTenfold {
			// To build these anew is several times as fast as to add so many rows to them.
			indexes, err := pg.All[struct{ Name, Definition string }](ctx, p.DB, `SELECT indexrelid::regclass::text, pg_get_indexdef(indexrelid)
				FROM pg_index WHERE NOT indisunique AND indrelid = ANY ('{central.users, central.members, central.audit_events}'::regclass[])`)
			if err != nil {
				return err
			}
			for _, index := range indexes {
				statements = slices.Concat([]string{"DROP INDEX " + index.Name}, statements, []string{index.Definition})
			}
		}
		for _, statement := range append(statements, `VACUUM ANALYZE central.users, central.members, central.audit_events,
			central.invitations, central.api_keys, central.sessions, central.tenants, central.failed_mail, central.outbox, `+
			s.schemas[0]+".orders, "+s.schemas[1]+".orders") {
			if _, err := p.DB.Exec(ctx, statement); err != nil {
				return fmt.Errorf("%.60s: %w", statement, err)
			}
		}
		return nil
	})
}

// rest adds what is not the measured tenant's. The users join the tenants from the given one on.
func (s *site) rest(rows, firstTenant int) []string {
	return append(s.rowsOf(1, rows, rows/10),
		fmt.Sprintf(`WITH added AS (%s), joined AS (SELECT array_agg(key) AS keys FROM central.tenants WHERE id >= '%s')
			INSERT INTO central.members SELECT keys[1 + id %% cardinality(keys)], id, 4 FROM joined, added`, newUsers(rows), tenantID(firstTenant)),
		newEvents("NULL::bigint", rows/10),
		fmt.Sprintf(`WITH queued AS (
				INSERT INTO central.outbox (message, claimed_until) SELECT '', now() + interval '1 day' FROM generate_series(1, %d) RETURNING id)
			INSERT INTO central.failed_mail SELECT -id, 'pat@example.com', 'Welcome', 1, 'refused', now() FROM queued`, rows/10))
}

// rowsOf adds many events and orders to a tenant, and some invitations, keys and sessions to its owner.
func (s *site) rowsOf(tenant, many, some int) []string {
	key := fmt.Sprintf("(SELECT key FROM central.tenants WHERE id = '%s')", tenantID(tenant))
	each := fmt.Sprintf(" FROM central.users u, generate_series(1, %d) WHERE u.email = '%s'", some, ownerEmail(tenant))
	return []string{
		newEvents(key, many),
		fmt.Sprintf(`INSERT INTO %s.orders (customer_name, total_cents, status, created_at)
			SELECT 'Customer ' || n, n, (ARRAY['pending', 'paid', 'shipped'])[1 + n %% 3], now() - n / 3 * interval '1 second'
			FROM generate_series(1, %d) n`, s.schemas[tenant], min(many, 100_000)),
		`INSERT INTO central.invitations (tenant_key, email, role_id, invited_by, token_hash, expires_at)
			SELECT ` + key + `, gen_random_uuid() || '@example.com', 4, u.id, uuid_send(gen_random_uuid()), now() + interval '1 day'` + each,
		`INSERT INTO central.api_keys (tenant_key, created_by, name, prefix, token_hash, permissions)
			SELECT ` + key + `, u.id, 'A key', 'allot_', uuid_send(gen_random_uuid()), '{orders.view}'` + each,
		`INSERT INTO central.sessions (token_id, user_id, key_id, ip, user_agent, expires_at)
			SELECT gen_random_uuid(), u.id, (SELECT min(id) FROM central.signing_keys), '', '', now() + interval '1 day'` + each,
	}
}

const intoEvents = `INSERT INTO central.audit_events
	(tenant_key, action, actor_type, actor_id, actor_name, actor_email, target_type, target_id, target_name, details, ip, created_at) `

// newEvents spreads events over the last 20 days, so that none is old enough to be pruned.
func newEvents(tenantKey string, n int) string {
	return intoEvents + fmt.Sprintf(`SELECT %s, (ARRAY['auth.login', 'order.deleted', 'member.joined'])[1 + n %% 3], 'user', 100 + n %% 50, 'A user',
		n %% 50 || '@example.com', 'order', n, '', '{}', '', now() - (%[2]d - n) * interval '20 days' / %[2]d
		FROM generate_series(1, %[2]d) n`, tenantKey, max(n, 1))
}

// newUsers have random surnames, and one in five a first name with an accent.
func newUsers(n int) string {
	return fmt.Sprintf(`INSERT INTO central.users (name, email, password_hash)
		SELECT (ARRAY['Émile', 'Anna', 'Søren', 'John', 'Maria', 'Wei', 'Olga', 'Pat', 'James', 'Linda'])[1 + n %% 10] || ' ' || initcap(left(word, 7)),
			right(word, 12) || '@example.com', repeat('x', 97)
		FROM (SELECT n, translate(md5(random()::text), '0123456789', 'ghilmnoust') AS word FROM generate_series(1, %d) n) words
		ON CONFLICT DO NOTHING RETURNING id`, n)
}

func membersOfFirst(n int) string {
	return fmt.Sprintf("WITH added AS (%s) INSERT INTO central.members SELECT key, added.id, 4 FROM added, central.tenants t WHERE t.id = '%s'",
		newUsers(n), tenantID(0))
}

// rareRows are what the filters and searches find: 20 suspended members, 20 events and a suspended tenant.
var rareRows = strings.NewReplacer("FIRST", tenantID(0), "SECOND", tenantID(1), "OWNER", ownerEmail(0)).Replace(`
	WITH added AS (INSERT INTO central.users (name, email) SELECT 'Rare Zola', n || '@example.org' FROM generate_series(1, 20) n RETURNING id)
	INSERT INTO central.members SELECT key, added.id, 4, 'suspended', now() + interval '1 day' FROM added, central.tenants t WHERE t.id = 'FIRST';
	` + intoEvents + `SELECT key, 'role.deleted', 'user', 7, 'Rare', 'rare@example.com', '', '', '', '{}', '', now() - interval '25 days'
		FROM central.tenants, generate_series(1, 20) WHERE id = 'FIRST';
	UPDATE central.tenants SET status = 'suspended' WHERE id = 'SECOND';
	UPDATE central.users SET is_super_admin = true WHERE email = 'OWNER'`)
