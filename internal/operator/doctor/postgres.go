package doctor

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/tenancy/schema"
	"github.com/allot/allot/internal/wiring/platform"
)

const oldestPostgres = 15

func (e *exam) serverChecks() []check {
	return []check{
		{"database", e.database}, {"encoding", e.encoding}, {"defaults", e.defaults},
		{"connections", e.connections}, {"privileges", e.privileges},
		{"dump locks", e.dumpLocks}, {"role cost", e.roleCost}, {"redis", e.redis},
	}
}

func (e *exam) database(ctx context.Context) (Finding, error) {
	var (
		version           string
		major             int
		readOnly, proxied bool
	)
	err := e.DB.AcquireFunc(ctx, func(conn *pgxpool.Conn) error {
		// A pooler greets its clients with a process id of its own making.
		return conn.QueryRow(ctx, `SELECT split_part(current_setting('server_version'), ' ', 1),
				current_setting('server_version_num')::int / 10000, current_setting('transaction_read_only')::bool,
				pg_backend_pid() <> $1::bigint`, int64(conn.Conn().PgConn().PID())).Scan(&version, &major, &readOnly, &proxied)
	})
	switch {
	case err != nil:
		return Finding{}, err
	case major < oldestPostgres:
		return found(Failed, "PostgreSQL %s is too old", version).mend("Upgrade to PostgreSQL %d or later.", oldestPostgres), nil
	case readOnly:
		return found(Failed, "the server is read-only").mend("Point DATABASE_URL at the primary."), nil
	case proxied && e.Config.Pooler == "":
		return found(Warning, "DATABASE_URL seems to lead to a pooler").
			mend("Set ALLOT_POOLER=transaction if it pools transactions, and ALLOT_POOLER=none if it does not."), nil
	}
	if err := e.tryDirect(ctx); err != nil {
		return found(Failed, "ALLOT_DIRECT_DATABASE_URL: %v", err).mend("Point it at the same database, past the pooler."), nil
	}
	return found(OK, "PostgreSQL %s", version), nil
}

func (e *exam) tryDirect(ctx context.Context) error {
	if e.Config.DirectDatabaseURL == "" {
		return nil
	}
	direct, err := pg.Open(ctx, e.Config.DirectDatabaseURL, pg.Options{Size: 1, Pooled: true, Name: "allot"})
	if err != nil {
		return err
	}
	defer direct.Close()
	const identity = "SELECT current_database() || extract(epoch FROM pg_postmaster_start_time())"
	there, err := pg.Value[string](ctx, direct, identity)
	if err != nil {
		return err
	}
	here, err := pg.Value[string](ctx, e.DB, identity)
	if err != nil {
		return err
	}
	if here != there {
		return errors.New("it leads to another database than DATABASE_URL does")
	}
	session, err := pg.IsSession(ctx, direct.Config().ConnConfig)
	if err == nil && !session {
		return errors.New("it leads through a transaction pooler")
	}
	return err
}

func (e *exam) encoding(context.Context) (Finding, error) {
	problem, lossy := e.EncodingProblem()
	if problem == "" {
		return found(OK, "%s", e.Encoding), nil
	}
	f := found(Warning, "%s", problem).mend("Dump it, and restore it into one made with %s.", platform.EncodingRemedy)
	if lossy {
		f.Status = Failed
	}
	return f, nil
}

func (e *exam) defaults(ctx context.Context) (Finding, error) {
	wanted, err := pg.UnusualDefaults(ctx, e.DB)
	if err != nil || len(wanted) == 0 {
		return found(OK, "none gets in Allot's way"), err
	}
	var statements []string
	for _, name := range slices.Sorted(maps.Keys(wanted)) {
		statements = append(statements, fmt.Sprintf("ALTER ROLE CURRENT_USER SET %s = '%s';", name, wanted[name]))
	}
	return found(Warning, "defaults that Allot cannot override through a pooler, and that can make a statement fail: %d", len(wanted)).
		mend("As Allot's database user: %s", strings.Join(statements, " ")), nil
}

func (e *exam) connections(ctx context.Context) (Finding, error) {
	var limit, used int
	err := e.DB.QueryRow(ctx, `SELECT least(
			current_setting('max_connections')::int - current_setting('superuser_reserved_connections')::int,
			(SELECT nullif(rolconnlimit, -1) FROM pg_roles WHERE rolname = current_user AND NOT rolsuper),
			(SELECT nullif(datconnlimit, -1) FROM pg_database WHERE datname = current_database())),
		(SELECT sum(numbackends) FROM pg_stat_database)`).Scan(&limit, &used)
	if e.Config.Pooled() {
		return found(OK, "%d of %d in use, behind a pooler", used, limit), err
	}
	// A replica has a central pool and a tenants' pool, and migrates on connections of its own.
	replica := 2*e.Config.PoolSize + schema.DefaultWorkers
	if e.JobKinds.Any() {
		replica += e.Config.JobWorkers
	}
	f := found(OK, "%d of %d in use; each replica may open %d", used, limit, replica)
	if replica > limit || used > limit*9/10 {
		f.Status = Warning
		f = f.mend("Lower ALLOT_POOL_SIZE, raise max_connections, or use PgBouncer with ALLOT_POOLER=transaction.")
	}
	return f, err
}

// privileges leaves out CREATEROLE, without which role isolation does not connect at all.
func (e *exam) privileges(ctx context.Context) (Finding, error) {
	var (
		user, database string
		create         bool
	)
	err := e.DB.QueryRow(ctx, `SELECT quote_ident(current_user), quote_ident(current_database()),
		has_database_privilege(current_database(), 'CREATE')`).Scan(&user, &database, &create)
	if err != nil {
		return Finding{}, err
	}
	if !create {
		return found(Failed, "%s may not create schemas", user).mend("GRANT CREATE ON DATABASE %s TO %s", database, user), nil
	}
	foreign, err := pg.Column[string](ctx, e.DB, `SELECT format('%s belongs to %s', nspname, nspowner::regrole) FROM pg_namespace
		WHERE nspname IN ('central', 'extensions') AND NOT has_schema_privilege(oid, 'CREATE') ORDER BY 1`)
	if err != nil {
		return Finding{}, err
	}
	closed, err := e.Schemas.ExtensionsClosedBy(ctx)
	switch {
	case closed != "":
		return found(Failed, "tenants' roles may not use the schema extensions, which belongs to %s", closed).
			mend("As %s: GRANT USAGE ON SCHEMA extensions TO PUBLIC; GRANT CREATE ON SCHEMA extensions TO %s;", closed, user), err
	case len(foreign) > 0:
		return found(Failed, "%s may not change Allot's own schemas", user).in(foreign).
			mend("Connect as their owner, or restore the dump as %s with --no-owner.", user), err
	case e.Schemas.Roles().Any():
		return found(OK, "%s may create schemas and roles", user), err
	}
	return found(OK, "%s may create schemas", user), err
}

// dumpLocks matters because pg_dump locks every table in one transaction, and the server's table of locks is fixed.
func (e *exam) dumpLocks(ctx context.Context) (Finding, error) {
	var tables, each, sessions int
	err := e.DB.QueryRow(ctx, `SELECT count(*), current_setting('max_locks_per_transaction')::int,
			current_setting('max_connections')::int + current_setting('max_prepared_transactions')::int
		FROM pg_class WHERE relkind IN ('r', 'p')`).Scan(&tables, &each, &sessions)
	if err != nil {
		return Finding{}, err
	}
	return judgeLocks(tables, each, sessions), nil
}

func judgeLocks(tables, each, sessions int) Finding {
	f := found(OK, "a dump of the whole database locks %d tables, and the server has room for %d locks", tables, each*sessions)
	if tables <= each*sessions*3/4 { // The rest is for the requests that run meanwhile.
		return f
	}
	for each*sessions < 2*tables {
		each *= 2
	}
	f.Status = Warning
	return f.mend("Set max_locks_per_transaction = %d, on standbys first, and restart PostgreSQL.", each)
}

func (e *exam) central(ctx context.Context) (Finding, error) {
	pending, err := e.CentralPending(ctx)
	if err != nil || !pending {
		return found(OK, "up to date"), err
	}
	const mend = "Run `allot migrate`. The remaining checks need it."
	exists, err := pg.Value[bool](ctx, e.DB, "SELECT to_regnamespace('central') IS NOT NULL")
	if !exists {
		return found(Warning, "not created yet").mend(mend), err
	}
	return found(Failed, "behind this binary").mend(mend), err
}
