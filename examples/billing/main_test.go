package main

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/allot/allot/central/apptest"
)

func TestAnInvoiceIsSeenByItsTenantsManagersAlone(t *testing.T) {
	t.Parallel()
	app := apptest.New(t, billing)
	acme, other := app.Register("acme"), app.Register("other")

	acme.Post("/invoices", map[string]string{"customer": "Corner Bakery"}).Expect(201)

	assert.Equal(t, "Corner Bakery", acme.AddMember("manager").Get("/invoices").Text("invoices.0.customer"))
	assert.Equal(t, "invoice.issued", acme.Get("/audit-log?action=invoice").Text("events.0.action"))
	acme.AddMember("viewer").Get("/invoices").Expect(403)
	assert.Zero(t, other.Get("/invoices").Int("meta.total"))
}
