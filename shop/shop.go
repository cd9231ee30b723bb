// Package shop is the reference module: orders, and figures about them. It uses nothing but Allot's public API, and
// is meant to be copied from.
package shop

import (
	"embed"

	"github.com/allot/allot/tenancy"
)

var (
	//go:embed migrations/*.sql
	migrations embed.FS
	//go:embed openapi.yaml
	openAPI []byte
)

// Module is the shop.
var Module = tenancy.Module{
	Name:       "shop",
	Migrations: migrations,
	OpenAPI:    openAPI,
	Demo:       sampleOrders,
	Permissions: []tenancy.Permission{
		{Name: "dashboard.view", Description: "See the order counts", Roles: []string{"manager", "agent", "viewer"}},
		{Name: "dashboard.view_analytics", Description: "See revenue by day", Roles: []string{"manager"}},
		{Name: "orders.view", Description: "See orders", Roles: []string{"manager", "agent", "viewer"}},
		{Name: "orders.create", Description: "Create orders", Roles: []string{"manager", "agent"}},
		{Name: "orders.edit", Description: "Change orders", Roles: []string{"manager", "agent"}},
		{Name: "orders.delete", Description: "Delete orders"},
	},
	Routes: func(r *tenancy.Router) {
		r.GET("/orders", "orders.view", listOrders)
		r.POST("/orders", "orders.create", createOrder)
		r.GET("/orders/:id", "orders.view", showOrder)
		r.PATCH("/orders/:id", "orders.edit", updateOrder)
		r.DELETE("/orders/:id", "orders.delete", deleteOrder)
		r.GET("/dashboard", "dashboard.view", showDashboard)
		r.GET("/dashboard/analytics", "dashboard.view_analytics", showAnalytics)
	},
}
