package schema

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/pkg/pg"
)

// Drop removes a schema, its role and its row in one transaction. also, which may be nil, runs first in it: that is
// where the caller deletes the tenant.
func (m *Manager) Drop(ctx context.Context, name string, also func(tx pgx.Tx) error) error {
	return m.DropAnd(ctx, name, also, func(pgx.Tx) error { return nil })
}

// DropAnd is Drop, whose transaction ends with last. The drop may have waited long for the tenant's own transactions.
func (m *Manager) DropAnd(ctx context.Context, name string, also, last func(tx pgx.Tx) error) error {
	return pg.InTx(ctx, m.pool, func(tx pgx.Tx) error {
		if err := lockSchema(ctx, tx, name); err != nil {
			return err
		}
		if also != nil {
			if err := also(tx); err != nil {
				return err
			}
		}
		found, err := m.dropIf(ctx, tx, name, "true")
		if err != nil {
			return err
		}
		if !found {
			return fmt.Errorf("%q is not a tenant's schema", name)
		}
		return last(tx)
	})
}

// discard drops a schema whose build has failed. It checks the state, because a claim may have committed even though
// its answer was lost. What it cannot drop is swept later.
func (m *Manager) discard(ctx context.Context, name string) {
	ctx, cancel := cleanupContext(ctx)
	defer cancel()
	err := pg.InTx(ctx, m.pool, func(tx pgx.Tx) error {
		if err := lockSchema(ctx, tx, name); err != nil {
			return err
		}
		_, err := m.dropIf(ctx, tx, name, "state = 'building'")
		return err
	})
	if err != nil {
		m.opts.Log.WarnContext(ctx, "an unfinished schema is left for the sweeper", "schema", name, "error", err)
	}
}

// dropIf drops the schema if its row meets the condition. The caller holds the schema's lock.
func (m *Manager) dropIf(ctx context.Context, tx pgx.Tx, name, condition string) (bool, error) {
	deleted, err := tx.Exec(ctx, "DELETE FROM central.schemas WHERE name = $1 AND "+condition, name)
	if err != nil || deleted.RowsAffected() == 0 {
		return false, err
	}
	var p pipeline
	m.session(tx.Conn(), name, building).queueSettings(&p)
	p.add("SELECT set_config('search_path', $1, true)", searchPath(name))
	p.add(rescueExtensions)
	p.add("DROP SCHEMA IF EXISTS " + quote(name) + " CASCADE")
	if _, err := p.send(ctx, tx.Conn()); err != nil {
		return false, err
	}
	return true, m.retireRole(ctx, tx, name)
}
