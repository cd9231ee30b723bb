package schema

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/tenancy/isolation"
)

// Prefix starts the name of every tenant schema and role.
const Prefix = isolation.Prefix

var errNoSpare = errors.New("no spare schema")

const pickSpare = `SELECT name FROM central.schemas WHERE state = 'spare' AND fingerprint = $1
	AND name <> ALL ($2) ORDER BY created_at LIMIT 1 FOR UPDATE SKIP LOCKED`

// Provision takes a spare schema or builds one. One transaction then marks it claimed and runs claim, which writes
// the tenant. If claim fails, the schema stays a spare.
//
// Only a spare that was built from this binary's very files will do. That rules out at one stroke those that are
// behind, those of a newer binary, and those of a file that has since been edited.
func (m *Manager) Provision(ctx context.Context, claim func(tx pgx.Tx, name string) error) error {
	defer m.wakeKeeper()
	outOfReach, err := m.sparesOutOfReach(ctx)
	if err != nil {
		return err
	}
	err = pg.InTx(ctx, m.pool, func(tx pgx.Tx) error {
		name, err := pg.Value[string](ctx, tx, pickSpare, m.fingerprint, outOfReach)
		if err != nil {
			return pg.IfNoRows(err, errNoSpare)
		}
		return m.claim(ctx, tx, name, claim)
	})
	if !errors.Is(err, errNoSpare) {
		return err
	}
	var refused error
	err = m.build(ctx, m.latest, func(s *session) error {
		refused = pg.InTx(ctx, s.conn, func(tx pgx.Tx) error { return m.claim(ctx, tx, s.schema, claim) })
		if refused == nil {
			return nil
		}
		return markSpare(ctx, s.conn, s.schema)
	})
	if refused != nil {
		return refused
	}
	return err
}

// Build makes an unclaimed schema at exactly the given versions, lets fill write to it in a transaction that is
// scoped to it, migrates it forward, and claims it as Provision does. On any failure the schema is dropped.
func (m *Manager) Build(ctx context.Context, at Versions, fill, claim func(tx pgx.Tx, name string) error) error {
	if err := m.set.knows(at); err != nil {
		return err
	}
	return m.build(ctx, at, func(s *session) error {
		if err := pg.InTx(ctx, s.conn, func(tx pgx.Tx) error { return m.fill(ctx, tx, s, fill) }); err != nil {
			return err
		}
		s.versions = at
		if err := s.moveUp(ctx, m.set, m.latest); err != nil {
			return err
		}
		return pg.InTx(ctx, s.conn, func(tx pgx.Tx) error { return m.claim(ctx, tx, s.schema, claim) })
	})
}

// fill holds the schema's lock, which tells a sweeper that the work goes on however long it takes.
func (m *Manager) fill(ctx context.Context, tx pgx.Tx, s *session, fill func(pgx.Tx, string) error) error {
	var p pipeline
	s.queueSettings(&p)
	p.add(s.lockStatement(), lockKey(s.schema))
	s.queueEnter(&p, true)
	if _, err := p.send(ctx, s.conn); err != nil {
		return err
	}
	if err := fill(tx, s.schema); err != nil {
		return err
	}
	p = pipeline{}
	p.add("SET CONSTRAINTS ALL IMMEDIATE")
	p.add("RESET ROLE")
	p.add("UPDATE central.schemas SET touched_at = clock_timestamp() WHERE name = $1", s.schema)
	_, err := p.send(ctx, s.conn)
	return err
}

func (m *Manager) claim(ctx context.Context, tx pgx.Tx, name string, claim func(pgx.Tx, string) error) error {
	marked, err := tx.Exec(ctx, `UPDATE central.schemas SET state = 'claimed', touched_at = clock_timestamp()
		WHERE name = $1 AND state <> 'claimed'`, name)
	if err != nil {
		return err
	}
	if marked.RowsAffected() == 0 {
		return fmt.Errorf("schema %s was swept before it could be claimed", name)
	}
	if err := claim(tx, name); err != nil {
		return err
	}
	_, err = tx.Exec(ctx, recordFiles, m.files)
	return err
}

func markSpare(ctx context.Context, q pg.Querier, name string) error {
	_, err := q.Exec(ctx, `UPDATE central.schemas SET state = 'spare', touched_at = clock_timestamp()
		WHERE name = $1 AND state = 'building'`, name)
	return err
}

// buildOnce creates a schema at the given versions and hands it to finish. It keeps one connection throughout, so that
// a full pool cannot stall it between two steps until it looks abandoned.
func (m *Manager) buildOnce(ctx context.Context, at Versions, asWritten []*file, finish func(*session) error) error {
	down, err := m.downWorkers(ctx)
	if err == nil {
		err = m.MakeSharedRole(ctx)
	}
	if err != nil {
		return err
	}
	var created string
	err = m.pool.AcquireFunc(ctx, func(conn *pgxpool.Conn) error {
		s := m.session(conn.Conn(), "", building)
		s.asWritten, s.unplaced = asWritten, len(down) > 0
		if err := pg.InTx(ctx, conn, func(tx pgx.Tx) error { return m.create(ctx, tx, s) }); err != nil {
			return fmt.Errorf("create a schema: %w", err)
		}
		created = s.schema
		if err := s.moveUp(ctx, m.set, at); err != nil {
			return err
		}
		return finish(s)
	})
	if err != nil && created != "" {
		m.discard(ctx, created)
	}
	return err
}

// create names the session's schema, and makes it.
func (m *Manager) create(ctx context.Context, tx pgx.Tx, s *session) error {
	reserved, err := m.reservedRole(ctx, tx)
	if err != nil {
		return err
	}
	s.schema = cmp.Or(reserved, isolation.NewName())
	var p pipeline
	s.queueSettings(&p)
	p.add("SET LOCAL synchronous_commit = off")
	p.add("INSERT INTO central.schemas (name, state, fingerprint, unplaced) VALUES ($1, 'building', $2, $3)",
		s.schema, m.fingerprint, fmt.Sprint(s.unplaced))
	create := "CREATE SCHEMA " + quote(s.schema)
	if s.roles.Mode == isolation.Role && reserved == "" {
		p.add(m.createRole(s.schema))
		if !m.superuser {
			p.add(m.grantRole(s.schema))
		}
	}
	if s.roles.Any() {
		create += " AUTHORIZATION " + quote(s.roles.Of(s.schema))
	}
	if m.citus {
		p.add("SET LOCAL citus.enable_schema_based_sharding = " + fmt.Sprint(!s.unplaced))
	}
	p.add(create)
	_, err = p.send(ctx, s.conn)
	return err
}
