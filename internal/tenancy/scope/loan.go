package scope

import (
	"context"
	"database/sql/driver"
	"errors"
	"strconv"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

const (
	switchName = "allot_switch"
	switchSQL  = "SELECT pg_catalog.set_config('search_path', $1, true), pg_catalog.set_config('role', $2, true), " +
		"pg_catalog.set_config('statement_timeout', $3, true)"
	// Any statement may make a temporary table, inside a function. Postgres looks there before the search_path.
	discardName = "allot_discard"
	discardSQL  = "DISCARD TEMP"

	// Transaction states, as Postgres reports them.
	idle   = 'I'
	failed = 'E'
)

var (
	errRawTransaction = errors.New("begin and end transactions with GORM's Transaction or Begin, not with SQL")
	errRowsOpen       = errors.New("a transaction runs one statement at a time: close the open rows first")
)

// loan is a connection lent to one tenant, for one statement or one transaction.
type loan struct {
	pool    *Pool
	binding *Binding
	share   *share
	lane    int
	conn    *pgxpool.Conn
	pg      *pgconn.PgConn
	backend *backend

	begin    string // the BEGIN of a transaction; empty for a lone statement
	begun    bool
	switched bool  // the transaction's settings are the tenant's
	reading  *rows // the statement under way
}

func (p *Pool) borrow(ctx context.Context) (*loan, error) {
	binding, _ := ctx.Value(bindingKey{}).(*Binding)
	if binding == nil || binding.Schema == "" {
		return nil, ErrNoTenant
	}
	share, err := p.shares.take(ctx, binding.Schema)
	if err != nil {
		return nil, err
	}
	lane, err := p.lanes.take(ctx, binding.Schema)
	if err != nil {
		p.shares.giveBack(share)
		return nil, err
	}
	conn, err := p.lanes.pools[lane].Acquire(ctx)
	if err != nil {
		p.lanes.giveBack(lane)
		p.shares.giveBack(share)
		return nil, err
	}
	pg := conn.Conn().PgConn()
	l := &loan{pool: p, binding: binding, share: share, lane: lane, conn: conn, pg: pg, backend: backendOf(pg)}
	if !p.opts.Pooled && !l.backend.prepared {
		for name, text := range map[string]string{switchName: switchSQL, discardName: discardSQL} {
			if _, err := pg.Prepare(ctx, name, text, nil); err != nil {
				_ = pg.Close(ctx) // It may have one of the two.
				l.giveBack()
				return nil, err
			}
		}
		l.backend.prepared = true
	}
	return l, nil
}

func (l *loan) giveBack() {
	l.pool.shares.giveBack(l.share)
	l.pool.release(l.lane, l.conn, l.backend)
}

// send sends a statement behind the switch to its tenant, and reads up to its first row.
func (l *loan) send(ctx context.Context, query string, args []driver.NamedValue) (*rows, error) {
	switch {
	case l.reading != nil:
		return nil, errRowsOpen
	case l.begun && l.pg.TxStatus() == idle:
		return nil, errRawTransaction
	}
	params, err := encode(args, l.conn.Conn().TypeMap(), func() ([]uint32, error) { return l.describe(ctx, query) })
	if err != nil {
		return nil, err
	}
	kind := classify(query)
	l.backend.note(l.binding.Schema, query, kind)

	pipeline := l.pg.StartPipeline(ctx)
	ahead := 0
	// Outside a transaction block a procedure may commit, which would end the switch while it runs on.
	fenced := kind == procedure && l.begin == ""
	if fenced {
		pipeline.SendQueryParams("BEGIN", nil, nil, nil, nil)
		ahead++
	}
	ahead += l.queueSwitch(ctx, pipeline)
	pipeline.SendQueryParams(query, params.values, nil, params.formats, nil)
	if fenced {
		pipeline.SendQueryParams("COMMIT", nil, nil, nil, nil)
	}
	if kind != plain {
		l.switched = false // A rollback or a RESET may undo the switch.
	}

	reader, err := resultAfter[*pgconn.ResultReader](pipeline, ahead)
	if err != nil {
		return nil, err
	}
	l.reading = newRows(l, pipeline, reader)
	return l.reading, nil
}

// queueSwitch queues what must go ahead of a statement, and returns how many statements that is.
func (l *loan) queueSwitch(ctx context.Context, pipeline *pgconn.Pipeline) int {
	queued := 0
	queue := func(name, text string, values ...[]byte) {
		if l.backend.prepared && name != "" {
			pipeline.SendQueryPrepared(name, values, nil, nil)
		} else {
			pipeline.SendQueryParams(text, values, nil, nil, nil)
		}
		queued++
	}
	if !l.begun {
		if l.begun = l.begin != ""; l.begun {
			queue("", l.begin)
		}
		queue(discardName, discardSQL)
	}
	central := ctx.Value(centralKey{}) != nil
	// A failed transaction takes nothing but a rollback, so it needs no switch and would refuse one.
	if l.pg.TxStatus() == failed || l.switched && !central {
		return queued
	}
	role := "none"
	if l.pool.opts.Roles && !central {
		role = l.binding.Schema
	}
	queue(switchName, switchSQL,
		[]byte(l.binding.Schema+", extensions"), []byte(role), strconv.AppendInt(nil, l.binding.Timeout.Milliseconds(), 10))
	l.switched = l.begun && !central
	return queued
}

// describe asks for the types of a statement's parameters, as they are in this tenant's schema.
func (l *loan) describe(ctx context.Context, query string) ([]uint32, error) {
	pipeline := l.pg.StartPipeline(ctx)
	ahead := l.queueSwitch(ctx, pipeline)
	pipeline.SendPrepare("", query, nil)
	description, err := resultAfter[*pgconn.StatementDescription](pipeline, ahead)
	if err != nil {
		return nil, err
	}
	return description.ParamOIDs, pipeline.Close()
}

// resultAfter flushes the pipeline, passes over some results and returns the next. On an error it closes the pipeline.
func resultAfter[T any](pipeline *pgconn.Pipeline, skip int) (T, error) {
	var result any
	err := pipeline.Sync()
	for i := 0; err == nil && i <= skip; i++ {
		result, err = pipeline.GetResults()
		if reader, ok := result.(*pgconn.ResultReader); ok && err == nil && i < skip {
			_, err = reader.Close()
		}
	}
	wanted, ok := result.(T)
	if err == nil && !ok {
		err = errors.New("unexpected answer from Postgres")
	}
	if err != nil {
		_ = pipeline.Close() // It can only repeat err, or report a connection that the pool will drop.
	}
	return wanted, err
}

// finish ends the statement under way.
func (l *loan) finish(err error) error {
	l.reading = nil
	if l.begin != "" {
		return err
	}
	if err == nil && l.pg.TxStatus() != idle {
		err = errRawTransaction
	}
	l.giveBack()
	return err
}
