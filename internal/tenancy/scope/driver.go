package scope

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
)

type connector struct{ pool *Pool }

func (c connector) Connect(context.Context) (driver.Conn, error) { return &conn{pool: c.pool}, nil }
func (c connector) Driver() driver.Driver                        { return c }
func (c connector) Open(string) (driver.Conn, error)             { return &conn{pool: c.pool}, nil }

// conn is a connection in name only. It borrows a real one for each statement or transaction, after it knows the
// tenant, which lets a tenant wait for its share without holding anything.
type conn struct {
	pool *Pool
	tx   *loan // of the open transaction
}

func (c *conn) Close() error                        { return nil }
func (c *conn) Prepare(string) (driver.Stmt, error) { return nil, errPrepare }
func (c *conn) Begin() (driver.Tx, error)           { return nil, ErrNoTenant }

// CheckNamedValue leaves all conversion to encode. GORM's migrator passes a pgx option as if it were an argument.
func (c *conn) CheckNamedValue(v *driver.NamedValue) error {
	if _, option := v.Value.(pgx.QueryExecMode); option {
		return driver.ErrRemoveArgument
	}
	return nil
}

func (c *conn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	r, err := c.query(ctx, query, args)
	if err != nil {
		return nil, err
	}
	if c.tx == nil {
		c.pool.open[r.loan.lane].Store(r)
	}
	return r, nil
}

func (c *conn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	r, err := c.query(ctx, query, args)
	if err != nil {
		return nil, err
	}
	if err := r.Close(); err != nil {
		return nil, err
	}
	return driver.RowsAffected(r.tag.RowsAffected()), nil
}

func (c *conn) query(ctx context.Context, query string, args []driver.NamedValue) (*rows, error) {
	l := c.tx
	if l == nil {
		var err error
		if l, err = c.pool.borrow(ctx); err != nil {
			return nil, err
		}
		// database/sql calls Valuers through us, and one of them may panic.
		defer func() {
			if l.reading == nil {
				l.giveBack()
			}
		}()
	}
	if l.reading != nil {
		return nil, errRowsOpen
	}
	l.startSpan(ctx, query)
	r, err := l.send(ctx, query, args)
	if err != nil {
		l.endSpan(err)
	}
	return r, err
}

var isolationLevels = map[sql.IsolationLevel]string{
	sql.LevelDefault:         "",
	sql.LevelReadUncommitted: " ISOLATION LEVEL READ UNCOMMITTED",
	sql.LevelReadCommitted:   " ISOLATION LEVEL READ COMMITTED",
	sql.LevelRepeatableRead:  " ISOLATION LEVEL REPEATABLE READ",
	sql.LevelSnapshot:        " ISOLATION LEVEL REPEATABLE READ",
	sql.LevelSerializable:    " ISOLATION LEVEL SERIALIZABLE",
}

// BeginTx sends nothing: BEGIN goes out with the transaction's first statement.
func (c *conn) BeginTx(ctx context.Context, opts driver.TxOptions) (driver.Tx, error) {
	if guest, ok := ctx.Value(guestKey{}).(*loan); ok {
		c.tx = guest
		return tx{c, ctx}, nil
	}
	level, ok := isolationLevels[sql.IsolationLevel(opts.Isolation)]
	if !ok {
		return nil, fmt.Errorf("there is no isolation level %s in Postgres", sql.IsolationLevel(opts.Isolation))
	}
	l, err := c.pool.borrow(ctx)
	if err != nil {
		return nil, err
	}
	l.begin = "BEGIN" + level
	if opts.ReadOnly {
		l.begin += " READ ONLY"
	}
	c.tx = l
	return tx{c, ctx}, nil
}

type tx struct {
	conn *conn
	ctx  context.Context //nolint:containedctx // driver.Tx's methods take none.
}

func (t tx) Commit() error {
	return t.end(t.ctx, "COMMIT")
}

// Rollback is what follows a cancelled context, so it cannot run under that context.
func (t tx) Rollback() error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(t.ctx), cleanUpTimeout)
	defer cancel()
	return t.end(ctx, "ROLLBACK")
}

func (t tx) end(ctx context.Context, command string) error {
	l := t.conn.tx
	if t.conn.tx = nil; l.conn == nil {
		return nil
	}
	defer l.giveBack()
	if !l.begun {
		return nil
	}
	l.startSpan(ctx, command)
	results, err := l.pg.Exec(ctx, command).ReadAll()
	l.endSpan(err)
	if err == nil && results[0].CommandTag.String() != command {
		return errors.Join(errors.New("a statement in the transaction had failed"), pgx.ErrTxCommitRollback)
	}
	return err
}
