package main

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/allot/allot/central/apptest"
	"github.com/allot/allot/tenancy"
)

type obj = map[string]any

func start(t *testing.T) (*apptest.App, *helpdesk) {
	t.Parallel()
	h := &helpdesk{files: filepath.Join(t.TempDir(), "files"), paymentSecret: "a secret"}
	cfg := apptest.Config(t)
	cfg.TenantDomain = "help.example.com"
	return apptest.Open(t, cfg, h.module()), h
}

var question = obj{"email": "pat@example.com", "subject": "Hello", "body": "It is broken."}

func TestTheContactFormOpensATicketInTheTenantOfItsHost(t *testing.T) {
	app, _ := start(t)
	acme, other := app.Register("acme"), app.Register("other")

	app.Guest().WithHeader("Host", "acme.help.example.com").Post("/contact", question).Expect(201)
	app.Guest().Post("/contact", question).Expect(400)

	assert.Equal(t, "Hello", acme.Get("/tickets").Text("tickets.0.subject"))
	assert.Equal(t, "Welcome, other", other.Get("/tickets").Text("tickets.0.subject"))
}

func TestOnlyAMemberWhoWorksIsAssignedAndIsToldByMail(t *testing.T) {
	app, _ := start(t)
	acme, other := app.Register("acme"), app.Register("other")
	agent, viewer := acme.AddMember("agent"), acme.AddMember("viewer")
	assert.Len(t, acme.Get("/assignees").Value("assignees"), 2)

	acme.Put("/tickets/1/assignee", obj{"user_id": other.UserID}).Expect(422)
	acme.Put("/tickets/1/assignee", obj{"user_id": viewer.UserID}).Expect(422)
	acme.Put("/tickets/1/assignee", obj{"user_id": agent.UserID}).Expect(200)

	require.NoError(t, app.RunJobs(0))
	assert.Equal(t, "[acme] Ticket 1 is yours: Welcome, acme", app.Mail(agent.Email, "is yours").Subject)
}

func TestEveryNightStaleTicketsAreClosedAndAllAreCounted(t *testing.T) {
	app, _ := start(t)
	acme, other := app.Register("acme"), app.Register("other")
	require.NoError(t, app.InTenant(t.Context(), "acme", func(_ tenancy.Tenant, db *gorm.DB) error {
		return db.Exec("UPDATE tickets SET updated_at = now() - interval '31 days'").Error
	}))

	require.NoError(t, app.RunJobs(24*time.Hour))

	assert.NotNil(t, acme.Get("/tickets").Value("tickets.0.closed_at"))
	assert.Nil(t, other.Get("/tickets").Value("tickets.0.closed_at"))
	var total int
	require.NoError(t, app.Shared(t.Context()).Raw("SELECT tickets FROM daily_totals").Scan(&total).Error)
	assert.Equal(t, 2, total)
}

func TestAPaymentReachesItsTenantByKey(t *testing.T) {
	app, h := start(t)
	acme := app.Register("acme")
	customer := acme.Get("/subscription").Text("customer")
	callBack := func(p payment) *apptest.Response {
		body, err := json.Marshal(p)
		require.NoError(t, err)
		return app.Guest().WithHeader("X-Signature", h.sign(body)).Post("/payments", body)
	}
	assert.Equal(t, "team", app.Guest().Get("/plans").Text("plans.1.id"))

	app.Guest().Post("/payments", payment{Customer: customer}).Expect(403)
	callBack(payment{Customer: customer}).Expect(204)
	acme.Get("/tickets").Expect(403)

	callBack(payment{Customer: customer, Plan: "gold", Paid: true}).Expect(422)
	callBack(payment{Customer: customer, Plan: "team", Paid: true}).Expect(204)
	assert.EqualValues(t, 4900, acme.Get("/subscription").Int("plan.price_cents"))
}

func TestAnAttachmentHasALimitAndGoesWithItsTenant(t *testing.T) {
	app, h := start(t)
	acme, other := app.Register("acme"), app.Register("other")
	large := strings.Repeat("x", 2<<20)

	acme.Put("/tickets/1/attachment", large).Expect(200)
	assert.Len(t, acme.Get("/tickets/1/attachment").Expect(200).Body, len(large))
	other.Get("/tickets/1/attachment").Expect(404)

	tenant, err := app.FindTenant(t.Context(), "acme")
	require.NoError(t, err)
	require.DirExists(t, h.folderOf(tenant))
	app.Purge("acme")
	require.NoError(t, app.RunJobs(0))
	assert.NoDirExists(t, h.folderOf(tenant))
}

func TestTheDashboardHearsOfANewTicketUntilItsUserIsRemoved(t *testing.T) {
	app, _ := start(t)
	acme := app.Register("acme")
	viewer := acme.AddMember("viewer")
	next := viewer.Events("/tickets/events")

	assert.EqualValues(t, 1, next().Int("tickets"))
	app.Guest().In("acme").Post("/contact", question).Expect(201)
	assert.EqualValues(t, 2, next().Int("tickets"))

	acme.Delete(fmt.Sprint("/team/members/", viewer.UserID)).Expect(200)
	app.Guest().In("acme").Post("/contact", question).Expect(201)
	assert.Nil(t, next())
}
