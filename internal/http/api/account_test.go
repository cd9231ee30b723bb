package api_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/allot/allot/central/apptest"
)

func resetToken(app *apptest.App, email string) string {
	app.Guest().Post("/auth/forgot-password", obj{"email": email}).Expect(200)
	return app.Mail(email, "Reset").Token
}

func TestAForgottenPasswordIsResetOnceAndEveryTokenEnds(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner, guest, db := app.Register("acme"), app.Guest(), connect(t, app)
	reset := func(token string) *apptest.Response {
		return guest.Post("/auth/reset-password", with(newPassword("a new password"), "token", token))
	}

	assert.Equal(t, guest.Post("/auth/forgot-password", obj{"email": "nobody@example.com"}).Expect(200).Body,
		guest.Post("/auth/forgot-password", obj{"email": owner.Email}).Body)
	assert.Empty(t, app.Mails("nobody@example.com"))
	assert.Equal(t, 1, db.count("central.user_tokens WHERE purpose = 'reset' AND expires_at - now() BETWEEN '50 min' AND '60 min'"))
	db.exec("UPDATE central.user_tokens SET expires_at = now() WHERE purpose = 'reset'")
	assert.Contains(t, fieldErrors(reset(app.Mail(owner.Email, "Reset").Token)), "token")
	assert.Contains(t, fieldErrors(reset(app.Mail(owner.Email, "Verify").Token)), "token", "a token of another kind")

	earlier, token := resetToken(app, owner.Email), resetToken(app, owner.Email)
	assert.False(t, db.holds(token))
	assert.Equal(t, map[int]int{200: 1, 422: 3}, together(4, func(int) *apptest.Response { return reset(token) }))
	reset(earlier).Expect(422)
	owner.Get("/auth/me").Expect(401)
	signedIn := owner.Post("/auth/login", obj{"email": owner.Email, "password": "a new password"}).Expect(200)
	assert.Equal(t, true, owner.WithToken(signedIn.Text("access_token")).Get("/auth/me").Value("email_verified"))
	app.Mail(owner.Email, "password was changed")
}

func TestMailToOneAddressIsThrottled(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner := app.Register("acme")

	assert.Equal(t, map[int]int{200: 8}, together(8, func(int) *apptest.Response {
		return app.Guest().Post("/auth/forgot-password", obj{"email": owner.Email})
	}))
	assert.Equal(t, map[int]int{200: 4, 429: 4}, together(8, func(int) *apptest.Response {
		return owner.Post("/profile/email/resend-verification", nil)
	}))
	assert.Len(t, app.Mails(owner.Email), 5+5)

	id := owner.Post("/team/invite", obj{"email": "new@example.com", "role_id": viewerRole}).Int("invitation.id")
	assert.Equal(t, map[int]int{200: 9, 429: 3}, together(12, func(int) *apptest.Response {
		return owner.Post(at("team/invitations", id, "resend"), nil)
	}))
	invite(app, app.Register("other"), "new@example.com", viewerRole)
}

func TestAnAddressIsVerifiedOnlyByItsOwnAccount(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner, other := app.Register("acme"), app.Register("other")
	token := obj{"token": app.Mail(owner.Email, "Verify").Token}

	assert.Contains(t, fieldErrors(other.Post("/auth/verify-email", token)), "token")
	assert.Equal(t, false, owner.Get("/auth/me").Value("email_verified"))
	owner.Post("/auth/verify-email", token).Expect(200)
	assert.Equal(t, true, owner.Get("/auth/me").Value("email_verified"))
	owner.Post("/auth/verify-email", token).Expect(422)
}

func TestANewAddressTakesEffectOnceVerified(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner, other := app.Register("acme"), app.Register("other")
	oldLink := resetToken(app, owner.Email)
	change := func(email string) *apptest.Response { return owner.Put("/profile/email", credentials(email)) }

	assert.Contains(t, fieldErrors(owner.Put("/profile/email", obj{"email": "new@example.com", "password": "wrong"})), "password")
	assert.Contains(t, fieldErrors(change(other.Email)), "email")
	change("typo@example.com").Expect(200)
	change("New@example.com").Expect(200)
	profile := owner.Get("/profile")
	assert.Equal(t, owner.Email, profile.Text("user.email"))
	assert.Equal(t, "new@example.com", profile.Text("user.pending_email"))
	owner.Post("/auth/verify-email", obj{"token": app.Mail("typo@example.com", "Verify").Token}).Expect(422)

	owner.Post("/auth/verify-email", obj{"token": app.Mail("new@example.com", "Verify").Token}).Expect(200)
	assert.Equal(t, "new@example.com", owner.Get("/auth/me").Text("email"))
	app.Login("acme", "new@example.com")
	owner.Post("/auth/login", credentials(owner.Email)).Expect(401)
	owner.Post("/auth/reset-password", with(newPassword("by the old mailbox"), "token", oldLink)).Expect(422)
	app.Mail(owner.Email, "address was changed")
}

func TestChangingThePasswordCancelsAChangeOfAddress(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner := app.Register("acme")
	owner.Put("/profile/email", credentials("thief@example.com")).Expect(200)
	owner.Post("/auth/change-password", with(newPassword("a new password"), "current_password", apptest.Password)).Expect(200)
	owner.Post("/auth/verify-email", obj{"token": app.Mail("thief@example.com", "Verify").Token}).Expect(422)
}

func TestADeletedAccountLeavesItsTenantsAndTheirData(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner := app.Register("acme")
	admin := owner.AddMember("admin")
	key, order := createKey(admin, "orders.view"), createOrder(admin, "kept")
	key.Get("/orders").Expect(200)

	assert.Contains(t, fieldErrors(admin.Do("DELETE", "/profile", obj{"password": "wrong"})), "password")
	admin.Do("DELETE", "/profile", obj{"password": apptest.Password}).Expect(200)
	admin.Get("/auth/me").Expect(401)
	key.Get("/orders").Expect(401)
	assert.Equal(t, []any{owner.Email}, pluck(owner.Get("/team"), "members", "email"))
	assert.Equal(t, admin.UserID, owner.Get(at("orders", order)).Int("order.created_by"))
	assert.Equal(t, admin.Email, owner.Get("/audit-log?action=member.left").Text("events.0.actor.email"))
	assert.NotEqual(t, admin.UserID, app.Guest().Post("/tenants", registration("again", admin.Email)).Expect(201).Int("user.id"))
}

func TestSessionsAreListedAndRevokedOneByOne(t *testing.T) {
	t.Parallel()
	app := newApp(t, behindProxy)
	owner := app.Register("acme")
	phone := from(owner, "203.0.113.9").WithHeader("User-Agent", "Phone/1.0")
	phone = phone.WithToken(phone.Post("/auth/login", credentials(owner.Email)).Text("access_token"))

	listed := owner.Get("/auth/sessions")
	assert.Equal(t, []any{false, true}, pluck(listed, "sessions", "is_current"))
	assert.Equal(t, "203.0.113.9 Phone/1.0", listed.Text("sessions.0.ip")+" "+listed.Text("sessions.0.user_agent"))
	phone.Get("/auth/me").Expect(200)
	owner.Delete(at("auth/sessions", listed.Int("sessions.0.id"))).Expect(200)
	phone.Get("/auth/me").Expect(401)
	assert.Len(t, pluck(owner.Get("/auth/sessions"), "sessions", "id"), 1)
}

func TestGuessingIsLimitedPerAccountWithoutLockingItsOwnerOut(t *testing.T) {
	t.Parallel()
	app := newApp(t, behindProxy)
	owner := app.Register("acme")
	home, guest := from(app.Guest().In("acme"), "198.51.100.1"), app.Guest().In("acme")
	home.Post("/auth/login", credentials(owner.Email)).Expect(200)

	for _, email := range []string{owner.Email, "nobody@example.com"} { // The limit does not tell who has an account.
		assert.Equal(t, map[int]int{401: 10, 429: 2}, together(12, func(i int) *apptest.Response {
			return from(guest, fmt.Sprint("203.0.113.", i)).Post("/auth/login", obj{"email": email, "password": "a wrong guess"})
		}))
	}

	stranger, right := from(owner, "192.0.2.1"), credentials(owner.Email)
	for i, r := range []*apptest.Response{
		stranger.Post("/auth/login", right), stranger.Post("/admin/login", right), stranger.Post("/tenants", registration("more", owner.Email)),
		stranger.Post("/auth/change-password", with(newPassword("a new password"), "current_password", apptest.Password)),
		stranger.Put("/profile/email", right), stranger.Do("DELETE", "/profile", right), stranger.Post("/2fa/enable", right),
		stranger.Post("/2fa/disable", right), stranger.Post("/2fa/regenerate-backup-codes", right),
		stranger.Post("/team/transfer-ownership", with(right, "user_id", 1)),
	} {
		assert.Equal(t, 429, r.Status, "call %d", i)
		assert.NotEmpty(t, r.Header.Get("Retry-After"))
	}
	home.Post("/auth/login", right).Expect(200)
}
