package scope

import (
	"context"
	"database/sql"

	"github.com/jackc/pgx/v5"
	"gorm.io/gorm"
)

// Central runs Allot's own statements through a handle, and so inside its transaction if it has one. They run as the
// connecting user, since the tenant's role cannot reach the central schema.
type Central struct{ db *gorm.DB }

// BackingOf returns the Backing of a handle's Binding, which is nil for any other *gorm.DB.
func BackingOf(db *gorm.DB) (any, Central) {
	if h, ok := db.ConnPool.(*handle); ok {
		return h.binding.Backing, Central{db}
	}
	return nil, Central{}
}

// Context returns the handle's context.
func (c Central) Context() context.Context { return c.db.Statement.Context }

// Exec runs a statement.
func (c Central) Exec(query string, args ...any) error {
	_, err := c.db.Statement.ConnPool.ExecContext(context.WithValue(c.Context(), centralKey{}, true), query, args...)
	return err
}

// Each runs a query, and calls scan for each row.
func (c Central) Each(scan func(*sql.Rows) error, query string, args ...any) error {
	rows, err := c.db.Statement.ConnPool.QueryContext(context.WithValue(c.Context(), centralKey{}, true), query, args...)
	if err != nil {
		return err
	}
	defer func() { _ = rows.Close() }() // Err reports it.
	for rows.Next() {
		if err := scan(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

// Within gives fn a handle on a transaction of the caller's, which must have entered the tenant's schema. To GORM it is a
// transaction, but nothing that fn does can end it.
func (p *Pool) Within(ctx context.Context, host pgx.Tx, b Binding, fn func(*gorm.DB) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	db := p.DB(ctx, b)
	tx, err := p.sql.BeginTx(context.WithValue(ctx, guestKey{}, &loan{
		pool: p, binding: &b, pg: host.Conn().PgConn(), types: host.Conn().TypeMap(), backend: newBackend(), begin: "BEGIN", begun: true,
	}), nil)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }() // It sends nothing, and closes any rows that were left open.
	db.Statement.ConnPool = guestTransaction{&transaction{tx}}
	return fn(db)
}

type guestTransaction struct{ *transaction }

func (guestTransaction) Commit() error   { return errGuestTransaction }
func (guestTransaction) Rollback() error { return errGuestTransaction }
