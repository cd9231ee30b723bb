package scope

import (
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgerrcode"
	"gorm.io/gorm"

	"github.com/allot/allot/internal/pkg/pg"
)

// What plain GORM allows and a tenant's handle cannot.
var (
	// Postgres keeps a prepared statement's result columns and type OIDs, and the same text has others in the next schema.
	errPrepare          = errors.New("tenant statements cannot be prepared: leave GORM's PrepareStmt off")
	errRawTransaction   = errors.New("begin and end transactions with GORM's Transaction or Begin, not with SQL")
	errGuestTransaction = errors.New("this transaction creates the tenant, so it cannot be ended: return an error to undo it")
	errRowsOpen         = errors.New("a transaction runs one statement at a time: close the open rows first")
	errNoConnection     = fmt.Errorf("%w: a tenant's handle gives out no *sql.DB, *sql.Conn or *sql.Tx, so DB and Connection "+
		"are refused: use Transaction to stay on one connection", gorm.ErrInvalidDB)
)

// explain adds the reason to an error of Postgres's that plain GORM would not have met.
func explain(err error) error {
	switch code := pg.Code(err); {
	case code == pgerrcode.ActiveSQLTransaction && !strings.Contains(err.Error(), "before any query"),
		code == pgerrcode.InvalidTransactionTermination:
		return fmt.Errorf("a tenant's handle runs every statement inside a transaction, so VACUUM, CONCURRENTLY and "+
			"a procedure's COMMIT are refused: the first two work in a migration file: %w", err)
	case code == pgerrcode.SyntaxError && strings.Contains(err.Error(), "multiple commands"):
		return fmt.Errorf("a tenant's handle takes one statement at a time: %w", err)
	}
	return err
}
