package platform

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"gorm.io/gorm"

	"github.com/allot/allot/internal/central/audit"
	"github.com/allot/allot/internal/central/outbox"
	"github.com/allot/allot/internal/central/tenant"
	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/tenancy/isolation"
	"github.com/allot/allot/internal/tenancy/scope"
	"github.com/allot/allot/tenancy"
)

// openScopes opens no connection yet.
func (p *Platform) openScopes(ctx context.Context) (err error) {
	if p.Scopes, err = p.newScopes(ctx, "allot tenants", p.Config.PoolSize); err != nil {
		return err
	}
	for _, m := range p.Modules {
		if m.GORM != nil {
			if err := m.GORM(p.Scopes.GORM()); err != nil {
				return fmt.Errorf("module %s: GORM: %w", m.Name, err)
			}
		}
	}
	if p.JobKinds.Any() {
		p.jobScopes, err = p.newScopes(ctx, "allot jobs", max(p.Config.JobWorkers, 2))
	}
	return err
}

func (p *Platform) newScopes(ctx context.Context, name string, size int) (*scope.Pool, error) {
	opts := p.poolOptions(name)
	opts.Size = size
	conns, err := pg.Configure(cmp.Or(p.Config.TenantDatabaseURL, p.Config.DatabaseURL), opts)
	if err != nil {
		return nil, fmt.Errorf("ALLOT_TENANT_DATABASE_URL: %w", err)
	}
	share := p.Config.TenantShare()
	if p.Scopes != nil { // Jobs' own limits give each tenant its share.
		share = size/4 + 1
	}
	scopes, err := scope.New(ctx, conns, scope.Options{
		Roles: p.Schemas.Roles(), Pooled: p.Config.Pooled(), Share: share, Log: p.Log, Tracer: p.Tracer, Beside: p.Scopes,
	})
	if err == nil {
		p.onClose(scopes.Close)
	}
	return scopes, err
}

// CheckTenantURL refuses an ALLOT_TENANT_DATABASE_URL that leads elsewhere than DATABASE_URL. A restored copy has the
// same schemas, so it would take tenants' writes without any error. Call it before Handle.
func (p *Platform) CheckTenantURL(ctx context.Context) error {
	if p.Config.TenantDatabaseURL == "" {
		return nil
	}
	const identity = "SELECT concat_ws(' ', current_database(), current_user, extract(epoch FROM pg_postmaster_start_time()))"
	here, err := pg.Value[string](ctx, p.DB, identity)
	if err != nil {
		return err
	}
	other, err := pg.Open(ctx, p.Config.TenantDatabaseURL, p.poolOptions("allot tenants"))
	if err == nil {
		defer other.Close()
		var there string
		if there, err = pg.Value[string](ctx, other, identity); err == nil && there != here {
			err = errors.New("it leads to another database, or names another user, than DATABASE_URL does")
		}
	}
	if err != nil {
		return fmt.Errorf("ALLOT_TENANT_DATABASE_URL: %w", err)
	}
	return nil
}

// Handle returns the database of a tenant, or of the shared tables for the zero Tenant. Its audit events name the actor.
func (p *Platform) Handle(ctx context.Context, t tenant.Tenant, timeout time.Duration, by audit.Actor) *gorm.DB {
	return p.Scopes.DB(ctx, p.binding(t, timeout, by))
}

func (p *Platform) binding(t tenant.Tenant, timeout time.Duration, by audit.Actor) scope.Binding {
	return scope.Binding{Schema: cmp.Or(t.Schema, isolation.SharedTables), Tenant: t.ID, Timeout: timeout, Backing: &backing{p, t.Key, by}}
}

// seed runs the modules' hooks in the transaction that creates a tenant.
func (p *Platform) seed(ctx context.Context, tx pgx.Tx, t tenant.Tenant) error {
	ctx = p.WithApp(ctx)
	for _, m := range p.Modules {
		if m.Seed == nil {
			continue
		}
		if err := p.Scopes.Within(ctx, tx, p.binding(t, 0, system), func(db *gorm.DB) error { return m.Seed(ctx, t.Public(), db) }); err != nil {
			return fmt.Errorf("module %s: Seed: %w", m.Name, err)
		}
	}
	return nil
}

// backing is what package tenancy finds behind a handle.
type backing struct {
	p         *Platform
	tenantKey int64
	by        audit.Actor
}

var errSharedHandle = errors.New("the database of the shared tables has no tenant, and so no members")

func (b *backing) Audit(q scope.Central, e tenancy.Event) error {
	query, args := audit.Statement(b.by, audit.Event{
		TenantKey: b.tenantKey, Action: e.Action, Details: e.Details,
		Target: audit.Target{Type: e.TargetType, ID: e.TargetID, Name: e.TargetName},
	})
	return q.Exec(query, args...)
}

func (b *backing) MembersByID(q scope.Central, userIDs []int64) ([]tenancy.Member, error) {
	if b.tenantKey == 0 {
		return nil, errSharedHandle
	}
	return b.p.Team.ByID(q, b.tenantKey, userIDs)
}

func (b *backing) Members(q scope.Central, after int64, limit int) ([]tenancy.Member, error) {
	if b.tenantKey == 0 {
		return nil, errSharedHandle
	}
	return b.p.Team.After(q, b.tenantKey, after, limit)
}

func (b *backing) SendMail(q scope.Central, m tenancy.Mail) error {
	if b.by.Type == audit.BySystem {
		return b.p.Outbox.QueueFor(q, m, outbox.FromJob)
	}
	return b.p.Outbox.QueueFor(q, m, outbox.FromRequest)
}

func (b *backing) Enqueue(q scope.Central, job tenancy.Job, at time.Time) error {
	return b.p.JobKinds.Enqueue(q, b.tenantKey, job, at)
}
