package tenant

import (
	"context"

	"github.com/allot/allot/internal/central/audit"
	"github.com/allot/allot/internal/central/change"
	"github.com/allot/allot/pkg/fault"
)

// Swap has two tenants trade all that they are found by: ids, keys and host names. That puts a restored copy in its
// original's place.
func (s *Store) Swap(ctx context.Context, by audit.Actor, one, other string) error {
	return s.Changes.Do(ctx, func(tx *change.Tx) error {
		a, err := lockByID(ctx, tx, one)
		if err != nil {
			return err
		}
		b, err := lockByID(ctx, tx, other)
		if err != nil {
			return err
		}
		if a.Key == b.Key {
			return fault.New(fault.Invalid, "A tenant cannot be swapped with itself")
		}
		tx.RevokeTenant(a.ID)
		tx.RevokeTenant(b.ID)
		if _, err := tx.Exec(ctx, "UPDATE central.tenants SET id = '-' || id, stable_key = '-' || stable_key WHERE key IN ($1, $2)", a.Key, b.Key); err != nil {
			return err
		}
		for _, pair := range [][2]Tenant{{a, b}, {b, a}} {
			was, now := pair[0], pair[1]
			if _, err := tx.Exec(ctx, "UPDATE central.tenants SET id = $2, stable_key = $3 WHERE key = $1", was.Key, now.ID, now.StableKey); err != nil {
				return err
			}
			if err := audit.Record(ctx, tx, by, audit.Event{
				TenantKey: was.Key, Action: "tenant.swapped", Target: was.Target(), Details: audit.Details{"from": was.ID, "to": now.ID},
			}); err != nil {
				return err
			}
		}
		_, err = tx.Exec(ctx, "UPDATE central.hosts SET tenant_key = $1::bigint + $2::bigint - tenant_key WHERE tenant_key IN ($1, $2)", a.Key, b.Key)
		return err
	})
}
