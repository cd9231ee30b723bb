package central_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"

	"github.com/gin-gonic/gin"
	"gorm.io/gorm"

	"github.com/allot/allot/central"
	"github.com/allot/allot/shop"
	"github.com/allot/allot/tenancy"
)

// An existing Gin server takes Allot's routes, and guards its own.
func ExampleApp_Mount() {
	app, closeApp := openExample()
	defer closeApp()

	router := gin.New()
	app.Mount(router)
	router.GET("/report", app.Require("orders.view"), func(c *gin.Context) {
		var orders int64
		if err := tenancy.DB(c).Table("orders").Count(&orders).Error; err != nil {
			_ = c.Error(err)
			return
		}
		c.String(http.StatusOK, "%s has %d orders", tenancy.TenantOf(c).ID, orders)
	})

	for _, token := range []string{signUp(router, "acme"), "forged"} {
		answer, request := httptest.NewRecorder(), httptest.NewRequestWithContext(context.Background(), http.MethodGet, "/report", nil)
		request.Header.Set("Authorization", "Bearer "+token)
		request.Header.Set("X-Tenant", "acme")
		router.ServeHTTP(answer, request)
		fmt.Println(answer.Code, answer.Body)
	}
	// Output:
	// 200 acme has 0 orders
	// 401 {"message":"Unauthenticated"}
}

// Jobs reach one tenant with InTenant, and all of them with EachTenant.
func ExampleApp_EachTenant() {
	app, closeApp := openExample()
	defer closeApp()
	signUp(app.Handler(), "acme")
	signUp(app.Handler(), "globex")
	ctx := context.Background()

	must(app.InTenant(ctx, "acme", func(_ tenancy.Tenant, db *gorm.DB) error {
		return db.Exec("INSERT INTO orders (customer_name, total_cents) VALUES (?, ?)", "Corner Bakery", 1250).Error
	}))

	must(app.EachTenant(ctx, func(t tenancy.Tenant, db *gorm.DB) error {
		var orders int64
		err := db.Table("orders").Count(&orders).Error
		fmt.Println(t.ID, orders)
		return err
	}))
	// Output:
	// acme 1
	// globex 0
}

// openExample opens an installation on a private PostgreSQL. A real program starts from central.LoadConfig.
func openExample() (*central.App, func()) {
	gin.SetMode(gin.TestMode)
	dir, err := os.MkdirTemp("", "allot-example-")
	must(err)
	cfg := central.DefaultConfig()
	cfg.DataDir, cfg.LogLevel = dir, slog.LevelError
	app, err := central.Open(context.Background(), cfg, shop.Module)
	must(err)
	return app, func() { must(errors.Join(app.Close(), os.RemoveAll(dir))) }
}

// signUp registers a tenant, and returns its owner's token.
func signUp(h http.Handler, id string) string {
	answer := httptest.NewRecorder()
	h.ServeHTTP(answer, httptest.NewRequestWithContext(context.Background(), http.MethodPost, "/api/v1/tenants", strings.NewReader(
		`{"company_name":"A Store","domain":"`+id+`","admin_name":"Owner","admin_email":"owner@example.com",
		"admin_password":"correct horse","admin_password_confirmation":"correct horse"}`)))
	var body struct {
		Token string `json:"access_token"`
	}
	must(json.Unmarshal(answer.Body.Bytes(), &body))
	return body.Token
}

func must(err error) {
	if err != nil {
		panic(err)
	}
}
