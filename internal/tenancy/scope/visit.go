package scope

import (
	"context"

	"gorm.io/gorm"
)

// VisitKey is where the X-Tenant middleware leaves a *Visit in Gin's context.
type VisitKey struct{}

// Tenant is tenancy.Tenant, which this package cannot import.
type Tenant struct {
	ID     string
	Name   string
	Schema string
}

// Caller is tenancy.Caller.
type Caller struct {
	UserID      int64
	Name        string
	Email       string
	Role        string
	APIKeyID    int64
	Permissions []string
}

// Visit is a request that has been let into a tenant.
type Visit struct {
	Tenant Tenant
	Caller Caller
	DB     func(context.Context) *gorm.DB
}
