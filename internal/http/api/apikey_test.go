package api_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/central/apptest"
)

func TestAnAPIKeyIsShownOnceAndWorksInItsOwnTenantUntilRevoked(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner := app.Register("acme")
	app.Guest().Post("/tenants", registration("second", owner.Email)).Expect(201)
	made := owner.Post("/api-keys", obj{"name": "Till", "permissions": []string{"orders.create", "settings.edit"}}).Expect(201)
	key := owner.WithToken(made.Text("token"))

	assert.Regexp(t, "^"+made.Text("api_key.prefix"), key.Token)
	assert.Regexp(t, `^allot_\w{64}$`, key.Token)
	assert.False(t, connect(t, app).holds(key.Token))
	assert.Nil(t, made.Value("api_key.last_used_at"))

	assert.Equal(t, owner.UserID, owner.Get(at("orders", createOrder(key, "by key"))).Int("order.created_by"))
	key.Patch("/settings", obj{"settings": obj{"a": 1}}).Expect(200)
	assert.Equal(t, obj{"type": "api_key", "id": 1.0, "name": "Till", "email": owner.Email}, owner.Get("/audit-log").Value("events.0.actor"))
	key.In("second").Post("/orders", nil).Expect(403)
	listed := owner.Get("/api-keys")
	assert.NotNil(t, listed.Value("api_keys.0.last_used_at"))
	assert.NotContains(t, string(listed.Body), key.Token)
	assert.Empty(t, pluck(owner.In("second").Get("/api-keys"), "api_keys", "id"))

	owner.Delete(at("api-keys", made.Int("api_key.id"))).Expect(200)
	expectBody(t, key.Post("/orders", nil), 401, unauthenticated)
}

func TestAnAPIKeyNeverHoldsMoreThanItsCreatorHoldsNow(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner := app.Register("acme")
	createRole(owner, "keeper", "api_keys.manage", "orders.view", "team.view")
	keeper := owner.AddMember("keeper")
	ask := func(permission string) obj { return obj{"name": "a key", "permissions": []string{permission}} }
	keeper.Post("/api-keys", ask("orders.delete")).Expect(403)
	keeper.Post("/api-keys", ask("api_keys.manage")).Expect(422)
	keeper.Post("/api-keys", ask("no.such")).Expect(422)

	key := createKey(keeper, "orders.view", "team.view")
	key.Get("/team").Expect(200)
	setRole(owner, keeper, viewerRole).Expect(200)
	key.Get("/team").Expect(403)
	setRole(owner, keeper, adminRole).Expect(200)
	assert.Equal(t, []any{"orders.view", "team.view"}, key.Get("/auth/check").Value("permissions"))

	owner.Post(at("team/members", keeper.UserID, "suspend"), nil).Expect(200)
	key.Get("/orders").Expect(401)
	owner.Post(at("team/members", keeper.UserID, "reactivate"), nil).Expect(200)
	key.Get("/orders").Expect(401)
}

func TestAnAPIKeyExpires(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner := app.Register("acme")
	until := func(at any) obj {
		return obj{"name": "a key", "permissions": []string{"orders.view"}, "expires_at": at}
	}
	for _, bad := range []any{time.Now().Add(-time.Minute), "tomorrow", 5} {
		assert.Contains(t, fieldErrors(owner.Post("/api-keys", until(bad))), "expires_at")
	}
	made := owner.Post("/api-keys", until("2999-01-01T02:00:00+02:00")).Expect(201)
	assert.Equal(t, "2999-01-01T00:00:00Z", made.Text("api_key.expires_at"))

	connect(t, app).exec("UPDATE central.api_keys SET expires_at = now() + '1 second'")
	key := owner.WithToken(made.Text("token"))
	require.Eventually(t, func() bool { return key.Get("/orders").Status == 401 }, time.Minute, 100*time.Millisecond)
}

func TestEveryAPIKeyThatEndsIsInItsTenantsLog(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner, host := app.Register("acme"), app.Register("host")
	chosen := newPassword("a new password")

	for id, c := range map[string]struct {
		reason string
		end    func(user *apptest.Client) *apptest.Response
	}{
		"suspend": {"member.suspended", func(u *apptest.Client) *apptest.Response {
			return owner.Post(at("team/members", u.UserID, "suspend"), nil)
		}},
		"remove": {"member.removed", func(u *apptest.Client) *apptest.Response { return owner.Delete(at("team/members", u.UserID)) }},
		"leave":  {"member.left", func(u *apptest.Client) *apptest.Response { return u.Post("/team/leave", nil) }},
		"delete": {"user.deleted", func(u *apptest.Client) *apptest.Response { return u.Do("DELETE", "/profile", credentials(u.Email)) }},
		"reset": {"user.password_reset", func(u *apptest.Client) *apptest.Response {
			return u.Post("/auth/reset-password", with(chosen, "token", resetToken(app, u.Email)))
		}},
		"claim": {"user.claimed", func(u *apptest.Client) *apptest.Response {
			return app.Guest().Post("/invitations/accept", with(chosen, "token", invite(app, host, u.Email, viewerRole)))
		}},
	} {
		user := owner.AddMember("admin")
		connect(t, app).exec("UPDATE central.users SET email_verified_at = NULL WHERE id = $1", user.UserID)
		made := user.Post("/api-keys", obj{"name": id, "permissions": []string{"orders.view"}}).Expect(201)
		invite(app, user, id+"@example.com", viewerRole)
		c.end(user).Expect(200)

		user.WithToken(made.Text("token")).Get("/orders").Expect(401)
		log := owner.Get("/audit-log?action=api_key.revoked")
		assert.Equal(t, []any{id, c.reason}, []any{log.Value("events.0.target.name"), log.Value("events.0.details.reason")})
		if id != "suspend" {
			assert.Equal(t, id+"@example.com", owner.Get("/audit-log?action=invitation.cancelled").Value("events.0.target.name"))
		}
	}
}

func TestAnAPIKeyOutlivesTheResetOfAVerifiedAccount(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	admin := app.Register("acme").AddMember("admin")
	key := createKey(admin, "orders.view")
	admin.Post("/auth/reset-password", with(newPassword("a new password"), "token", resetToken(app, admin.Email))).Expect(200)
	key.Get("/orders").Expect(200)
}
