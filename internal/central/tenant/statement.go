package tenant

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/allot/allot/internal/central/audit"
)

// maxRows bounds the memory of one result.
const maxRows = 100_000

// Result is the outcome of an operator's statement in one tenant. Each value is JSON: a number, a boolean, a JSON
// column's own value, null, or else a string with Postgres's text for it.
type Result struct {
	Command string              `json:"command"`
	Columns []string            `json:"columns"`
	Rows    [][]json.RawMessage `json:"rows"`
}

// Run runs one statement in a tenant, as its role and in a transaction of its own. Without write, that transaction is
// read-only and is rolled back.
func (s *Store) Run(ctx context.Context, by audit.Actor, t Tenant, statement string, write bool) (Result, error) {
	mode := pgx.ReadOnly
	if write {
		mode = pgx.ReadWrite
	}
	tx, err := s.DB.BeginTx(ctx, pgx.TxOptions{IsoLevel: pgx.ReadCommitted, AccessMode: mode})
	if err != nil {
		return Result{}, err
	}
	defer func() { _ = tx.Rollback(ctx) }() // After a commit there is nothing to do.
	if err := s.Schemas.Enter(ctx, tx, t.Schema); err != nil {
		return Result{}, err
	}
	if guard := s.Schemas.Roles().Guard(t.Schema, statement); guard != "" {
		if _, err := tx.Exec(ctx, guard); err != nil {
			return Result{}, err
		}
	}
	// The extended protocol takes a single statement, so nothing can follow a COMMIT.
	result, err := collect(tx.Conn().PgConn().ExecParams(ctx, statement, nil, nil, nil, nil))
	if err != nil || !write {
		return result, err
	}
	if _, err := tx.Exec(ctx, "SET LOCAL ROLE NONE"); err != nil {
		return result, err
	}
	// Not the statement's text: the tenant reads its log, and the text may speak of other tenants.
	if err := audit.Record(ctx, tx, by, audit.Event{
		TenantKey: t.Key, Action: "tenant.sql_executed", Target: t.Target(), Details: audit.Details{"command": result.Command},
	}); err != nil {
		return result, err
	}
	// Deferred triggers fire at the commit, and must not have the connecting user's rights.
	if err := s.Schemas.Enter(ctx, tx, t.Schema); err != nil {
		return result, err
	}
	return result, tx.Commit(ctx)
}

func collect(reader *pgconn.ResultReader) (Result, error) {
	result := Result{Columns: []string{}, Rows: [][]json.RawMessage{}}
	fields := reader.FieldDescriptions()
	for _, field := range fields {
		result.Columns = append(result.Columns, field.Name)
	}
	var tooLong error
	for tooLong == nil && reader.NextRow() {
		row := make([]json.RawMessage, len(fields))
		for i, text := range reader.Values() {
			row[i] = asJSON(fields[i].DataTypeOID, text)
		}
		if result.Rows = append(result.Rows, row); len(result.Rows) > maxRows {
			tooLong = fmt.Errorf("the result has more than %d rows: add a LIMIT", maxRows)
		}
	}
	tag, err := reader.Close()
	result.Command = tag.String()
	return result, errors.Join(err, tooLong)
}

func asJSON(oid uint32, text []byte) json.RawMessage {
	var value any = string(text)
	switch oid {
	case pgtype.BoolOID:
		value = string(text) == "t"
	case pgtype.Int2OID, pgtype.Int4OID, pgtype.Int8OID, pgtype.Float4OID, pgtype.Float8OID, pgtype.NumericOID,
		pgtype.JSONOID, pgtype.JSONBOID:
		if json.Valid(text) { // NaN is not.
			value = json.RawMessage(text)
		}
	}
	if text == nil {
		value = nil
	}
	encoded, _ := json.Marshal(value) // All of these marshal.
	return encoded
}
