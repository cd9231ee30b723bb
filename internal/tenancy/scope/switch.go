package scope

import (
	"context"
	"strconv"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

const (
	switchName = "allot_switch"
	// Results come as text, in which a float is exact only while extra_float_digits is above zero.
	switchSQL = "SELECT pg_catalog.set_config('search_path', $1, true), pg_catalog.set_config('role', $2, true), " +
		"pg_catalog.set_config('statement_timeout', $3, true), pg_catalog.set_config('extra_float_digits', '1', true)"
	// Any statement may make a temporary table, inside a function. Postgres looks there before the search_path.
	discardName = "allot_discard"
	discardSQL  = "DISCARD TEMP"
	// The quick switch stands for both on a backend that has never had a temporary table. On any other it fails.
	quickName = "allot_quick_switch"
	quickSQL  = switchSQL + ", ('" + hasTemporary + " ' || nullif(pg_catalog.pg_my_temp_schema(), 0))::int"
	// hasTemporary is in that error, for whoever reads the server's log.
	hasTemporary = "harmless: Allot will discard the temporary tables in"
)

// quickSwitch spares Postgres describing a result that nobody reads.
var quickSwitch = &pgconn.StatementDescription{Name: quickName, Fields: make([]pgconn.FieldDescription, 5)}

// queue is the pipeline around one of a tenant's statements. Between two pipelines an open transaction is always in its
// tenant's schema and role, since that is how COMMIT runs its deferred triggers.
type queue struct {
	*loan
	pipeline *pgconn.Pipeline
	length   int
}

func (l *loan) newQueue(ctx context.Context) queue {
	q := queue{loan: l, pipeline: l.pg.StartPipeline(ctx), length: len(l.backend.unwanted)}
	for _, name := range l.backend.unwanted {
		q.pipeline.SendDeallocate(name)
	}
	l.backend.unwanted = nil
	return q
}

func (q *queue) add(statements ...string) {
	for _, text := range statements {
		q.addNamed("", text)
	}
}

func (q *queue) addNamed(name, text string, values ...[]byte) {
	if q.backend.prepared && name != "" {
		q.pipeline.SendQueryPrepared(name, values, nil, nil)
	} else {
		q.pipeline.SendQueryParams(text, values, nil, nil, nil)
	}
	q.length++
}

// enter queues what must go ahead of a statement. A central one runs as the connecting user.
func (q *queue) enter(kind statementKind, central bool) {
	switch {
	case q.begun:
		if central && q.pool.opts.Roles.Any() {
			q.add("SET LOCAL ROLE NONE")
		}
	case q.begin != "" && kind != plain:
		// SELECT and DISCARD would take the transaction's snapshot, ahead of a LOCK TABLE or a SET TRANSACTION. A pooler
		// keeps the backend until the pipeline ends.
		q.add("BEGIN", discardSQL, "COMMIT", q.begin)
		q.enterAgain(ending, false)
	default:
		if q.begin != "" {
			q.add(q.begin)
		}
		q.addNamed(discardName, discardSQL)
		q.addNamed(switchName, switchSQL, q.switchValues(central)...)
	}
	q.begun = q.begin != ""
}

// enterQuickly is enter for a lone statement that can be sent again.
func (q *queue) enterQuickly() {
	if q.backend.temporary {
		q.enter(plain, false)
		return
	}
	q.pipeline.SendQueryStatement(quickSwitch, q.switchValues(false), nil, nil)
	q.length++
}

func (q *queue) switchValues(central bool) [][]byte {
	role := "none"
	if !central {
		role = q.pool.opts.Roles.Of(q.binding.Schema)
	}
	return [][]byte{[]byte(q.pool.opts.Roles.Path(q.binding.Schema)), []byte(role), strconv.AppendInt(nil, q.binding.Timeout.Milliseconds(), 10)}
}

// enterAgain puts back what a statement may have undone, and nothing else: the caller's own SET LOCAL must last.
func (q *queue) enterAgain(kind statementKind, central bool) {
	undone := kind == procedure || kind == ending || kind == other
	if !undone && !central {
		return
	}
	if roles := q.pool.opts.Roles; roles.Any() {
		q.add("SET LOCAL ROLE " + pgx.Identifier{roles.Of(q.binding.Schema)}.Sanitize())
	} else if undone {
		q.add("SET LOCAL ROLE NONE")
	}
	if undone {
		q.add("SET LOCAL search_path = "+q.pool.opts.Roles.Path(q.binding.Schema), "SET LOCAL extra_float_digits = 1")
	}
	if kind == ending {
		q.add("SET LOCAL statement_timeout = " + strconv.FormatInt(q.binding.Timeout.Milliseconds(), 10))
	}
}
