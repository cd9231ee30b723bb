package api_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/allot/allot/central/apptest"
)

func TestAnOperatorAppointsAMemberWhereNoOwnerCanSignIn(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	operator, owner, stranger := superAdmin(t, app), app.Register("acme"), app.Register("other")
	heir := owner.AddMember("viewer")
	join(app, owner, operator, viewerRole)
	appoint := func(email string) *apptest.Response {
		return operator.Post("/admin/tenants/acme/owners", obj{"email": email})
	}

	disabled := operator.Post(at("admin/users", owner.UserID, "disable"), nil).Expect(200)
	assert.Equal(t, []any{"acme"}, disabled.Value("user.ownerless_tenants"))
	assert.Equal(t, []any{true, false}, pluck(operator.Get("/admin/tenants"), "tenants", "ownerless"))
	for _, email := range []string{operator.Email, stranger.Email, owner.Email, "nobody@example.com"} {
		assert.Contains(t, fieldErrors(appoint(email)), "email", email)
	}

	heir.Get("/team").Expect(403)
	assert.Equal(t, false, appoint(heir.Email).Expect(200).Value("tenant.ownerless"))
	event := heir.Get("/audit-log?action=tenant.owner_appointed")
	assert.Equal(t, "operator "+heir.Email, event.Text("events.0.actor.type")+" "+event.Text("events.0.target.name"))
	appoint(heir.AddMember("viewer").Email).Expect(409)
	heir.Post("/team/leave", nil).Expect(422) // The disabled owner does not count.
}

func TestAnOwnerCannotLeaveWhileTheOtherIsBeingDisabled(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	operator, first := superAdmin(t, app), app.Register("acme")
	second := first.AddMember("admin")
	setRole(first, second, ownerRole).Expect(200)
	assert.Equal(t, []int{200, 422}, connect(t, app).queueForTenants(
		func() *apptest.Response { return operator.Post(at("admin/users", first.UserID, "disable"), nil) },
		func() *apptest.Response { return second.Post("/team/leave", nil) }))
}
