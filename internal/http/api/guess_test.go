package api_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/allot/allot/central/apptest"
)

// lockOut uses up the client's wrong passwords for an address.
func lockOut(c *apptest.Client, email string) {
	for range 10 {
		c.Post("/auth/login", obj{"email": email, "password": "a wrong guess"}).Expect(401)
	}
	c.Post("/auth/login", credentials(email)).Expect(429)
}

func TestSettingAPasswordForgetsTheWrongGuessesAtTheOldOne(t *testing.T) {
	t.Parallel()
	app := newApp(t, behindProxy)
	host, guest := app.Register("acme"), app.Guest()
	chosen := newPassword("a new password")

	for id, set := range map[string]func(user *apptest.Client){
		"reset": func(user *apptest.Client) {
			from(guest, "192.0.2.1").Post("/auth/reset-password", with(chosen, "token", resetToken(app, user.Email))).Expect(200)
		},
		"change": func(user *apptest.Client) {
			user.Post("/auth/change-password", with(chosen, "current_password", apptest.Password)).Expect(200)
		},
		"claim": func(user *apptest.Client) {
			guest.Post("/invitations/accept", with(chosen, "token", invite(app, host, user.Email, viewerRole))).Expect(200)
		},
	} {
		user := app.Register(id)
		home, elsewhere := from(user, "198.51.100.1"), from(user, "203.0.113.1")
		home.Post("/auth/login", credentials(user.Email)).Expect(200)
		lockOut(home, user.Email)
		lockOut(elsewhere, user.Email)
		set(user)
		for _, c := range []*apptest.Client{home, elsewhere} {
			assert.Equal(t, 200, c.Post("/auth/login", with(chosen, "email", user.Email)).Status, id)
		}
	}

	early := from(guest.In("acme"), "203.0.113.1")
	lockOut(early, "new@example.com")
	accept(guest, invite(app, host, "new@example.com", viewerRole)).Expect(200)
	early.Post("/auth/login", credentials("new@example.com")).Expect(200)
}

func TestAResetLeavesGuessesAtTheSecondFactorCounted(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner := app.Register("acme")
	_, backup := turnOnTwoFactor(t, owner)
	login := func(code string) *apptest.Response {
		return owner.Post("/auth/login", with(credentials(owner.Email), "code", code))
	}
	for range 9 {
		login("wrong").Expect(401)
	}
	lockOut(owner, owner.Email)

	owner.Post("/auth/reset-password", with(newPassword(apptest.Password), "token", resetToken(app, owner.Email), "code", backup[0])).Expect(200)
	login(backup[1]).Expect(200)
	login("wrong").Expect(401)
	login(backup[2]).Expect(429)
}
