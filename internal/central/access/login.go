package access

import (
	"cmp"
	"context"
	"errors"

	"github.com/allot/allot/internal/central/account"
	"github.com/allot/allot/internal/central/audit"
	"github.com/allot/allot/internal/central/change"
	"github.com/allot/allot/internal/central/tenant"
	"github.com/allot/allot/internal/pkg/address"
	"github.com/allot/allot/internal/pkg/client"
	"github.com/allot/allot/internal/pkg/form"
	"github.com/allot/allot/pkg/fault"
)

// Credentials is the input of a login.
type Credentials struct {
	form.Decoded
	Email    string `json:"email" clean:"lower" validate:"required,known_spelling"`
	Password string `json:"password" clean:"none" validate:"required,max=256"`
	Code     string `json:"code"`
}

// Login signs a member in, and returns their grant in the tenant and a token for all of their tenants.
func (g *Gate) Login(ctx context.Context, from client.Client, t tenant.Tenant, in Credentials) (*Grant, string, error) {
	return g.login(ctx, from, t, in, (*Grant).Admit)
}

// OperatorLogin signs a super admin in, who need not belong to any tenant.
func (g *Gate) OperatorLogin(ctx context.Context, from client.Client, in Credentials) (*Grant, string, error) {
	return g.login(ctx, from, tenant.Tenant{}, in, func(grant *Grant) error {
		if !grant.SuperAdmin {
			return ErrNotOperator
		}
		return nil
	})
}

func (g *Gate) login(ctx context.Context, from client.Client, t tenant.Tenant, in Credentials, admit func(*Grant) error) (*Grant, string, error) {
	if err := form.Check(&in).Err(); err != nil {
		return nil, "", err
	}
	grant, token, err := g.signIn(ctx, from, t, in, admit)
	refusal, refused := errors.AsType[*fault.Error](err)
	if !refused || refusal.Kind == fault.Unavailable || errors.Is(err, account.ErrCodeRequired) {
		return grant, token, err
	}
	// The event says no more about the address than the answer does.
	email := address.Tidy(in.Email)
	failure := audit.Event{
		TenantKey: t.Key, Action: "auth.login_failed", Target: audit.Target{Type: "user", Name: email},
		Details: audit.Details{"reason": refusal.Message},
	}
	actor := audit.Actor{Type: audit.ByAnonymous, Email: email, Client: from}
	return nil, "", cmp.Or(audit.Record(context.WithoutCancel(ctx), g.Changes.DB, actor, failure), err)
}

func (g *Gate) signIn(ctx context.Context, from client.Client, t tenant.Tenant, in Credentials, admit func(*Grant) error) (grant *Grant, token string, err error) {
	a, err := g.Accounts.Prove(ctx, from, in.Email, in.Password)
	if err != nil {
		return nil, "", err
	}
	grant = &Grant{Tenant: t}
	var disabled bool
	if err := g.scan(ctx, g.Changes.DB, grant, userSQL, []any{a.ID}, &disabled); err != nil {
		return nil, "", err
	}
	// Before the code, so that a refusal does not use one up.
	if err := admit(grant); err != nil {
		return nil, "", err
	}
	if disabled {
		return nil, "", account.ErrInactive
	}
	if err := g.Accounts.CheckCode(ctx, from, a, in.Code); err != nil {
		return nil, "", err
	}
	err = g.Changes.Do(ctx, func(tx *change.Tx) error {
		if token, err = g.Accounts.SignIn(ctx, tx, a, from); err != nil {
			return err
		}
		return Caller{grant, from}.Record(ctx, tx, "auth.login", a.Target(), nil)
	})
	return grant, token, err
}
