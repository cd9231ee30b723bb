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

// Parsing and planning are half of what a simple read costs Postgres. So a read that a tenant repeats on a backend is
// prepared there, under a name that no other tenant uses.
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
	name, known := b.plans[key]
	if !known && (uses != prepareAtUse || len(b.plans) >= mostPlans || !mayPrepare(key.query, p)) {
		return nil, false, nil
	}
	q := l.newQueue(ctx)
	q.enter(plain, false)
	if !known {
		b.named++
		name = "allot_" + strconv.Itoa(b.named)
		q.pipeline.SendPrepare(name, key.query, nil)
	}
	q.pipeline.SendQueryPrepared(name, p.values, p.formats, nil)
	var (
		reader *pgconn.ResultReader
		err    error
	)
	if known {
		reader, err = resultAfter[*pgconn.ResultReader](q.pipeline, q.length)
	} else if description, failed := resultAfter[*pgconn.StatementDescription](q.pipeline, q.length); failed != nil {
		err = failed
	} else {
		b.keep(key, name, description.ParamOIDs)
		reader, err = nextResult[*pgconn.ResultReader](q.pipeline, 0)
	}
	if known && isOutdated(err) {
		b.forget(key)
		return nil, false, nil
	}
	if err != nil {
		return nil, true, explain(err)
	}
	l.reading = newRows(l, q.pipeline, reader)
	return l.reading, true, nil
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
func (b *backend) keep(statement pair, name string, parameters []uint32) {
	if slices.ContainsFunc(parameters, func(oid uint32) bool { return !slices.Contains(exactTypes, oid) }) {
		b.unwanted = append(b.unwanted, name)
		return
	}
	b.plans[statement] = name
	b.assumed += assumedPlanBytes
}

// forget lets a statement be prepared anew.
func (b *backend) forget(statement pair) {
	b.unwanted = append(b.unwanted, b.plans[statement])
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
