package api_test

import (
	"context"
	"fmt"
	"net/http"
	"testing"

	"github.com/gin-gonic/gin"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/allot/allot/central/apptest"
	"github.com/allot/allot/shop"
	"github.com/allot/allot/tenancy"
)

type charge struct{ Card string }

func (charge) Run(context.Context, tenancy.Tenant, *gorm.DB) error {
	return fmt.Errorf("declined: %w", tenancy.ErrNoRetry)
}

func TestAnOperatorListsRetriesAndCancelsJobsWithoutSeeingTheirArguments(t *testing.T) {
	t.Parallel()
	cfg := apptest.Config(t)
	cfg.Logger = quiet
	app := apptest.Open(t, cfg, shop.Module, tenancy.Module{Name: "pay", Jobs: []tenancy.JobKind{{Name: "charge", Job: charge{}}}})
	doc := document(t, app)
	app.OnResponse = func(r *apptest.Response) { checkContract(t, doc, r) }
	for _, id := range []string{"acme", "other"} {
		app.Register(id)
		require.NoError(t, app.InTenant(t.Context(), id, func(_ tenancy.Tenant, db *gorm.DB) error { return tenancy.Enqueue(db, charge{"4242"}) }))
	}
	require.Error(t, app.RunJobs(0))
	ops := superAdmin(t, app)

	failed := ops.Get("/admin/jobs?status=failed&kind=pay.charge")
	assert.Equal(t, []any{"other", "acme"}, pluck(failed, "jobs", "tenant"))
	assert.Equal(t, "declined: not tried again", failed.Text("jobs.0.error"))
	assert.NotContains(t, string(failed.Body), "4242")
	assert.Equal(t, []any{"acme"}, pluck(ops.Get("/admin/jobs?tenant=acme&cursor=first"), "jobs", "tenant"))
	ops.Get("/admin/jobs?status=done").Expect(422)
	ops.Get("/admin/jobs?tenant=nobody").Expect(404)

	others, acmes := failed.Int("jobs.0.id"), failed.Int("jobs.1.id")
	ops.Post(at("admin/jobs", acmes, "retry"), nil).Expect(200)
	ops.Post(at("admin/jobs", others, "cancel"), nil).Expect(200)
	ops.Post(at("admin/jobs", others, "retry"), nil).Expect(404)
	assert.Equal(t, []any{"waiting"}, pluck(ops.Get("/admin/jobs"), "jobs", "status"))
	assert.Equal(t, []any{"jobs.cancelled", "jobs.retried"}, pluck(ops.Get("/admin/audit-log?action=jobs"), "events", "action"))

	db := connect(t, app)
	db.exec("UPDATE central.river_job SET state = 'running', attempted_at = now() WHERE id = $1", acmes)
	ops.Post(at("admin/jobs", acmes, "cancel"), nil).Expect(409)
	ops.Post(at("admin/jobs", mustValue[int64](db, "SELECT min(id) FROM central.river_job WHERE kind = 'mail'"), "cancel"), nil).Expect(404)
}

func TestAnApplicationsOwnRouteWinsOverALaterOneOfAllots(t *testing.T) {
	t.Parallel()
	own := func(c *gin.Context) { c.JSON(http.StatusOK, obj{"own": true}) }
	app := apptest.New(t, tenancy.Module{Name: "jobs", Permissions: []tenancy.Permission{{Name: "jobs.view"}}, Routes: func(r *tenancy.Router) {
		for _, path := range []string{"/jobs", "/admin/jobs", "/auth/:page"} {
			r.GET(path, "jobs.view", func(c *gin.Context) error {
				own(c)
				return nil
			})
		}
		r.GET("/admin/jobs/:job/retry", "jobs.view", func(*gin.Context) error { return nil })
	}})
	owner := app.Register("acme")
	for _, path := range []string{"/jobs", "/admin/jobs", "/auth/host"} {
		expectBody(t, owner.Get(path), 200, `{"own": true}`)
	}
	assert.Equal(t, "Only a super admin can perform this action", owner.Post("/admin/jobs/1/retry", nil).Expect(403).Text("message"))
	assert.Regexp(t, `"/admin/jobs":\{"get":\{"parameters[^/]*/components/parameters/Tenant`, get(t, app.Handler(), "/openapi.json").Body.String())

	router := gin.New()
	newApp(t).Mount(router)
	router.GET("/api/v1/auth/host", own)
	assert.JSONEq(t, `{"own": true}`, get(t, router, "/api/v1/auth/host").Body.String())
	assert.Equal(t, 401, get(t, router, "/api/v1/admin/jobs").Code)
}
