package api

import (
	"context"
	"net/http"
	"strconv"
	"strings"

	"gorm.io/gorm"

	"github.com/allot/allot/internal/central/access"
	"github.com/allot/allot/internal/central/account"
	"github.com/allot/allot/internal/central/tenant"
	"github.com/allot/allot/internal/tenancy/scope"
	"github.com/allot/allot/pkg/fault"
)

// rule is who may use a route.
type rule struct {
	free       bool // not counted, and no token is read
	quiet      bool // logged only when it fails
	limit      string
	rate       int  // with limit: counted per client address, and no token is read
	token      bool // needs a valid token
	person     bool // that is not an API key
	operator   bool
	tenant     bool // needs an active member of the tenant in X-Tenant
	permission string
	data       bool // uses the tenant's schema
	foreign    bool // belongs to the application's own server, which sets its deadlines and its CORS
}

var (
	open     = rule{free: true}
	probe    = rule{free: true, quiet: true}
	anyone   = rule{}
	user     = rule{token: true, person: true}
	member   = rule{token: true, person: true, tenant: true}
	operator = rule{token: true, person: true, operator: true}
)

func holder(permission string) rule { return rule{token: true, tenant: true, permission: permission} }

func data(permission string) rule {
	return rule{token: true, tenant: true, permission: permission, data: true}
}

var (
	errNoTenant   = fault.New(fault.Malformed, "X-Tenant header is required")
	errTwoTenants = fault.New(fault.Malformed, "X-Tenant header must be given once")
)

// guard counts a request and refuses it, in the documented order, unless the rule lets it in.
func (a *API) guard(r *request, rule rule) error {
	if rule.free {
		return nil
	}
	if rule.limit != "" {
		usage, err := a.Gate.CountClient(rule.limit, rule.rate, r.Client)
		r.showUsage(usage)
		return err
	}
	var tenantID string
	var headerErr error
	if rule.tenant {
		tenantID, headerErr = tenantHeader(r.gin.Request.Header)
	}
	grant, usage, err := a.Gate.Check(r.ctx, bearerToken(r.gin.Request.Header), tenantID, r.Client)
	r.Grant = grant
	r.showUsage(usage)
	switch {
	case err != nil || !rule.token:
		return err
	case grant == nil:
		return account.ErrUnauthenticated
	case headerErr != nil:
		return headerErr
	}
	if err := permit(grant, rule); err != nil || !rule.data {
		return err
	}
	if grant.Tenant.Behind {
		return tenant.ErrBehind
	}
	r.gin.Set(scope.VisitKey{}, a.visit(r.Caller))
	return nil
}

func permit(g *access.Grant, rule rule) error {
	if rule.tenant {
		if err := g.Admit(); err != nil {
			return err
		}
	}
	if rule.permission != "" {
		if err := g.Require(rule.permission); err != nil {
			return err
		}
	}
	if rule.operator && !g.SuperAdmin {
		return access.ErrNotOperator
	}
	if rule.person {
		return g.RequirePerson()
	}
	return nil
}

func (a *API) visit(c access.Caller) *scope.Visit {
	return &scope.Visit{
		Tenant: scope.Tenant{ID: c.Tenant.ID, Name: c.Tenant.Name, Schema: c.Tenant.Schema},
		Caller: scope.Caller{
			UserID: c.User.ID, Name: c.User.Name, Email: c.User.Email, Role: c.Role, APIKeyID: c.APIKeyID, Permissions: c.Permissions,
		},
		DB: func(ctx context.Context) *gorm.DB { return a.Handle(ctx, c.Tenant, a.Config.StatementTimeout, c.Actor) },
	}
}

// tenantHeader returns the id in X-Tenant, which is empty if no tenant could have it. Two headers are refused, since a
// proxy and the service behind it might each believe a different one.
func tenantHeader(h http.Header) (string, error) {
	switch values := h["X-Tenant"]; {
	case len(values) > 1:
		return "", errTwoTenants
	case len(values) == 0 || strings.TrimSpace(values[0]) == "":
		return "", errNoTenant
	default:
		return tenant.Normalize(values[0]), nil
	}
}

func bearerToken(h http.Header) string {
	scheme, token, _ := strings.Cut(h.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return ""
	}
	return strings.TrimSpace(token)
}

func (r *request) showUsage(u access.Usage) {
	if u.Limit == 0 {
		return
	}
	h := r.gin.Writer.Header()
	h["X-Ratelimit-Limit"] = []string{strconv.FormatInt(u.Limit, 10)}
	h["X-Ratelimit-Remaining"] = []string{strconv.FormatInt(max(u.Limit-u.Count, 0), 10)}
	h["X-Ratelimit-Reset"] = []string{strconv.FormatInt((u.Resets.UnixMilli()+999)/1000, 10)}
}
