package platform

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"

	"gorm.io/gorm"

	"github.com/allot/allot/internal/central/audit"
	"github.com/allot/allot/internal/central/tenant"
	"github.com/allot/allot/internal/tenancy/scope"
	"github.com/allot/allot/pkg/fault"
	"github.com/allot/allot/tenancy"
)

var system = audit.Actor{Type: audit.BySystem}

// app is a wired platform as a tenancy.App.
type app struct {
	scope.Sealed
	p *Platform
}

// Of returns the platform behind an App.
func Of(a tenancy.App) *Platform {
	own, _ := a.(*app) // The interface is sealed.
	return own.p
}

// WithApp returns a context in which tenancy.AppOf works.
func (p *Platform) WithApp(ctx context.Context) context.Context {
	return context.WithValue(ctx, scope.AppKey{}, p.App)
}

func (a *app) CreateTenant(ctx context.Context, in tenancy.NewTenant) (tenancy.Tenant, error) {
	t, err := a.p.Tenants.Create(ctx, system, tenant.New{
		Founding: tenant.Founding{Domain: in.ID, CompanyName: in.Name, AdminName: in.OwnerName, AdminEmail: in.OwnerEmail},
	})
	if err != nil {
		return tenancy.Tenant{}, asNewTenant(err)
	}
	return t.Public(), nil
}

// asNewTenant renames the fields of an invalid input to those of tenancy.NewTenant.
func asNewTenant(err error) error {
	invalid, ok := errors.AsType[*fault.Error](err)
	if !ok || len(invalid.Fields) == 0 {
		return err
	}
	names, words := map[string]string{"domain": "id", "company_name": "name", "admin_name": "owner_name", "admin_email": "owner_email"}, strings.NewReplacer("_", " ")
	problems := fault.Fields{}
	for field, messages := range invalid.Fields {
		name := cmp.Or(names[field], field)
		for _, message := range messages {
			problems.Add(name, strings.Replace(message, words.Replace(field), words.Replace(name), 1))
		}
	}
	return problems.Err()
}

func (a *app) Logger() *slog.Logger { return a.p.Log }

func (a *app) FindTenant(ctx context.Context, name string) (tenancy.Tenant, error) {
	t, err := a.p.Tenants.Find(ctx, name)
	return t.Public(), err
}

func (a *app) SuspendTenant(ctx context.Context, name string) error {
	_, err := a.p.Tenants.Suspend(ctx, system, name)
	return err
}

func (a *app) ResumeTenant(ctx context.Context, name string) error {
	_, err := a.p.Tenants.Resume(ctx, system, name)
	return err
}

func (a *app) Shared(ctx context.Context) *gorm.DB {
	return a.p.Handle(a.p.WithApp(ctx), tenant.Tenant{}, 0, system)
}

func (a *app) InTenant(ctx context.Context, name string, fn func(tenancy.Tenant, *gorm.DB) error) error {
	t, err := a.p.Tenants.Find(ctx, name)
	if err != nil {
		return err
	}
	return a.inTenant(ctx, t, fn)
}

func (a *app) inTenant(ctx context.Context, t tenant.Tenant, fn func(tenancy.Tenant, *gorm.DB) error) error {
	if err := t.Usable(); err != nil {
		return err
	}
	// When fn returns, this rolls back any transaction that it left open.
	ctx, cancel := context.WithCancel(a.p.WithApp(ctx))
	defer cancel()
	return fn(t.Public(), a.p.Handle(ctx, t, 0, system))
}

func (a *app) EachTenant(ctx context.Context, fn func(tenancy.Tenant, *gorm.DB) error) error {
	keys, err := a.p.Tenants.Keys(ctx)
	if err != nil {
		return err
	}
	var failures []error
	for _, key := range keys {
		if ctx.Err() != nil {
			return errors.Join(append(failures, ctx.Err())...)
		}
		// Looked up now, since a long run may get to a tenant hours after it began.
		t, deleted, err := a.p.Tenants.ByKey(ctx, key.Key)
		if errors.Is(err, tenant.ErrNotFound) || deleted || t.Suspended {
			continue
		}
		if err == nil {
			err = a.inTenant(ctx, t, fn)
		}
		if err != nil {
			failures = append(failures, fmt.Errorf("tenant %s: %w", key.ID, err))
		}
	}
	return errors.Join(failures...)
}
