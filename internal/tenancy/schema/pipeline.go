package schema

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/allot/allot/internal/tenancy/schema/script"
)

// pipeline is statements that travel in one round trip. They are unnamed, so they leave nothing on the connection.
// After one fails, Postgres skips the rest.
type pipeline struct {
	batch  pgconn.Batch
	queued int
	// from holds, by their places, the statements that come from a file.
	from map[int]script.Statement
}

// add queues a statement and returns its place among the results.
func (p *pipeline) add(sql string, args ...string) int {
	values := make([][]byte, len(args))
	for i, arg := range args {
		values[i] = append([]byte{}, arg...)
	}
	p.batch.ExecParams(sql, values, nil, nil, nil)
	p.queued++
	return p.queued - 1
}

// addStatement queues a statement of a file.
func (p *pipeline) addStatement(s script.Statement) {
	if p.from == nil {
		p.from = map[int]script.Statement{}
	}
	p.from[p.add(s.SQL)] = s
}

// send returns the first value of each statement that succeeded, as text.
func (p *pipeline) send(ctx context.Context, conn *pgx.Conn) ([]string, error) {
	values := make([]string, 0, p.queued)
	results := conn.PgConn().ExecBatch(ctx, &p.batch)
	for results.NextResult() {
		var value string
		rows := results.ResultReader()
		if rows.NextRow() && len(rows.Values()) > 0 {
			value = string(rows.Values()[0])
		}
		if _, err := rows.Close(); err != nil {
			break
		}
		values = append(values, value)
	}
	return values, results.Close()
}

// blame returns the file's statement that follows the given number of successes.
func (p *pipeline) blame(succeeded int) script.Statement { return p.from[succeeded] }

func quote(parts ...string) string { return pgx.Identifier(parts).Sanitize() }

func decimal(n uint64) string { return strconv.FormatUint(n, 10) }

// lockKey returns the advisory lock of a name, as text.
func lockKey(name string) string {
	sum := sha256.Sum256([]byte("allot schema " + name))
	return decimal(binary.BigEndian.Uint64(sum[:]) >> 1)
}

// cleanupContext is for putting things back after ctx may have ended.
func cleanupContext(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second)
}

func hangUp(ctx context.Context, conn *pgx.Conn) {
	ctx, cancel := cleanupContext(ctx)
	defer cancel()
	_ = conn.Close(ctx) // It is closed whatever the error.
	// After Ctrl-C, pgx cancels the running statement in the background. To exit first would leave it holding its locks.
	select {
	case <-conn.PgConn().CleanupDone():
	case <-ctx.Done():
	}
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}
