package api_test

import (
	"cmp"
	"fmt"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/central/apptest"
)

func TestNoDefaultOfTheDatabaseChangesAResult(t *testing.T) {
	t.Parallel()
	for _, level := range []string{"repeatable read", "serializable"} {
		t.Run(level, func(t *testing.T) {
			t.Parallel()
			cfg := apptest.Config(t)
			conn, err := pgx.Connect(t.Context(), cmp.Or(cfg.DirectDatabaseURL, cfg.DatabaseURL))
			require.NoError(t, err)
			for _, setting := range []string{
				"default_transaction_isolation = '" + level + "'", "standard_conforming_strings = off", "array_nulls = off", "quote_all_identifiers = on",
				"transform_null_equals = on", "bytea_output = escape", "extra_float_digits = 0", "DateStyle = German", "TimeZone = 'Asia/Tokyo'",
				"IntervalStyle = sql_standard", "search_path = nowhere",
			} {
				_, err := conn.Exec(t.Context(), "ALTER DATABASE "+conn.Config().Database+" SET "+setting)
				require.NoError(t, err)
			}
			require.NoError(t, conn.Close(t.Context()))

			app := openApp(t, cfg)
			first := app.Register("acme")
			second := first.AddMember("admin")
			first.Patch(at("team/members", second.UserID, "role"), obj{"role_id": ownerRole}).Expect(200)
			createOrder(first, `back\slash`)
			assert.Equal(t, `back\slash`, first.Get("/orders").Text("orders.0.customer_name"))
			assert.EqualValues(t, 1, first.Get("/team?search=member1@").Int("meta.total"))
			assert.Equal(t, map[int]int{200: 8}, together(8, func(i int) *apptest.Response {
				return first.Patch("/settings", obj{"settings": obj{"same": fmt.Sprint(i)}})
			}))

			db := connect(t, app)
			leave := func(owner *apptest.Client) func() *apptest.Response {
				return func() *apptest.Response { return owner.Post("/team/leave", nil) }
			}
			assert.ElementsMatch(t, []int{200, 422}, db.queueForTenants(leave(first), leave(second)))
			assert.Equal(t, 1, db.count("central.members WHERE role_id = 1"))
		})
	}
}
