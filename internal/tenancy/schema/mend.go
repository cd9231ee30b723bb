package schema

import (
	"context"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/pkg/pg"
)

// mendLockTimeout is how long a tenant's requests may queue behind a statement that waits for a table.
const mendLockTimeout = 2 * time.Second

// Mend runs each drift's SQL in its schema, in one transaction but for new values of enums, and returns the errors by
// tenant. progress may be nil.
func (m *Manager) Mend(ctx context.Context, drifts []Drift, workers int, progress func(done, total int)) (map[string]string, error) {
	failed, finished := map[string]string{}, tally(len(drifts), progress)
	err := inParallel(ctx, m.direct, workers, drifts, func(ctx context.Context, conn *pgx.Conn, d Drift) error {
		// A value of an enum cannot be used before it has been committed.
		split := 0
		for i, statement := range d.Mend {
			if strings.HasPrefix(statement, "ALTER TYPE") {
				split = i + 1
			}
		}
		err := m.runIn(ctx, conn, d.schema, d.Mend[:split])
		if err == nil {
			err = m.runIn(ctx, conn, d.schema, d.Mend[split:])
		}
		if ctx.Err() != nil || pg.Unreachable(err) {
			return err
		}
		finished(func() {
			if err != nil {
				failed[d.Tenant] = newFailure("", err).Message
			}
		})
		return nil
	})
	return failed, err
}

func (m *Manager) runIn(ctx context.Context, conn *pgx.Conn, name string, statements []string) error {
	if len(statements) == 0 {
		return nil
	}
	return pg.InTx(ctx, conn, func(tx pgx.Tx) error {
		if err := lockSchema(ctx, tx, name); err != nil {
			return err
		}
		var p pipeline
		s := m.session(conn, name, live)
		s.lockTimeout = mendLockTimeout
		s.queueSettings(&p)
		s.queueEnter(&p, true)
		p.add("SET LOCAL check_function_bodies = off") // One may call another that comes later.
		for _, statement := range statements {
			p.add(statement)
		}
		_, err := p.send(ctx, conn)
		return err
	})
}
