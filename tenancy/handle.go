package tenancy

import (
	"time"

	"gorm.io/gorm"

	"github.com/allot/allot/internal/tenancy/scope"
)

// backing is what reaches the central schema for a handle's tenant, on the handle's own connection.
type backing interface {
	Audit(scope.Central, Event) error
	MembersByID(scope.Central, []int64) ([]Member, error)
	Members(q scope.Central, after int64, limit int) ([]Member, error)
	SendMail(scope.Central, Mail) error
	Enqueue(scope.Central, Job, time.Time) error
}

func withBacking(db *gorm.DB, fn func(backing, scope.Central) error) error {
	value, central := scope.BackingOf(db)
	if b, ok := value.(backing); ok {
		return fn(b, central)
	}
	return scope.ErrNoTenant
}

// SQL returns a handle, or its transaction, with the methods of a *sql.DB that sqlc's DBTX asks for:
//
//	queries := store.New(tenancy.SQL(tx))
//
// Generate the code for database/sql, and without emit_prepared_queries: PrepareContext is refused.
func SQL(db *gorm.DB) gorm.ConnPool { return db.Statement.ConnPool }
