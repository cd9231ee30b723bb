package scope

import (
	"context"
	"hash/maphash"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/allot/allot/internal/pkg/pg"
)

// A Postgres backend caches the catalog entries of every table that it touches, and never lets go of them. So its growth
// is estimated from the tables that each tenant's statements name, it is measured every so often, and it is replaced when
// it is full. Where the user may not measure, the estimate decides.
const (
	defaultBackendMemory = 200 << 20
	// A table with three indexes, and a prepared statement on it.
	assumedTableBytes = 40 << 10
	assumedPlanBytes  = 40 << 10
	// A new statement may reach tables that it does not name, through a view or a function. If it names none, it counts as one.
	assumedStatementBytes = 1 << 10

	leastBetweenChecks = 1 << 20
	mostRemembered     = 32768

	cleanUpTimeout = 5 * time.Second
)

var hashSeed = maphash.MakeSeed()

// backend is what we know of the server process behind a connection.
type backend struct {
	prepared  bool // has the switch as a named statement
	tainted   bool // may hold something that the next tenant must not find
	temporary bool // has had a temporary table

	// uses counts, by their hashes, each tenant's statements and tables.
	uses  map[uint64]int
	plans map[pair]*pgconn.StatementDescription
	named int
	// unwanted names are dropped ahead of the next statement.
	unwanted []string

	// assumed is the estimate in bytes. It is measured when that reaches nextCheck.
	assumed, nextCheck     int64
	lastAssumed, lastBytes int64
	unmeasurable           bool
}

func newBackend() *backend {
	return &backend{uses: map[uint64]int{}, plans: map[pair]*pgconn.StatementDescription{}, nextCheck: leastBetweenChecks}
}

func backendOf(conn *pgconn.PgConn) *backend {
	b, ok := conn.CustomData()["allot"].(*backend)
	if !ok {
		b = newBackend()
		conn.CustomData()["allot"] = b
	}
	return b
}

// note returns how often the backend has now been sent the statement.
func (b *backend) note(statement pair, kind statementKind) int {
	b.tainted = b.tainted || kind != plain && kind != control && kind != ending
	uses := b.use(statement)
	if uses == 1 {
		named := false
		for table := range tablesOf(statement.query) {
			if named = true; b.use(pair{statement.schema, table}) == 1 {
				b.assumed += assumedTableBytes
			}
		}
		if b.assumed += assumedStatementBytes; !named && kind != control && kind != ending {
			b.assumed += assumedTableBytes
		}
	}
	return uses
}

func (b *backend) use(p pair) int {
	if len(b.uses) >= mostRemembered {
		clear(b.uses)
	}
	key := maphash.Comparable(hashSeed, p)
	b.uses[key]++
	return b.uses[key]
}

// release returns a connection to its lane, which drops one that is closed or inside a transaction.
func (p *Pool) release(lane int, conn *pgxpool.Conn, b *backend) {
	// Behind a pooler the next statement may reach another backend, and the pooler's settings recycle them.
	if p.opts.Pooled || !b.tainted && b.assumed < b.nextCheck || conn.Conn().PgConn().TxStatus() != idle {
		conn.Release()
		p.lanes.giveBack(lane)
		return
	}
	go func() {
		defer p.lanes.giveBack(lane)
		defer conn.Release()
		ctx, cancel := context.WithTimeout(context.Background(), cleanUpTimeout)
		defer cancel()
		if !p.groom(ctx, conn, b) {
			_ = conn.Conn().Close(ctx) // It is being thrown away.
		}
	}()
}

// groom cleans and measures a backend, and reports whether it is worth keeping.
func (p *Pool) groom(ctx context.Context, conn *pgxpool.Conn, b *backend) bool {
	if b.tainted {
		b.tainted, b.prepared = false, false
		for statement := range b.plans {
			b.forget(statement)
		}
		b.unwanted = nil
		if _, err := conn.Exec(ctx, "DISCARD ALL"); err != nil {
			return false
		}
	}
	if b.assumed < b.nextCheck {
		return true
	}
	used, err := b.measure(ctx, conn)
	if err != nil || used >= p.opts.BackendMemory {
		p.opts.Log.Debug("replacing a database connection", "bytes", used, "error", err)
		return false
	}
	// Look again when half of the room would be gone, at the rate just seen, and before the estimate has doubled.
	overrun := max(float64(used-b.lastBytes)/float64(b.assumed-b.lastAssumed), 1)
	b.nextCheck = b.assumed + max(min(int64(float64(p.opts.BackendMemory-used)/2/overrun), b.assumed), leastBetweenChecks)
	b.lastAssumed, b.lastBytes = b.assumed, used
	return true
}

func (b *backend) measure(ctx context.Context, conn *pgxpool.Conn) (int64, error) {
	if b.unmeasurable {
		return b.assumed, nil
	}
	used, err := pg.Value[int64](ctx, conn, "SELECT sum(total_bytes)::bigint FROM pg_catalog.pg_backend_memory_contexts", pgx.QueryExecModeExec)
	if b.unmeasurable = pg.Code(err) == pgerrcode.InsufficientPrivilege; b.unmeasurable {
		return b.assumed, nil
	}
	return used, err
}
