package api_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestOrdersAreCreatedChangedCountedAndDeleted(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner, other := app.Register("acme"), app.Register("other")

	assert.Equal(t, map[string][]string{
		"customer_name": {"The customer name field is required."}, "total_cents": {"The total cents field must be at least 0."},
	}, fieldErrors(owner.Post("/orders", obj{"customer_name": " ", "total_cents": -1})))
	made := owner.Post("/orders", obj{"customer_name": " O'Neil? $1 ", "total_cents": "1250", "status": "paid", "id": 7})
	order := fmt.Sprintf(`{"order":{"id":1,"customer_name":"O'Neil? $1","total_cents":1250,"status":"pending","created_by":1,"created_at":%q}}`,
		made.Expect(201).Text("order.created_at"))
	expectBody(t, made, 201, order)
	expectBody(t, owner.Get("/orders/1"), 200, order)
	createOrder(owner, "newer")
	assert.Equal(t, []any{2.0, 1.0}, pluck(owner.Get("/orders"), "orders", "id"))
	assert.Equal(t, obj{"page": 2.0, "per_page": 1.0, "total": 2.0}, owner.Get("/orders?per_page=1&page=2").Value("meta"))

	assert.Contains(t, fieldErrors(owner.Patch("/orders/1", obj{"status": "lost"})), "status")
	expectBody(t, owner.Patch("/orders/1", obj{"status": "paid"}), 200, strings.Replace(order, "pending", "paid", 1))
	assert.Equal(t, []any{1.0}, pluck(owner.Get("/orders?status=paid"), "orders", "id"))
	expectBody(t, owner.Get("/dashboard"), 200, `{"counts":{"pending":1,"paid":1,"shipped":0,"cancelled":0},"total":2,"revenue_cents":1250}`)
	assert.ElementsMatch(t, []any{0.0, 0.0, 1250.0}, pluck(owner.Get("/dashboard/analytics?days=3"), "revenue", "total_cents"))
	assert.Zero(t, other.Get("/dashboard").Int("total"))

	owner.Delete("/orders/1").Expect(200)
	owner.Delete("/orders/1").Expect(404)
	assert.Equal(t, []any{2.0}, pluck(owner.Get("/orders"), "orders", "id"))
}

func TestSettingsMergeAndKeepAnyJSONAsItWasSent(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner := app.Register("acme")
	const awkward = `{"big":12345678901234567890.10,"text":" a\\b ","none":null}`

	owner.Patch("/settings", `{"settings":{"kept":`+awkward+`,"changed":1,"removed":true}}`).Expect(200)
	merged := owner.Patch("/settings", `{"settings":{"changed":[2],"removed":null,"never there":null}}`).Expect(200)
	assert.Equal(t, `{"settings":{"changed":[2],"kept":`+awkward+`}}`, string(merged.Body))

	for _, bad := range []string{`[]`, `"text"`, `null`, `{"":1}`, `{"a":{"b":"\u0000"}}`, `{"\u0000":1}`} {
		assert.Contains(t, fieldErrors(owner.Patch("/settings", `{"settings":`+bad+`}`)), "settings", bad)
	}
	assert.Equal(t, merged.Body, owner.Get("/settings").Body)
	expectBody(t, app.Register("other").Get("/settings"), 200, `{"settings":{}}`)
}
