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

// A Postgres backend caches the catalog entries of every table that it touches, and never lets go of them. It grows
// only when it runs a statement for a tenant for the first time, so such pairs are counted, the backend is measured
// every so many, and it is replaced when it is full.
const (
	defaultBackendMemory = 200 << 20
	// Where the user may not measure, a pair is taken to cost what a join of four indexed tables does.
	assumedPairBytes = 64 << 10
	firstCheck       = 32
	mostBetween      = 2048
	mostRemembered   = 16384

	cleanUpTimeout = 5 * time.Second
)

var hashSeed = maphash.MakeSeed()

// backend is what we know of the server process behind a connection.
type backend struct {
	prepared bool // has the switch as a named statement
	tainted  bool // may hold something that the next tenant must not find

	seen      map[uint64]struct{}
	pairs     int
	nextCheck int
	lastPairs int
	lastBytes int64
}

func backendOf(conn *pgconn.PgConn) *backend {
	b, ok := conn.CustomData()["allot"].(*backend)
	if !ok {
		b = &backend{seen: map[uint64]struct{}{}, nextCheck: firstCheck}
		conn.CustomData()["allot"] = b
	}
	return b
}

func (b *backend) note(schema, query string, kind statementKind) {
	b.tainted = b.tainted || kind != plain && kind != control && kind != ending
	pair := maphash.Comparable(hashSeed, [2]string{schema, query})
	if _, ok := b.seen[pair]; ok {
		return
	}
	if len(b.seen) == mostRemembered {
		clear(b.seen)
	}
	b.seen[pair] = struct{}{}
	b.pairs++
}

// release returns a connection to its lane, which drops one that is closed or inside a transaction.
func (p *Pool) release(lane int, conn *pgxpool.Conn, b *backend) {
	// Behind a pooler the next statement may reach another backend, and the pooler's settings recycle them.
	if p.opts.Pooled || !b.tainted && b.pairs < b.nextCheck || conn.Conn().PgConn().TxStatus() != idle {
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
		if _, err := conn.Exec(ctx, "DISCARD ALL"); err != nil {
			return false
		}
	}
	if b.pairs < b.nextCheck {
		return true
	}
	used, err := backendBytes(ctx, conn)
	if pg.Code(err) == pgerrcode.InsufficientPrivilege {
		used, err = int64(b.pairs)*assumedPairBytes, nil
	}
	if err != nil || used >= p.opts.BackendMemory {
		p.opts.Log.Debug("replacing a database connection", "bytes", used, "error", err)
		return false
	}
	// Look again when half of the room would be gone at the rate just seen.
	perPair := max((used-b.lastBytes)/int64(b.pairs-b.lastPairs), assumedPairBytes)
	b.nextCheck = b.pairs + min(max(int((p.opts.BackendMemory-used)/2/perPair), firstCheck), mostBetween)
	b.lastPairs, b.lastBytes = b.pairs, used
	return true
}

func backendBytes(ctx context.Context, conn *pgxpool.Conn) (int64, error) {
	return pg.Value[int64](ctx, conn, "SELECT sum(total_bytes)::bigint FROM pg_catalog.pg_backend_memory_contexts", pgx.QueryExecModeExec)
}
