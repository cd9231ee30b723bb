package api_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/allot/allot/central/apptest"
	"github.com/allot/allot/shop"
	"github.com/allot/allot/tenancy"
)

func TestAnOperatorTakesATenantThroughItsLife(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	operator, bystander := superAdmin(t, app), app.Register("other")
	bystander.Post("/admin/login", credentials(bystander.Email)).Expect(403)
	listed := func(query string) []any { return pluck(operator.Get("/admin/tenants?"+query), "tenants", "id") }

	wanted := obj{"company_name": "Acme Ltd", "domain": "Acme", "admin_name": "Owner", "admin_email": "owner@example.com"}
	made := operator.Post("/admin/tenants", wanted).Expect(201)
	assert.EqualValues(t, 1, made.Int("tenant.members"))
	assert.Positive(t, made.Int("tenant.size_bytes"))
	assert.Contains(t, fieldErrors(operator.Post("/admin/tenants", wanted)), "domain")
	app.Guest().Post("/auth/reset-password", with(newPassword(apptest.Password), "token", app.Mail("owner@example.com", "ready").Token)).Expect(200)
	owner := app.Login("acme", "owner@example.com")
	createOrder(owner, "kept")
	assert.Equal(t, []any{"acme"}, listed("search=LTD"))

	assert.Equal(t, "suspended", operator.Post("/admin/tenants/acme/suspend", nil).Text("tenant.status"))
	owner.Get("/orders").Expect(403)
	assert.Equal(t, []any{"acme"}, listed("status=suspended"))
	operator.Post("/admin/tenants/acme/resume", nil).Expect(200)
	owner.Get("/orders").Expect(200)

	operator.Delete("/admin/tenants/acme").Expect(200)
	owner.Get("/orders").Expect(404)
	assert.Empty(t, pluck(owner.Get("/auth/tenants"), "tenants", "id"))
	assert.Equal(t, []any{"other"}, listed(""))
	assert.Equal(t, []any{"acme"}, listed("status=deleted"))
	operator.Post("/admin/tenants", wanted).Expect(422)
	operator.Post("/admin/tenants/acme/restore", nil).Expect(200)

	operator.Patch("/admin/tenants/acme", obj{"domain": "other"}).Expect(422)
	operator.Patch("/admin/tenants/acme", obj{"domain": "renamed"}).Expect(200)
	assert.Equal(t, []any{"kept"}, pluck(owner.In("renamed").Get("/orders"), "orders", "customer_name"))
	bystander.Get("/orders").Expect(200)

	days := pluck(operator.Get("/admin/signups?days=2"), "signups", "count")
	assert.InDelta(t, 2, days[0].(float64)+days[1].(float64), 0)
}

func TestADisabledUserLosesEveryWayIn(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	operator, owner := superAdmin(t, app), app.Register("acme")
	key, link := createKey(owner, "orders.view"), resetToken(app, owner.Email)
	key.Get("/orders").Expect(200)
	operator.Post(at("admin/users", operator.UserID, "disable"), nil).Expect(422)

	operator.Post(at("admin/users", owner.UserID, "disable"), nil).Expect(200)
	assert.Equal(t, []any{true}, pluck(operator.Get("/admin/users?search=acme"), "users", "disabled"))
	owner.Get("/orders").Expect(401)
	key.Get("/orders").Expect(401)
	owner.Post("/tenants", registration("more", owner.Email)).Expect(403)
	owner.Post("/auth/reset-password", with(newPassword("a new password"), "token", link)).Expect(422)

	operator.Post(at("admin/users", owner.UserID, "enable"), nil).Expect(200)
	owner.Get("/orders").Expect(401)
	key.Get("/orders").Expect(200)
	app.Login("acme", owner.Email)
}

func TestATenantWhoseMigrationFailedAnswers503AndTheOthersAreServed(t *testing.T) {
	t.Parallel()
	before := newApp(t)
	broken, sound := before.Register("broken"), before.Register("sound")
	createOrder(broken, "too long")
	cfg := before.Config
	cfg.Logger = quiet
	app := apptest.Open(t, cfg, shop.Module, tenancy.Module{
		Name: "strict", Migrations: sqlFiles("SELECT 1;\nALTER TABLE orders ADD CHECK (length(customer_name) < 5);"),
	})
	app.OnResponse = before.OnResponse

	assert.NotEmpty(t, broken.Via(app).Get("/orders").Expect(503).Header.Get("Retry-After"))
	broken.Via(app).Get("/team").Expect(200)
	sound.Via(app).Get("/orders").Expect(200)
	sound.Get("/orders").Expect(200) // The older binary, on the newer schema.

	status := superAdmin(t, before).Via(app).Get("/admin/migrations").Expect(200)
	assert.Equal(t, []int64{2, 1, 1}, []int64{status.Int("total"), status.Int("current"), status.Int("failed")})
	assert.Equal(t, "broken 1_step.up.sql", status.Text("failures.0.tenant")+" "+status.Text("failures.0.file"))
	assert.EqualValues(t, 2, status.Int("failures.0.line"))
	assert.Contains(t, get(t, app.Metrics(), "/metrics").Body.String(), "\nallot_tenants_behind 1\n")
}
