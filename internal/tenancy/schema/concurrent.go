package schema

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/tenancy/schema/script"
)

// requireSession refuses files that cannot run in a transaction, unless the migrator's connections are sessions. Through
// a transaction pooler their role, path and lock would stay on a backend, and the next statement would go to another.
func (m *Manager) requireSession(ctx context.Context, files []*file) error {
	i := slices.IndexFunc(files, func(f *file) bool { return f.Concurrent })
	if i < 0 {
		return nil
	}
	remedy := "set ALLOT_DIRECT_DATABASE_URL to one that goes past it"
	if m.opts.DirectURL != "" {
		remedy = "ALLOT_DIRECT_DATABASE_URL must go past it, and does not"
	}
	if !m.opts.Pooled || m.opts.DirectURL != "" {
		if session, err := pg.IsSession(ctx, m.direct); session || err != nil {
			return err
		}
	}
	return fmt.Errorf("%s/%s cannot run in a transaction, and the connection leads through a transaction pooler: %s",
		files[i].module, files[i].name, remedy)
}

// applyConcurrently runs a file that cannot have a transaction. Each statement looks first at what a killed run left
// behind. The lock becomes the session's, so it lasts as long as the backend does: if that outlives a killed
// migrator, the next one waits for it instead of dropping the index that it is building.
func (d *driver) applyConcurrently(version uint64) error {
	defer d.endSession()
	var p pipeline
	p.add("SELECT pg_advisory_lock($1)", lockKey(d.schema))
	p.add("COMMIT")
	p.add("SET lock_timeout = 0") // These statements wait without keeping anyone else waiting.
	d.queueEnter(&p, false)
	if _, err := p.send(d.ctx, d.conn); err != nil {
		return d.file.failure(script.Statement{}, err)
	}
	for _, s := range d.file.Statements {
		if s.SQL == "" {
			continue
		}
		if err := d.runAlone(s); err != nil {
			return d.file.failure(s, err)
		}
	}
	p = pipeline{}
	p.add("BEGIN ISOLATION LEVEL READ COMMITTED")
	return d.commit(&p, version)
}

func (d *driver) endSession() {
	ctx, cancel := cleanupContext(d.ctx)
	defer cancel()
	_ = d.Unlock() // It returns no error.
	if _, err := d.conn.Exec(ctx, "RESET ROLE; RESET ALL; SELECT pg_advisory_unlock_all()"); err != nil {
		hangUp(ctx, d.conn)
	}
}

func (d *driver) runAlone(s script.Statement) error {
	if err := d.dropInvalid(s); err != nil {
		return err
	}
	if s.Index != "" {
		exists, err := pg.Value[bool](d.ctx, d.conn,
			"SELECT EXISTS (SELECT FROM pg_index WHERE indexrelid = to_regclass($1))", quote(d.schema, s.Index))
		if err != nil || exists == (s.Kind == script.CreateIndex) {
			return err
		}
	}
	if _, err := d.conn.Exec(d.ctx, s.SQL); err != nil {
		// An invalid unique index would go on refusing the tenant's writes.
		return errors.Join(err, d.dropInvalid(s))
	}
	return nil
}

// dropInvalid drops the half-built indexes that an earlier try of the statement left.
func (d *driver) dropInvalid(s script.Statement) error {
	const invalid = "SELECT indexrelid::regclass::text FROM pg_index WHERE NOT indisvalid AND "
	var (
		leftovers []string
		err       error
	)
	switch s.Kind {
	case script.CreateIndex:
		leftovers, err = pg.Column[string](d.ctx, d.conn, invalid+"indexrelid = to_regclass($1)", quote(d.schema, s.Index))
	case script.Reindex:
		leftovers, err = pg.Column[string](d.ctx, d.conn, invalid+`indexrelid IN (SELECT oid FROM pg_class
			WHERE relnamespace = to_regnamespace($1) AND relname ~ '_cc(new|old)\d*$')`, quote(d.schema))
	default:
	}
	for _, index := range leftovers {
		// On Citus, the failure may have come before a worker had it.
		if _, err := d.conn.Exec(d.ctx, "DROP INDEX CONCURRENTLY IF EXISTS "+index); err != nil {
			return err
		}
	}
	return err
}
