package api_test

import (
	"encoding/csv"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/central"
	"github.com/allot/allot/central/apptest"
)

func TestEveryChangeIsInItsOwnTenantsLog(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner, other, operator := app.Register("acme"), app.Register("other"), superAdmin(t, app)
	member := owner.AddMember("viewer")
	path := at("team/members", member.UserID)

	owner.Post("/auth/login", obj{"email": owner.Email, "password": "a wrong secret"}).Expect(401)
	app.Login("acme", member.Email)
	role := createRole(owner, "clerk")
	owner.Patch(at("team/roles", role), obj{"name": "reader"}).Expect(200)
	owner.Delete(at("team/roles", role)).Expect(200)
	setRole(owner, member, agentRole).Expect(200)
	setRole(member, owner, viewerRole).Expect(403)
	owner.Post(path+"/suspend", nil).Expect(200)
	owner.Post(path+"/reactivate", nil).Expect(200)
	owner.Delete(path).Expect(200)
	offer := at("team/invitations", owner.Post("/team/invite", obj{"email": "x@example.com", "role_id": viewerRole}).Int("invitation.id"))
	owner.Post(offer+"/resend", nil).Expect(200)
	owner.Delete(offer).Expect(200)
	createKey(owner, "orders.view")
	owner.Delete("/api-keys/1").Expect(200)
	owner.Patch("/settings", obj{"settings": obj{"token": "a kept secret"}}).Expect(200)
	owner.Delete(at("orders", createOrder(owner, "gone"))).Expect(200)
	operator.Post("/admin/tenants/acme/suspend", nil).Expect(200)
	operator.Post("/admin/tenants/acme/resume", nil).Expect(200)

	log := owner.Get("/audit-log")
	actions := pluck(log, "events", "action")
	slices.Reverse(actions)
	assert.Equal(t, []any{
		"tenant.created", "invitation.created", "invitation.accepted", "auth.login_failed", "auth.login", "role.created", "role.updated",
		"role.deleted", "member.role_changed", "member.suspended", "member.reactivated", "member.removed", "invitation.created",
		"invitation.resent", "invitation.cancelled", "api_key.created", "api_key.revoked", "settings.updated", "order.deleted",
		"tenant.suspended", "tenant.resumed",
	}, actions)
	assert.NotContains(t, string(log.Body), "secret")
	assert.Equal(t, "operator 127.0.0.1", log.Text("events.0.actor.type")+" "+log.Text("events.0.ip"))
	assert.Equal(t, obj{"from": "viewer", "to": "agent"}, owner.Get("/audit-log?action=member.role_changed").Value("events.0.details"))
	assert.Equal(t, []any{"tenant.created"}, pluck(other.Get("/audit-log"), "events", "action"))
	assert.Equal(t, []any{"auth.login", "user.created"}, pluck(operator.Get("/admin/audit-log"), "events", "action"))

	yesterday, tomorrow := time.Now().UTC().AddDate(0, 0, -2).Format(time.DateOnly), time.Now().UTC().AddDate(0, 0, 1).Format(time.DateOnly)
	for query, want := range map[string]int64{
		"action=member": 4, "action=mem": 0, "action=auth.login": 1, "actor=" + member.Email: 2, "actor=" + at(member.UserID)[1:]: 2,
		"actor=" + other.Email: 0, "from=" + tomorrow: 0, "to=" + yesterday: 0, "from=" + yesterday + "&to=" + tomorrow: 21,
	} {
		assert.Equal(t, want, owner.Get("/audit-log?"+query).Int("meta.total"), query)
	}
	assert.Contains(t, fieldErrors(owner.Get("/audit-log?from=soon")), "from")
}

func TestAChangeThatCannotBeLoggedIsNotMade(t *testing.T) {
	t.Parallel()
	app := newApp(t, func(cfg *central.Config) { cfg.Logger = quiet })
	owner := app.Register("acme")
	member, order := owner.AddMember("viewer"), at("orders", createOrder(owner, "kept"))
	connect(t, app).exec("ALTER TABLE central.audit_events ADD CHECK (false) NOT VALID")

	owner.Delete(at("team/members", member.UserID)).Expect(500)
	owner.Delete(order).Expect(500)
	owner.Patch("/settings", obj{"settings": obj{"a": 1}}).Expect(500)
	member.Get(order).Expect(200)
	expectBody(t, owner.Get("/settings"), 200, `{"settings":{}}`)
}

func TestTheLogExportsWholeAndWithoutFormulas(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner := app.Register("acme")
	app.Register("other")
	connect(t, app).exec(`INSERT INTO central.audit_events (tenant_key, action, actor_type, actor_name, actor_email, target_type,
		target_id, target_name, details, ip) SELECT 1, 'filler', 'system', '', '', '', '', '', '{}', '' FROM generate_series(1, 2500)`)
	names := map[string]string{
		"=1+1": "'=1+1", "+1": "'+1", "-1": "'-1", "@SUM(A1)": "'@SUM(A1)", "a;=1+1": "a;'=1+1", "a\n=1": "a\n'=1", `<script>,"é"`: `<script>,"é"`,
	}
	var want []string
	for name, cell := range names {
		createRole(owner, name)
		want = append(want, cell)
	}
	read := func(r *apptest.Response) [][]string {
		rows, err := csv.NewReader(strings.NewReader(strings.TrimPrefix(string(r.Expect(200).Body), "\ufeff"))).ReadAll()
		require.NoError(t, err)
		return rows
	}

	whole := owner.Get("/audit-log/export")
	assert.Equal(t, "text/csv; charset=utf-8", whole.Header.Get("Content-Type"))
	assert.Len(t, read(whole), 1+1+2500+len(names))
	rows := read(owner.Get("/audit-log/export?action=role"))
	var got []string
	for _, row := range rows[1:] {
		got = append(got, row[slices.Index(rows[0], "target_name")])
	}
	assert.ElementsMatch(t, want, got)
}

func TestTheSweepTakesWhatHasExpiredAndNothingElse(t *testing.T) {
	t.Parallel()
	app := newApp(t, func(cfg *central.Config) { cfg.AuditRetentionDays = 30 })
	db := connect(t, app)
	for _, id := range []string{"old", "new"} {
		invite(app, app.Register(id), "x@example.com", viewerRole)
	}
	db.exec(`UPDATE central.sessions SET expires_at = now() WHERE user_id = 1;
		UPDATE central.user_tokens SET expires_at = now() WHERE user_id = 1;
		UPDATE central.invitations SET expires_at = now() - CASE tenant_key WHEN 1 THEN interval '31 days' ELSE '1 day' END;
		UPDATE central.audit_events SET created_at = now() - CASE tenant_key WHEN 1 THEN interval '31 days' ELSE '29 days' END`)

	require.NoError(t, commandLine(t, app.Config).Sweep(t.Context()))
	for table, column := range map[string]string{"sessions": "user_id", "user_tokens": "user_id", "invitations": "tenant_key", "audit_events": "tenant_key"} {
		assert.Equal(t, []int64{2}, mustValue[[]int64](db, "SELECT array_agg(DISTINCT "+column+") FROM central."+table), table)
	}
}
