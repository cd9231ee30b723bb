package schema

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/tenancy/isolation"
)

// stage says who else may be using a schema while files run in it.
type stage int

const (
	live     stage = iota // A tenant's. The connection is a migrator's own.
	building              // Unclaimed, so nobody's.
	central
	shared // The shared tables'.
)

// session is one schema on one connection.
type session struct {
	conn   *pgx.Conn
	schema string
	stage  stage
	// versions is what the schema is thought to be at. Each step checks it under the lock.
	versions Versions
	roles    isolation.Roles
	citus    bool
	// inUse has the indexes of the central schema, or of the shared tables, built concurrently.
	inUse bool
	// unplaced keeps a build on the coordinator.
	unplaced    bool
	lockTimeout time.Duration
	// unscreened files may reach outside the schema, as they did when they were first applied.
	unscreened Versions
	// asWritten files run without their corrections.
	asWritten []*file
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
	if s.unplaced {
		p.add("SET LOCAL citus.enable_ddl_propagation = off")
	}
	p.add(fmt.Sprintf("SET LOCAL lock_timeout = %d", s.lockTimeout.Milliseconds()))
}

func searchPath(schema string) string { return quote(schema) + ", extensions" }

func (s *session) queueEnter(p *pipeline, local bool) {
	if s.roles.Any() {
		p.add("SELECT set_config('search_path', $1, $2), set_config('role', $3, $2)",
			searchPath(s.schema), fmt.Sprint(local), s.roles.Of(s.schema))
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
	if s.stage == central || s.stage == shared {
		return
	}
	p.add("SET LOCAL synchronous_commit = off")
	p.add(`UPDATE central.schemas
		SET versions = versions || jsonb_build_object($2::text, $3::bigint), failure = NULL,
			touched_at = clock_timestamp(), fingerprint = CASE WHEN state <> 'claimed' THEN fingerprint END
		WHERE name = $1`, s.schema, module, decimal(version))
}
