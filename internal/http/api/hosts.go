package api

import (
	"net/http"
	"strings"

	"github.com/allot/allot/internal/central/tenant"
	"github.com/allot/allot/internal/pkg/client"
	"github.com/allot/allot/pkg/fault"
)

var (
	errNoTenant     = fault.New(fault.Malformed, "X-Tenant header is required")
	errTwoTenants   = fault.New(fault.Malformed, "X-Tenant header must be given once")
	errAnotherHosts = fault.New(fault.Malformed, "X-Tenant header names another tenant than the host does")
)

// namedTenant returns the id that a request names, by its host or by X-Tenant. It is empty if no tenant could have it.
func (a *API) namedTenant(r *request) (string, error) {
	id, err := tenantHeader(r.gin.Request.Header)
	switch byHost, failed := a.hostsTenant(r); {
	case failed != nil:
		return "", failed
	case byHost == "":
		return id, err
	case err == errNoTenant: //nolint:errorlint // It is not wrapped.
		return byHost, nil
	case err == nil && id != byHost:
		return "", errAnotherHosts
	}
	return id, err
}

func (a *API) hostsTenant(r *request) (string, error) {
	if a.Hosts.Domain == "" {
		return "", nil
	}
	return a.Hosts.Tenant(r.ctx, client.Host(r.gin.Request, a.proxies))
}

// tenantHeader refuses two headers, since a proxy and the service behind it might each believe a different one.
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

// checkHost answers Caddy's question before it gets a certificate. It is not counted: all questions come from one address,
// and any stranger can cause them.
func (a *API) checkHost(r *request) error {
	serves, err := a.Hosts.Serves(r.ctx, r.gin.Query("domain"))
	if err == nil && !serves {
		err = fault.New(fault.NotFound, "No tenant has this host name")
	}
	return r.ok(err, message("This host name is served"))
}
