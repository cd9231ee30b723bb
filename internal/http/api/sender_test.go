package api_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/central/apptest"
)

func TestAnInvitationGivesOnlyWhatItsSenderCouldGiveNow(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner, operator, db := app.Register("acme"), superAdmin(t, app), connect(t, app)
	setPermissions := func(role int64, permissions ...string) {
		owner.Patch(at("team/roles", role), obj{"permissions": permissions}).Expect(200)
	}
	type scene struct {
		member        *apptest.Client
		held, offered int64
	}

	for name, c := range map[string]struct {
		byKey bool
		lose  func(scene)
	}{
		"suspended":          {false, func(s scene) { owner.Post(at("team/members", s.member.UserID, "suspend"), nil).Expect(200) }},
		"demoted":            {false, func(s scene) { setRole(owner, s.member, viewerRole).Expect(200) }},
		"disabled":           {false, func(s scene) { operator.Post(at("admin/users", s.member.UserID, "disable"), nil).Expect(200) }},
		"own-role-shrank":    {false, func(s scene) { setPermissions(s.held, "team.invite") }},
		"may-not-invite":     {false, func(s scene) { setPermissions(s.held, "orders.view") }},
		"offer-grew":         {false, func(s scene) { setPermissions(s.offered, "orders.view", "audit.view") }},
		"offer-outgrew-key":  {true, func(s scene) { setPermissions(s.offered, "orders.view", "team.view") }},
		"key-revoked":        {true, func(scene) { owner.Delete(at("api-keys", owner.Get("/api-keys").Int("api_keys.0.id"))).Expect(200) }},
		"key-expired":        {true, func(scene) { db.exec("UPDATE central.api_keys SET expires_at = now()") }},
		"key-creator-shrank": {true, func(s scene) { setPermissions(s.held, "team.invite") }},
	} {
		var s scene
		s.held = createRole(owner, name, "team.invite", "team.view", "orders.view", "api_keys.manage")
		s.offered, s.member = createRole(owner, name+" guest", "orders.view"), owner.AddMember(name)
		sender, email := s.member, name+"@example.com"
		if c.byKey {
			sender = createKey(sender, "team.invite", "orders.view")
		}
		token := obj{"token": invite(app, sender, email, s.offered)}
		app.Guest().Post("/invitations/lookup", token).Expect(200)

		c.lose(s)
		assert.Equal(t, 422, app.Guest().Post("/invitations/lookup", token).Status, name)
		refused := accept(app.Guest(), token["token"].(string))
		if !assert.Equal(t, 422, refused.Status, name) {
			continue
		}
		assert.Contains(t, refused.Text("errors.token.0"), "can no longer give its role")
		listed := owner.Get("/team/invitations")
		assert.Equal(t, true, listed.Value("invitations.0.blocked"), name)

		owner.Post(at("team/invitations", listed.Int("invitations.0.id"), "resend"), nil).Expect(200)
		mail := app.Mail(email, "invited")
		assert.Contains(t, mail.Text, "Owner of acme has invited you")
		accept(app.Guest(), mail.Token).Expect(200)
	}
}

func TestWhoeverResendsAnInvitationBecomesItsSender(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner := app.Register("acme")
	admin := owner.AddMember("admin")
	invite(app, owner, "new@example.com", adminRole)
	admin.Post(at("team/invitations", owner.Get("/team/invitations").Int("invitations.0.id"), "resend"), nil).Expect(200)
	require.Equal(t, admin.UserID, owner.Get("/team/invitations").Int("invitations.0.invited_by.id"))

	setRole(owner, admin, viewerRole).Expect(200)
	accept(app.Guest(), app.Mail("new@example.com", "invited").Token).Expect(422)
	accept(app.Guest(), invite(app, owner, "new@example.com", agentRole)).Expect(200) // A blocked one is not in the way.
}

func TestNobodyJoinsAfterTheSenderHasLostTheRight(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner, operator, db := app.Register("acme"), superAdmin(t, app), connect(t, app)
	for i, action := range []string{"member.suspended", "user.disabled"} {
		admin := owner.AddMember("admin")
		token := invite(app, admin, fmt.Sprintf("new%d@example.com", i), adminRole)

		// The loss queues first for the tenant, and the acceptance, which has passed its first check, behind it.
		answers := db.queueForTenants(func() *apptest.Response {
			if action == "user.disabled" {
				return operator.Post(at("admin/users", admin.UserID, "disable"), nil)
			}
			return owner.Post(at("team/members", admin.UserID, "suspend"), nil)
		}, func() *apptest.Response { return accept(app.Guest(), token) })
		assert.Equal(t, []int{200, 422}, answers, action)
	}
}
