package tenancy

import (
	"context"
	"log/slog"

	"github.com/gin-gonic/gin"
	"gorm.io/gorm"

	"github.com/allot/allot/internal/tenancy/scope"
)

// App is the open installation: all tenants, and the shared tables. Only Allot implements it, and may add methods.
//
// Wherever a method takes a tenant, that is its ID or its Key. Use the Key if it was stored anywhere. The audit log names
// the system for what an App does. Its errors are a *fault.Error where a caller can be told the cause.
type App interface {
	// CreateTenant makes a tenant and runs the modules' Seed. The owner is told by mail, with a link to set a password if
	// the address has no account yet. Invalid input is reported under id, name, owner_name and owner_email.
	CreateTenant(ctx context.Context, in NewTenant) (Tenant, error)
	// FindTenant returns a tenant, suspended or not. One that is unknown or deleted is a NotFound fault.
	FindTenant(ctx context.Context, tenant string) (Tenant, error)
	// SuspendTenant refuses a tenant's requests and holds back its jobs, on every replica by the time that it returns.
	SuspendTenant(ctx context.Context, tenant string) error
	// ResumeTenant undoes SuspendTenant. Either may be repeated.
	ResumeTenant(ctx context.Context, tenant string) error

	// InTenant runs fn with one tenant's database. Its statements have no timeout but ctx's.
	//
	// It does not call fn for a tenant that is unknown or deleted (NotFound), suspended (Forbidden) or behind in its
	// migrations (Unavailable).
	InTenant(ctx context.Context, tenant string, fn func(Tenant, *gorm.DB) error) error
	// EachTenant runs fn for each active tenant in turn, by id. It carries on past a tenant that fails or is behind, and
	// returns all such errors, each with its tenant's id. It stops early only when ctx ends.
	EachTenant(ctx context.Context, fn func(Tenant, *gorm.DB) error) error

	// Shared returns the database that writes the shared tables. Its statements have no timeout but ctx's. SendMail, Audit,
	// and Enqueue of a Global job work on it too.
	Shared(ctx context.Context) *gorm.DB

	// Logger returns the one that Allot logs to.
	Logger() *slog.Logger

	scope.Sealed
}

// NewTenant is the input of CreateTenant. All of it is required.
type NewTenant struct {
	ID         string
	Name       string
	OwnerName  string
	OwnerEmail string
}

// AppOf returns the App of a handler's *gin.Context, or of the context that a handler, a job or a hook was given. It panics
// on any other context.
func AppOf(ctx context.Context) App {
	if c, ok := ctx.(*gin.Context); ok {
		ctx = c.Request.Context()
	}
	app, ok := ctx.Value(scope.AppKey{}).(App)
	if !ok {
		panic("tenancy.AppOf: this context is not that of a route that Allot guards, of a job or of a hook")
	}
	return app
}
