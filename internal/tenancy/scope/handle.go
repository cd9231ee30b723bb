package scope

import (
	"context"
	"database/sql"

	"gorm.io/gorm"
)

type (
	bindingKey struct{}
	centralKey struct{}
	guestKey   struct{}
)

// handle is the gorm.ConnPool of one tenant. It is the only way to the driver, and it puts its own binding into each
// context last, so the caller's context has no say in the tenant.
type handle struct {
	pool    *Pool
	binding Binding
}

func (h *handle) bind(ctx context.Context) context.Context {
	return context.WithValue(ctx, bindingKey{}, &h.binding)
}

func (h *handle) PrepareContext(context.Context, string) (*sql.Stmt, error) {
	return nil, errPrepare
}

func (*handle) GetDBConn() (*sql.DB, error) { return nil, errNoConnection }

func (h *handle) ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error) {
	return h.pool.sql.ExecContext(h.bind(ctx), query, args...)
}

func (h *handle) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	return h.pool.sql.QueryContext(h.bind(ctx), query, args...)
}

func (h *handle) QueryRowContext(ctx context.Context, query string, args ...any) *sql.Row {
	return h.pool.sql.QueryRowContext(h.bind(ctx), query, args...)
}

func (h *handle) BeginTx(ctx context.Context, opts *sql.TxOptions) (gorm.ConnPool, error) {
	tx, err := h.pool.sql.BeginTx(h.bind(ctx), opts)
	if err != nil {
		return nil, err
	}
	return &transaction{tx}, nil
}

// transaction hides the *sql.Tx, from which GORM's DB method would dig out the *sql.DB that all tenants share.
type transaction struct{ *sql.Tx }

func (*transaction) GetDBConn() (*sql.DB, error) { return nil, errNoConnection }
