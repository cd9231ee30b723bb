package central

import (
	"context"
	"errors"
	"fmt"

	"gorm.io/gorm"

	"github.com/allot/allot/internal/central/audit"
	"github.com/allot/allot/internal/central/tenant"
	"github.com/allot/allot/tenancy"
)

// InTenant runs fn with one tenant's database, outside any request. Its statements have no timeout but ctx's.
//
// It returns a *fault.Error, and does not call fn, for a tenant that is unknown or deleted (NotFound), suspended
// (Forbidden) or behind in its migrations (Unavailable).
func (a *App) InTenant(ctx context.Context, id string, fn func(tenancy.Tenant, *gorm.DB) error) error {
	t, err := a.platform.Tenants.Find(ctx, id)
	if err != nil {
		return err
	}
	return a.inTenant(ctx, t, fn)
}

func (a *App) inTenant(ctx context.Context, t tenant.Tenant, fn func(tenancy.Tenant, *gorm.DB) error) error {
	switch {
	case t.Suspended:
		return tenant.ErrSuspended
	case t.Behind:
		return tenant.ErrBehind
	}
	// When fn returns, this rolls back any transaction that it left open.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	system := func() audit.Actor { return audit.Actor{Type: audit.BySystem} }
	return fn(tenancy.Tenant{ID: t.ID, Name: t.Name, Schema: t.Schema}, a.platform.Handle(ctx, t, 0, system))
}

// EachTenant runs fn for each active tenant in turn, by id. It carries on past a tenant that fails or is behind, and
// returns all such errors, each with its tenant's id. It stops early only when ctx ends.
func (a *App) EachTenant(ctx context.Context, fn func(tenancy.Tenant, *gorm.DB) error) error {
	ids, err := a.platform.Tenants.IDs(ctx)
	if err != nil {
		return err
	}
	var failures []error
	for _, id := range ids {
		if ctx.Err() != nil {
			return errors.Join(append(failures, ctx.Err())...)
		}
		// Looked up now, since a long run may get to a tenant hours after it began.
		t, err := a.platform.Tenants.Find(ctx, id)
		if errors.Is(err, tenant.ErrNotFound) || t.Suspended {
			continue
		}
		if err == nil {
			err = a.inTenant(ctx, t, fn)
		}
		if err != nil {
			failures = append(failures, fmt.Errorf("tenant %s: %w", id, err))
		}
	}
	return errors.Join(failures...)
}
