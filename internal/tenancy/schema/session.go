package schema

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/tenancy/schema/script"
)

// stage says who else may be using a schema while files run in it.
type stage int

const (
	live     stage = iota // A tenant's. The connection is a migrator's own.
	building              // Unclaimed, so nobody's.
	central
)

// session is one schema on one connection.
type session struct {
	conn   *pgx.Conn
	schema string
	stage  stage
	// versions is what the schema is thought to be at. Each step checks it under the lock.
	versions    Versions
	roles       bool
	citus       bool
	lockTimeout time.Duration
	// recorded holds the files that a run has already entered in central.applied_files.
	recorded *sync.Map
	applied  int
}

// moveUp applies every module's files up to the goal.
func (s *session) moveUp(ctx context.Context, set *Set, goal Versions) error {
	for _, mod := range set.modules {
		if s.versions[mod.name] >= goal[mod.name] {
			continue
		}
		if err := s.move(ctx, mod, goal[mod.name], false); err != nil {
			return err
		}
	}
	return nil
}

func (s *session) lockStatement() string {
	if s.stage == building {
		return "SELECT pg_advisory_xact_lock($1)" // Only a sweeper's glance can be in the way.
	}
	return "SELECT pg_try_advisory_xact_lock($1)"
}

func (s *session) queueSettings(p *pipeline) {
	if s.citus {
		// A table can use a type from the same transaction only if both reach a worker on one connection.
		p.add("SET LOCAL citus.multi_shard_modify_mode = 'sequential'")
		p.add("SET LOCAL citus.propagate_set_commands = 'local'")
	}
	p.add(fmt.Sprintf("SET LOCAL lock_timeout = %d", s.lockTimeout.Milliseconds()))
}

func searchPath(schema string) string { return quote(schema) + ", extensions" }

func (s *session) queueEnter(p *pipeline, local bool) {
	if s.roles {
		p.add("SELECT set_config('search_path', $1, $2), set_config('role', $3, $2)",
			searchPath(s.schema), fmt.Sprint(local), s.schema)
		return
	}
	p.add("SELECT set_config('search_path', $1, $2)", searchPath(s.schema), fmt.Sprint(local))
}

// queueLeave undoes whatever a file set for the session. It comes before COMMIT, because a pooler hands the
// connection on at that moment.
func (s *session) queueLeave(p *pipeline) {
	p.add("DISCARD TEMP")
	p.add("RESET ROLE")
	p.add("RESET ALL")
	// A pooler applies these with SET, so RESET ALL has just taken them away.
	status := s.conn.PgConn().ParameterStatus
	p.add("SELECT set_config('application_name', $1, false), set_config('client_encoding', $2, false), "+
		"set_config('DateStyle', $3, false), set_config('TimeZone', $4, false)",
		status("application_name"), status("client_encoding"), status("DateStyle"), status("TimeZone"))
}

// queueCopy updates the central copy of a version. The commit does not wait for the disk: a crash of Postgres loses
// the file and its version together, and whoever reports success first makes one commit that does wait.
func (s *session) queueCopy(p *pipeline, module string, version uint64) {
	if s.stage == central {
		return
	}
	p.add("SET LOCAL synchronous_commit = off")
	p.add(`UPDATE central.schemas
		SET versions = versions || jsonb_build_object($2::text, $3::bigint), failure = NULL,
			touched_at = clock_timestamp(), fingerprint = CASE WHEN state <> 'claimed' THEN fingerprint END
		WHERE name = $1`, s.schema, module, decimal(version))
}

// apply runs the driver's file in the transaction that Lock began, and commits it with the version.
func (d *driver) apply(version uint64) error {
	if err := d.installExtensions(); err != nil {
		return err
	}
	if d.file.Concurrent && d.stage == live {
		return d.applyConcurrently(version)
	}
	var p pipeline
	d.queueFile(&p)
	return d.commit(&p, version)
}

func (d *driver) queueFile(p *pipeline) {
	opaque := false
	for i, s := range d.file.Statements {
		sql := s.SQL
		if s.Kind >= script.CreateIndex {
			sql = s.Blocking
		}
		if sql == "" {
			continue
		}
		p.from[p.add(sql)] = &d.file.Statements[i]
		if s.Kind == script.Opaque {
			opaque = true
			d.queueEnter(p, true)
		}
	}
	// Deferred triggers must fire while the search path and the role are still the tenant's.
	p.add("SET CONSTRAINTS ALL IMMEDIATE")
	if opaque {
		p.add("SELECT pg_advisory_unlock_all()")
		p.add(rescueExtensions)
	}
}

func (d *driver) commit(p *pipeline, version uint64) error {
	table := d.source.versionTable(d.schema)
	if d.hasTable {
		p.add("UPDATE "+table+" SET version = $1", decimal(version))
	} else {
		p.add("CREATE TABLE " + table + " (version bigint NOT NULL)")
		p.add("ALTER TABLE " + table + " REPLICA IDENTITY FULL") // Or a publication would forbid its updates.
		p.add("INSERT INTO "+table+" VALUES ($1)", decimal(version))
	}
	d.queueLeave(p)
	d.queueCopy(p, d.source.name, version)
	record := d.stage == live && !d.down
	if record {
		if _, done := d.recorded.Load(d.file); !done {
			p.add(recordFiles, describeFiles([]*file{d.file}))
		}
	}
	p.add("COMMIT")
	if values, err := p.send(d.ctx, d.conn); err != nil {
		return d.file.failure(p.blame(len(values)), err)
	}
	if record {
		d.recorded.Store(d.file, true)
	}
	return nil
}
