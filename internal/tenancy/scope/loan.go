package scope

import (
	"context"
	"database/sql/driver"
	"errors"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/jackc/pgx/v5/pgxpool"
	"go.opentelemetry.io/otel/trace"
)

// idle is the state of a connection outside a transaction, as Postgres reports it.
const idle = 'I'

// loan is a connection lent to one tenant, for one statement or one transaction.
type loan struct {
	pool    *Pool
	binding *Binding
	share   *share
	lane    int
	conn    *pgxpool.Conn // nil for a guest in another's transaction
	pg      *pgconn.PgConn
	types   *pgtype.Map
	backend *backend

	begin   string // the BEGIN of a transaction; empty for a lone statement
	begun   bool
	reading *rows // the statement under way
	span    trace.Span
}

func (p *Pool) borrow(ctx context.Context) (*loan, error) {
	binding, _ := ctx.Value(bindingKey{}).(*Binding)
	if binding == nil || binding.Schema == "" {
		return nil, ErrNoTenant
	}
	share, err := p.shares.take(ctx, binding.Schema, p.setAside)
	if err != nil {
		return nil, err
	}
	lane, err := p.lanes.take(ctx, binding.Schema, p.setAside)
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
	l := &loan{pool: p, binding: binding, share: share, lane: lane, conn: conn, pg: pg, types: conn.Conn().TypeMap(), backend: backendOf(pg)}
	if !p.opts.Pooled && !l.backend.prepared {
		for name, text := range map[string]string{switchName: switchSQL, discardName: discardSQL, quickName: quickSQL} {
			if _, err := pg.Prepare(ctx, name, text, nil); err != nil {
				_ = pg.Close(ctx) // It may have some of them.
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
	case l.begun && l.pg.TxStatus() == idle:
		return nil, errRawTransaction
	case l.conn == nil && classify(query) == ending:
		return nil, errGuestTransaction
	}
	params, err := l.encode(ctx, query, args)
	if err != nil {
		return nil, explain(err)
	}
	kind, central := classify(query), ctx.Value(centralKey{}) != nil
	statement, guard := pair{l.binding.Schema, query}, l.pool.opts.Roles.Guard(l.binding.Schema, query)
	if uses := l.backend.note(statement, kind); l.begin == "" && l.backend.prepared && !central && guard == "" {
		if r, sent, err := l.sendPlanned(ctx, statement, uses, params); sent {
			return r, err
		}
	}

	q := l.newQueue(ctx)
	// Outside a transaction block a procedure may commit, which would end the switch while it runs on.
	fenced := kind == procedure && l.begin == ""
	if fenced {
		q.add("BEGIN")
	}
	q.enter(kind, central)
	if guard != "" {
		q.add(guard)
	}
	ahead := q.length
	q.pipeline.SendQueryParams(query, params.values, nil, params.formats, nil)
	if l.begun || fenced {
		q.enterAgain(kind, central)
	}
	if fenced {
		q.add("COMMIT")
	}

	reader, err := resultAfter[*pgconn.ResultReader](q.pipeline, ahead)
	if err != nil {
		return nil, explain(err)
	}
	l.reading = newRows(l, q.pipeline, reader)
	return l.reading, nil
}

// describe asks for the types of a statement's parameters, as they are in this tenant's schema.
func (l *loan) describe(ctx context.Context, query string) ([]uint32, error) {
	q, central := l.newQueue(ctx), ctx.Value(centralKey{}) != nil
	q.enter(plain, central)
	ahead := q.length
	q.pipeline.SendPrepare("", query, nil)
	if l.begun {
		q.enterAgain(plain, central)
	}
	description, err := resultAfter[*pgconn.StatementDescription](q.pipeline, ahead)
	if err != nil {
		return nil, err
	}
	return description.ParamOIDs, q.pipeline.Close()
}

// resultAfter flushes the pipeline, passes over some results and returns the next. On an error it closes the pipeline.
func resultAfter[T any](pipeline *pgconn.Pipeline, skip int) (T, error) {
	if err := pipeline.Sync(); err != nil {
		_ = pipeline.Close() // It can only repeat err.
		return *new(T), err
	}
	return nextResult[T](pipeline, skip)
}

func nextResult[T any](pipeline *pgconn.Pipeline, skip int) (T, error) {
	var (
		result any
		err    error
	)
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
	l.endSpan(err)
	if l.begin != "" {
		return err
	}
	l.pool.open[l.lane].Store(nil)
	if err == nil && l.pg.TxStatus() != idle {
		err = errRawTransaction
	}
	l.giveBack()
	return err
}
