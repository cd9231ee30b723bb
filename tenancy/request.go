package tenancy

import (
	"slices"

	"github.com/gin-gonic/gin"
	"gorm.io/gorm"

	"github.com/allot/allot/internal/tenancy/scope"
)

// Tenant is one customer's organization.
type Tenant struct {
	// ID is what X-Tenant names it by. An operator can change it.
	ID   string
	Name string
	// Schema is the name of its Postgres schema, which stays the same through a rename.
	Schema string
}

// Caller is the member on whose behalf a request runs.
type Caller struct {
	// UserID is the user's, or that of the API key's creator. Store it in a column of the type allot_user_id.
	UserID int64
	Name   string
	Email  string
	// Role is the member's role. An API key may hold less than the role does, so decide by Can.
	Role string
	// APIKeyID is 0 unless the request came with an API key.
	APIKeyID    int64
	Permissions []string
}

// Can reports whether the caller holds a permission.
func (c Caller) Can(permission string) bool { return slices.Contains(c.Permissions, permission) }

// DB returns the database of the request's tenant, under the request's context.
//
// Unqualified names reach the tenant's schema and installed extensions, and nothing else. The handle stays bound to
// that tenant for good: to use it after the request, give it another context with WithContext. On a route that Allot
// does not guard, every statement fails.
func DB(c *gin.Context) *gorm.DB {
	v := visit(c)
	if v.DB == nil {
		return scope.Unbound()
	}
	return v.DB(c.Request.Context())
}

// TenantOf returns the request's tenant, or the zero Tenant on a route that Allot does not guard.
func TenantOf(c *gin.Context) Tenant { return Tenant(visit(c).Tenant) }

// CallerOf returns who is asking, or the zero Caller on a route that Allot does not guard.
func CallerOf(c *gin.Context) Caller {
	caller := Caller(visit(c).Caller)
	caller.Permissions = slices.Clone(caller.Permissions) // Other requests share the original.
	return caller
}

func visit(c *gin.Context) *scope.Visit {
	value, _ := c.Get(scope.VisitKey{})
	if v, ok := value.(*scope.Visit); ok {
		return v
	}
	return &scope.Visit{}
}
