package schema

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/pkg/pg"
)

// ProvisionAndSeed is Provision, whose transaction ends with seed, inside the schema and as its role.
//
// A schema that seed has touched is never a spare again. No rollback puts its sequences back, and the next tenant's
// seeded rows would get other ids than everyone else's.
func (m *Manager) ProvisionAndSeed(ctx context.Context, claim func(tx pgx.Tx, name string) error, seed func(pgx.Tx) error) error {
	defer m.wakeKeeper()
	name, err := m.withdrawSpare(ctx)
	if err != nil {
		return err
	}
	touched := false
	err = pg.InTx(ctx, m.pool, func(tx pgx.Tx) error {
		if err := m.claim(ctx, tx, name, claim); err != nil {
			return err
		}
		touched = true
		return m.seed(ctx, tx, name, seed)
	})
	if err != nil && (touched || markSpare(ctx, m.pool, name) != nil) {
		m.discard(ctx, name)
	}
	return err
}

// withdrawSpare returns a schema that counts as being built, so that the sweeper drops it after a kill.
func (m *Manager) withdrawSpare(ctx context.Context) (string, error) {
	outOfReach, err := m.sparesOutOfReach(ctx)
	if err != nil {
		return "", err
	}
	name, err := pg.Value[string](ctx, m.pool, "UPDATE central.schemas SET state = 'building', touched_at = clock_timestamp() WHERE name = ("+
		pickSpare+") RETURNING name", m.fingerprint, outOfReach)
	if pg.NoRows(err) {
		err = m.build(ctx, m.latest, func(s *session) error {
			name = s.schema
			return nil
		})
	}
	return name, err
}

func (m *Manager) seed(ctx context.Context, tx pgx.Tx, name string, seed func(pgx.Tx) error) error {
	if err := m.Enter(ctx, tx, name); err != nil {
		return err
	}
	if err := seed(tx); err != nil {
		return err
	}
	var p pipeline
	p.add("SET CONSTRAINTS ALL IMMEDIATE") // Deferred triggers must fire while the path and the role are the tenant's.
	m.session(tx.Conn(), name, live).queueLeave(&p)
	_, err := p.send(ctx, tx.Conn())
	return err
}
