package scope

import (
	"context"
	"errors"
	"hash/maphash"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
)

// A read that a tenant repeats on a backend is prepared there, under a name that no other tenant uses.
//
// Postgres plans it anew when a table changes, but keeps the types of its columns and parameters. No caller must be able
// to tell. So it is done only outside transactions, where a statement that no longer fits can be sent again, and only with
// parameters for which an outdated type is an error. A date that has become a timestamp would silently lose its time.
const (
	prepareAtUse = 3
	// mostPlans bounds the list that a backend walks whenever any table changes.
	mostPlans = 1024
)

var exactTypes = []uint32{pgtype.Int2OID, pgtype.Int4OID, pgtype.Int8OID, pgtype.UUIDOID, pgtype.BoolOID}

// readWhenParsed finds the literals whose value is the time at which they were parsed.
var readWhenParsed = regexp.MustCompile(`(?i)['$]\s*now\b|today|tomorrow|yesterday`)

// pair is a statement of one tenant's.
type pair struct{ schema, query string }

// sendPlanned is send for a statement that has been prepared, or is due to be. It reports false if the statement is yet
// to be sent.
func (l *loan) sendPlanned(ctx context.Context, key pair, uses int, p params) (_ *rows, sent bool, _ error) {
	b := l.backend
	plan := b.plans[key]
	if plan == nil && (uses != prepareAtUse || len(b.plans) >= mostPlans || !mayPrepare(key.query, p)) {
		return nil, false, nil
	}
	var (
		q      = l.newQueue(ctx)
		reader *pgconn.ResultReader
		err    error
	)
	if plan == nil {
		reader, err = q.prepareAndRun(key, p)
	} else {
		q.enterQuickly()
		q.pipeline.SendQueryStatement(plan, p.values, p.formats, nil)
		reader, err = resultAfter[*pgconn.ResultReader](q.pipeline, q.length)
	}
	switch {
	case err == nil:
		l.reading = newRows(l, q.pipeline, reader)
		return l.reading, true, nil
	case plan != nil && !b.temporary && strings.Contains(err.Error(), hasTemporary):
		b.temporary = true
	case plan != nil && isOutdated(err):
		b.forget(key)
	default:
		return nil, true, explain(err)
	}
	return nil, false, nil
}

func (q *queue) prepareAndRun(key pair, p params) (*pgconn.ResultReader, error) {
	q.backend.named++
	name := "allot_" + strconv.Itoa(q.backend.named)
	q.enter(plain, false)
	q.pipeline.SendPrepare(name, key.query, nil)
	q.pipeline.SendQueryPrepared(name, p.values, p.formats, nil)
	plan, err := resultAfter[*pgconn.StatementDescription](q.pipeline, q.length)
	if err != nil {
		return nil, err
	}
	plan.Name = name
	q.backend.keep(key, plan)
	return nextResult[*pgconn.ResultReader](q.pipeline, 0)
}

// mayPrepare does not try where the values already show that a parameter has another type.
func mayPrepare(query string, p params) bool {
	word, _ := nextWord(query)
	return word == "SELECT" && !readWhenParsed.MatchString(query) && !slices.ContainsFunc(p.values, func(value []byte) bool {
		text := string(value)
		return text != "true" && text != "false" && strings.Trim(text, "-0123456789abcdefABCDEF") != ""
	})
}

// keep notes a statement that has been prepared, unless its parameters forbid a second use.
func (b *backend) keep(statement pair, plan *pgconn.StatementDescription) {
	if slices.ContainsFunc(plan.ParamOIDs, func(oid uint32) bool { return !slices.Contains(exactTypes, oid) }) {
		b.unwanted = append(b.unwanted, plan.Name)
		return
	}
	b.plans[statement] = plan
	b.assumed += assumedPlanBytes
}

// forget lets a statement be prepared anew.
func (b *backend) forget(statement pair) {
	b.unwanted = append(b.unwanted, b.plans[statement].Name)
	b.assumed -= assumedPlanBytes
	delete(b.plans, statement)
	delete(b.uses, maphash.Comparable(hashSeed, statement))
}

// isOutdated recognises what a statement gets if its columns or parameters have other types now. A function that raises
// such an error itself is rolled back, and raises it again.
func isOutdated(err error) bool {
	e, ok := errors.AsType[*pgconn.PgError](err)
	return ok && (e.Code == pgerrcode.FeatureNotSupported || e.Code == pgerrcode.InvalidSQLStatementName ||
		pgerrcode.IsSyntaxErrororAccessRuleViolation(e.Code) || pgerrcode.IsDataException(e.Code) && e.Where != "")
}
