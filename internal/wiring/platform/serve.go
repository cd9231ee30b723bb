package platform

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"gorm.io/gorm"

	"github.com/allot/allot/internal/central/audit"
	"github.com/allot/allot/internal/central/tenant"
	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/tenancy/isolation"
	"github.com/allot/allot/internal/tenancy/schema"
	"github.com/allot/allot/internal/tenancy/scope"
)

// Serve readies a connected platform for requests: it migrates, builds the stores, and starts the background work.
func (p *Platform) Serve(ctx context.Context) (err error) {
	if err := pg.RequireWritable(ctx, p.DB); err != nil {
		return fmt.Errorf("DATABASE_URL: %w", err)
	}
	if p.Config.NoMigrate {
		err = p.RequireCentral(ctx)
	} else {
		err = p.MigrateCentral(ctx)
	}
	if err != nil {
		return err
	}
	if err := p.Schemas.CheckIsolation(ctx); err != nil {
		return err
	}
	if err := p.wire(ctx, true); err != nil {
		return err
	}
	if problem, _ := p.EncodingProblem(); problem != "" {
		p.Log.Warn(problem + ": see `allot doctor`")
	}
	if p.Schemas.Citus() && p.Schemas.Roles().Mode == isolation.Role {
		p.Log.Warn("each tenant has a role of its own, with which Citus runs out of connections: `allot doctor` says how to switch")
	}
	late, err := p.WarnOfFiles(ctx)
	if err != nil {
		return err
	}
	for _, file := range late {
		p.Log.Error("this file "+file.Problem+": give it the next free version", "file", file.Module+"/"+file.File)
	}
	if !p.Config.NoMigrate {
		if err := p.migrateTenants(ctx); err != nil {
			return err
		}
	}
	if err := p.OpenScopes(ctx); err != nil {
		return err
	}
	return p.startBackground(ctx)
}

// OpenScopes opens the connections that Handle needs.
func (p *Platform) OpenScopes(ctx context.Context) error {
	if err := p.CheckTenantURL(ctx); err != nil {
		return err
	}
	conns, err := pg.Configure(cmp.Or(p.Config.TenantDatabaseURL, p.Config.DatabaseURL), p.poolOptions("allot tenants"))
	if err != nil {
		return err
	}
	p.Scopes, err = scope.New(ctx, conns, scope.Options{
		Roles: p.Schemas.Roles(), Pooled: p.Config.Pooled(), Share: p.Config.TenantShare(), Log: p.Log,
	})
	if err == nil {
		p.onClose(p.Scopes.Close)
	}
	return err
}

// CheckTenantURL refuses an ALLOT_TENANT_DATABASE_URL that leads elsewhere than DATABASE_URL. A restored copy has the
// same schemas, so it would take tenants' writes without any error.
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

// migrateTenants carries on past a tenant that fails: it answers 503 on its data routes, and the others are served.
func (p *Platform) migrateTenants(ctx context.Context) error {
	relist := func(ctx context.Context) ([]schema.Target, error) { return tenant.Targets(ctx, p.DB) }
	targets, err := relist(ctx)
	if err != nil {
		return err
	}
	lastLine := time.Now()
	var mu sync.Mutex
	report, err := p.Schemas.Migrate(ctx, targets, schema.MigrateOptions{Relist: relist, Progress: func(done, total int) {
		mu.Lock()
		defer mu.Unlock()
		if done == total || time.Since(lastLine) > 2*time.Second {
			lastLine = time.Now()
			p.Log.Info("migrating tenants", "done", done, "total", total)
		}
	}})
	for _, t := range report.Failed {
		p.Log.Error("a tenant's migration failed, so its data routes answer 503", "tenant", t.Tenant,
			"module", t.Failure.Module, "file", t.Failure.File, "line", t.Failure.Line, "error", t.Failure.Message)
	}
	return err
}

// startBackground starts what runs until Close, however long ctx lasts.
func (p *Platform) startBackground(ctx context.Context) error {
	background, cancel := context.WithCancel(context.WithoutCancel(ctx))
	var running sync.WaitGroup
	p.Outbox.Start(background, &running)
	if err := p.jobs.Start(background); err != nil {
		cancel()
		return err
	}
	running.Go(func() { p.Schemas.KeepSpares(background) })
	p.onClose(func() error {
		grace, stop := context.WithTimeout(background, 5*time.Second)
		defer stop()
		_ = p.jobs.Stop(grace)
		cancel()
		running.Wait() // A relay that already has a message gets time to answer. Other mail is sent later.
		select {
		case <-p.jobs.Stopped():
		case <-time.After(5 * time.Second):
		}
		return nil
	})
	return nil
}

// Handle returns the database of a tenant, whose audit events name the given actor.
func (p *Platform) Handle(ctx context.Context, t tenant.Tenant, timeout time.Duration, actor func() audit.Actor) *gorm.DB {
	key := t.Key
	return p.Scopes.DB(ctx, scope.Binding{Schema: t.Schema, Timeout: timeout, Audit: func(e scope.Event) (string, []any) {
		return audit.Statement(actor(), audit.Event{
			TenantKey: key, Action: e.Action, Details: e.Details,
			Target: audit.Target{Type: e.TargetType, ID: e.TargetID, Name: e.TargetName},
		})
	}})
}
