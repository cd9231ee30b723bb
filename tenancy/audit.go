package tenancy

import (
	"errors"

	"gorm.io/gorm"

	"github.com/allot/allot/internal/tenancy/scope"
)

// Event is an entry for the tenant's audit log. Only Action is required.
type Event struct {
	// Action is such as "invoice.voided".
	Action     string
	TargetType string
	TargetID   string
	TargetName string
	// Details are stored as JSON, and shown to whoever may read the log.
	Details map[string]any
}

// Audit adds an event to the log of db's tenant, with the request's caller, or the system in a job, as its actor.
// Given a transaction, the event commits or rolls back with it.
func Audit(db *gorm.DB, e Event) error {
	if e.Action == "" {
		return errors.New("an audit event needs an Action")
	}
	return withBacking(db, func(b backing, q scope.Central) error { return b.Audit(q, e) })
}
