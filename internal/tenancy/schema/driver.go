package schema

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/golang-migrate/migrate/v4"
	"github.com/golang-migrate/migrate/v4/database"
)

var (
	// errHeld says that another migrator, or an export, has the schema.
	errHeld = errors.New("another process is migrating or exporting this schema")
	// errArrived stops the engine when the schema turns out to need nothing.
	errArrived = errors.New("already at the version")
)

// driver is golang-migrate's database.Driver for one module of one schema. The engine calls Lock, Version,
// SetVersion(dirty), Run, SetVersion(clean) and Unlock; all of that is one transaction and two round trips, so there
// is no dirty state to record.
type driver struct {
	*session
	ctx    context.Context //nolint:containedctx // The interface passes none.
	source moduleSource
	goal   uint64
	down   bool

	version  uint64
	hasTable bool
	file     *file
}

// move takes a module to the goal, a file at a time. It never moves against the given direction.
func (s *session) move(ctx context.Context, mod *module, goal uint64, down bool) error {
	d := &driver{session: s, ctx: ctx, source: moduleSource{mod}, goal: goal, down: down, version: s.versions[mod.name]}
	d.hasTable = d.version > 0
	engine, err := migrate.NewWithInstance(mod.name, d.source, "allot", d)
	if err != nil {
		return err
	}
	engine.PrefetchMigrations = 0
	engine.LockTimeout = math.MaxInt64 // Lock ends with ctx. The engine's timeout would leave it running.
	step := 1
	if down {
		step = -1
	}
	for !d.arrived() {
		if err := engine.Steps(step); err != nil && !errors.Is(err, errArrived) {
			return newFailure(mod.name, err)
		}
	}
	return nil
}

func (d *driver) arrived() bool {
	if d.down {
		return d.version <= d.goal
	}
	return d.version >= d.goal
}

// Lock begins the transaction and reads the version. It does not wait for the lock: a waiting statement holds a
// snapshot, which a concurrent index build by the lock's holder would wait for in turn.
func (d *driver) Lock() error {
	if err := d.begin(); err != nil {
		return errors.Join(err, d.Unlock())
	}
	return nil
}

func (d *driver) begin() error {
	table := d.source.versionTable(d.schema)
	readVersion := "SELECT version FROM " + table
	var p pipeline
	p.add("BEGIN ISOLATION LEVEL READ COMMITTED")
	d.queueSettings(&p)
	locked := p.add(d.lockStatement(), lockKey(d.schema))
	d.queueEnter(&p, true)
	if d.hasTable {
		p.add(readVersion)
	} else {
		p.add("SELECT to_regclass($1)", table)
	}
	values, err := p.send(d.ctx, d.conn)
	if len(values) > locked && values[locked] == "f" {
		return errHeld
	}
	if err != nil {
		return err
	}
	last := values[len(values)-1]
	if !d.hasTable {
		if last == "" {
			return nil
		}
		d.hasTable, p = true, pipeline{}
		p.add(readVersion)
		if values, err = p.send(d.ctx, d.conn); err != nil {
			return err
		}
		last = values[0]
	}
	if d.version, err = strconv.ParseUint(last, 10, 63); err != nil {
		return fmt.Errorf("%s must hold one row, with the version", table)
	}
	return nil
}

// Version returns what Lock read.
func (d *driver) Version() (int, bool, error) {
	if d.arrived() {
		// Another migrator was first, or the schema was restored and the central copy of its version is stale.
		return 0, false, cmp.Or(d.confirm(), errArrived)
	}
	if d.version == 0 {
		return database.NilVersion, false, nil
	}
	if _, known := d.source.index(d.version); !known {
		return 0, false, fmt.Errorf("the schema is at version %d, and there is no file of that version", d.version)
	}
	return int(d.version), false, nil //nolint:gosec // It was parsed as 63 bits.
}

func (d *driver) confirm() error {
	var p pipeline
	p.add("RESET ROLE")
	d.queueCopy(&p, d.source.name, d.version)
	p.add("COMMIT")
	_, err := p.send(d.ctx, d.conn)
	return err
}

// Run notes the file. It is sent together with its version.
func (d *driver) Run(body io.Reader) (err error) {
	d.file, err = d.source.fileOf(body)
	return err
}

// SetVersion runs the file and commits.
func (d *driver) SetVersion(version int, dirty bool) error {
	if dirty {
		d.file = nil
		return nil
	}
	if d.file == nil {
		return fmt.Errorf("version %d has no down file", d.version)
	}
	next := uint64(max(version, 0))
	if err := d.apply(next); err != nil {
		return err
	}
	d.version, d.hasTable = next, true
	d.applied++
	return nil
}

// Unlock rolls back what did not commit.
func (d *driver) Unlock() error {
	if d.conn.IsClosed() || d.conn.PgConn().TxStatus() == 'I' {
		return nil
	}
	ctx, cancel := cleanupContext(d.ctx)
	defer cancel()
	if _, err := d.conn.Exec(ctx, "ROLLBACK"); err != nil {
		hangUp(ctx, d.conn)
	}
	return nil
}

// Close leaves the connection to its owner.
func (*driver) Close() error { return nil }

func (*driver) Open(string) (database.Driver, error) { return nil, errors.ErrUnsupported }

func (*driver) Drop() error { return errors.ErrUnsupported }
