// Package tenant holds tenants: making them, finding them, and each step of their life.
package tenant

import (
	"context"
	"regexp"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/allot/allot/internal/central/account"
	"github.com/allot/allot/internal/central/audit"
	"github.com/allot/allot/internal/central/change"
	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/tenancy/schema"
	"github.com/allot/allot/pkg/fault"
)

// Why a tenant cannot be used.
var (
	ErrNotFound  = fault.New(fault.NotFound, "Tenant not found")
	ErrSuspended = &fault.Error{
		Kind: fault.Forbidden, Message: "This organization has been suspended", Details: map[string]any{"status": "suspended"},
	}
	ErrBehind = &fault.Error{
		Kind: fault.Unavailable, Message: "This organization is being upgraded. Try again shortly.", RetryAfter: 10 * time.Second,
	}
)

// Store holds the tenants.
type Store struct {
	DB       *pgxpool.Pool
	Changes  *change.Runner
	Schemas  *schema.Manager
	Accounts *account.Store
	// NeedsVerifiedEmail keeps an operator from handing a tenant to an account that may be a stranger's.
	NeedsVerifiedEmail bool
}

// Tenant is a tenant that has not been deleted.
type Tenant struct {
	Key       int64
	ID        string
	Name      string
	Schema    string
	Suspended bool
	// Behind says that its schema lacks a migration that this binary has.
	Behind bool
}

// Target returns the tenant as the target of an event.
func (t Tenant) Target() audit.Target { return audit.Target{Type: "tenant", ID: t.ID, Name: t.Name} }

const maxIDLength = 63

var idForm = regexp.MustCompile(`^[A-Za-z0-9]([A-Za-z0-9-]*[A-Za-z0-9])?$`)

// Normalize returns the id that text names, or "" if no tenant could have that id.
func Normalize(text string) string {
	if text = strings.TrimSpace(text); len(text) > maxIDLength || !idForm.MatchString(text) {
		return ""
	}
	return strings.ToLower(text)
}

const selectSQL = `SELECT t.key, t.id, t.name, t.schema, t.status = 'suspended', s.versions
	FROM central.tenants t JOIN central.schemas s ON s.name = t.schema WHERE t.deleted_at IS NULL`

// Find returns the tenant with an id.
func (s *Store) Find(ctx context.Context, id string) (Tenant, error) {
	var t Tenant
	var versions schema.Versions
	err := s.DB.QueryRow(ctx, selectSQL+" AND t.id = $1", Normalize(id)).Scan(&t.Key, &t.ID, &t.Name, &t.Schema, &t.Suspended, &versions)
	t.Behind = versions.Behind(s.Schemas.Latest())
	return t, pg.IfNoRows(err, ErrNotFound)
}

// IDs returns the ids of all tenants that have not been deleted, in order.
func (s *Store) IDs(ctx context.Context) ([]string, error) {
	return pg.Column[string](ctx, s.DB, "SELECT id FROM central.tenants WHERE deleted_at IS NULL ORDER BY id")
}

// Lock returns a tenant, and has every other change to it or its team wait until tx ends. Behind is not set.
func Lock(ctx context.Context, tx pgx.Tx, key int64) (Tenant, error) {
	t, err := pg.One[Tenant](ctx, tx, `SELECT key, id, name, schema, status = 'suspended', false
		FROM central.tenants WHERE key = $1 AND deleted_at IS NULL FOR NO KEY UPDATE`, key)
	return t, pg.IfNoRows(err, ErrNotFound)
}

// lockByID is Lock for an operator, who acts on deleted tenants too. It sets Key, ID and Name.
func lockByID(ctx context.Context, tx pgx.Tx, id string) (t Tenant, err error) {
	err = tx.QueryRow(ctx, "SELECT key, id, name FROM central.tenants WHERE id = $1 FOR NO KEY UPDATE", Normalize(id)).Scan(&t.Key, &t.ID, &t.Name)
	return t, pg.IfNoRows(err, ErrNotFound)
}

// Targets returns every tenant for the migrator. Deleted ones are among them, so that they can be restored.
func Targets(ctx context.Context, q pg.Querier) ([]schema.Target, error) {
	return pg.All[schema.Target](ctx, q, `SELECT t.id, t.schema, s.versions, s.failure
		FROM central.tenants t JOIN central.schemas s ON s.name = t.schema ORDER BY t.id`)
}

// Starting returns some of the ids that start with a prefix, for a shell to complete.
func Starting(ctx context.Context, q pg.Querier, prefix string) ([]string, error) {
	return pg.Column[string](ctx, q, "SELECT id FROM central.tenants WHERE starts_with(id, $1) ORDER BY id LIMIT 200", prefix)
}
