// Package demo fills a fresh installation with something to look at.
package demo

import (
	"context"
	"crypto/rand"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/central/account"
	"github.com/allot/allot/internal/central/audit"
	"github.com/allot/allot/internal/central/permission"
	"github.com/allot/allot/internal/central/tenant"
	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/wiring/platform"
	"github.com/allot/allot/pkg/fault"
)

// Login is an account that Fill made. The super admin's has no Tenant.
type Login struct {
	Tenant   string `json:"tenant"`
	Role     string `json:"role"`
	Email    string `json:"email"`
	Password string `json:"password"`
}

type sample struct {
	id, name, staff string
	roles           []string // beside the owner
}

var samples = []sample{
	{"coffee-roasters", "Coffee Roasters", "Roastery", []string{"admin", "manager", "agent", "viewer"}},
	{"bike-works", "Bike Works", "Workshop", []string{"manager", "agent"}},
	{"paper-goods", "Paper Goods", "Studio", []string{"viewer"}},
}

// Fill makes a super admin and a few tenants, with members and each module's sample data. It refuses an installation
// that has tenants. Even with an error it returns the logins made so far, whose passwords are stored nowhere.
func Fill(ctx context.Context, p *platform.Platform, by audit.Actor) ([]Login, error) {
	if used, err := pg.Value[bool](ctx, p.DB, "SELECT EXISTS (SELECT FROM central.tenants)"); err != nil {
		return nil, err
	} else if used {
		return nil, fault.New(fault.Conflict, "This installation has tenants, and the demo is only for a fresh one. "+
			"Try it beside this one, with another ALLOT_DATA_DIR or DATABASE_URL")
	}
	if err := p.CheckTenantURL(ctx); err != nil {
		return nil, err
	}
	f := filler{Platform: p, by: by}
	_, err := f.user(ctx, "Demo Operator", Login{Role: "super admin", Email: "operator@example.com"})
	for _, s := range samples {
		if err == nil {
			err = f.tenant(ctx, s)
		}
	}
	return f.logins, err
}

type filler struct {
	*platform.Platform
	by     audit.Actor
	logins []Login
}

func (f *filler) user(ctx context.Context, name string, l Login) (account.User, error) {
	l.Password = newPassword()
	u, err := f.Accounts.Create(ctx, f.by, account.New{Name: name, Email: l.Email, Password: l.Password, SuperAdmin: l.Tenant == ""})
	if err != nil {
		return u.User, fmt.Errorf("%s: %w", l.Email, err)
	}
	f.logins = append(f.logins, l)
	return u.User, nil
}

func newPassword() string { return strings.ToLower(rand.Text()[:16]) }

func (f *filler) tenant(ctx context.Context, s sample) error {
	login := func(role string) Login {
		return Login{Tenant: s.id, Role: role, Email: role + "@" + s.id + ".example.com"}
	}
	owner := login("owner")
	owner.Password = newPassword()
	t, err := f.Tenants.Create(ctx, f.by, tenant.New{
		Founding: tenant.Founding{CompanyName: s.name, Domain: s.id, AdminName: s.staff + " Owner", AdminEmail: owner.Email},
		Password: owner.Password,
	})
	if err != nil {
		return err
	}
	f.logins = append(f.logins, owner)
	for _, role := range s.roles {
		u, err := f.user(ctx, s.staff+" "+strings.ToUpper(role[:1])+role[1:], login(role))
		if err == nil {
			err = f.join(ctx, t, u, role)
		}
		if err != nil {
			return err
		}
	}
	members, err := pg.Column[int64](ctx, f.DB, "SELECT user_id FROM central.members WHERE tenant_key = $1 ORDER BY 1", t.Key)
	for _, m := range f.Modules {
		if err == nil && m.Demo != nil {
			err = m.Demo(f.Handle(f.WithApp(ctx), t, 0, f.by), members)
		}
	}
	return err
}

func (f *filler) join(ctx context.Context, t tenant.Tenant, u account.User, role string) error {
	return pg.InTx(ctx, f.DB, func(tx pgx.Tx) error {
		if err := tenant.AddMember(ctx, tx, t.Key, u.ID, permission.SystemRole(role)); err != nil {
			return err
		}
		return audit.Record(ctx, tx, f.by, audit.Event{
			TenantKey: t.Key, Action: "member.added", Target: u.Target(), Details: audit.Details{"role": role},
		})
	})
}
