package api_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/central"
	"github.com/allot/allot/central/apptest"
)

func accept(c *apptest.Client, token string) *apptest.Response {
	return c.Post("/invitations/accept", with(newPassword(apptest.Password), "token", token, "name", "Colleague"))
}

func TestAnInvitedNewUserJoinsOnceAndIsSignedIn(t *testing.T) {
	t.Parallel()
	app := newApp(t, func(cfg *central.Config) { cfg.PublicURL = "https://app.example.com/" })
	owner, guest := app.Register("acme"), app.Guest()

	sent := owner.Post("/team/invite", obj{"email": " New@Example.com", "role_id": "3"}).Expect(201)
	expectBody(t, sent, 201, fmt.Sprintf(`{"message":"Invitation sent successfully",
		"invitation":{"id":1,"email":"new@example.com","role":"manager","expires_at":%q}}`, sent.Text("invitation.expires_at")))
	expires, err := time.Parse(time.RFC3339, sent.Text("invitation.expires_at"))
	require.NoError(t, err)
	assert.WithinDuration(t, time.Now().Add(7*24*time.Hour), expires, time.Hour)

	mail := app.Mail("new@example.com", "invited")
	link := "https://app.example.com/accept-invitation#token=" + mail.Token
	assert.Contains(t, mail.Text, link)
	assert.Contains(t, mail.HTML, `href="`+link+`"`)
	assert.False(t, connect(t, app).holds(mail.Token), "a sent token is stored only as a hash")
	assert.NotContains(t, string(owner.Get("/team/invitations").Body), mail.Token)

	offer := guest.Post("/invitations/lookup", obj{"token": mail.Token}).Expect(200)
	assert.Equal(t, "Owner of acme", offer.Text("invitation.invited_by.name"))
	assert.Equal(t, "new", offer.Text("invitation.account"))
	assert.Equal(t, map[string][]string{"name": {"The name field is required."}, "password": {"The password field is required."}},
		fieldErrors(guest.Post("/invitations/accept", obj{"token": mail.Token})))

	joined := accept(guest, mail.Token).Expect(200)
	token := joined.Text("access_token")
	expectBody(t, joined, 200, fmt.Sprintf(`{"message":"Successfully joined the organization","role":"manager",
		"user":{"id":2,"name":"Colleague","email":"new@example.com"},"tenant":{"id":"acme","name":"acme"},
		"access_token":%q,"token_type":"Bearer"}`, token))
	assert.Equal(t, true, owner.WithToken(token).Get("/auth/me").Value("email_verified"))
	assert.Contains(t, fieldErrors(accept(guest, mail.Token)), "token")
	assert.Empty(t, pluck(owner.Get("/team/invitations"), "invitations", "id"))
}

func TestTenParallelAcceptsMakeOneMember(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	token := invite(app, app.Register("acme"), "new@example.com", viewerRole)
	assert.Equal(t, map[int]int{200: 1, 422: 9}, together(10, func(int) *apptest.Response { return accept(app.Guest(), token) }))
	assert.Equal(t, 2, connect(t, app).count("central.members"))
}

func TestAnAddressIsInvitedAgainAfterExpiryCancelAndRemoval(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner, guest, db := app.Register("acme"), app.Guest(), connect(t, app)
	const email = "new@example.com"
	refused := func() {
		t.Helper()
		assert.Contains(t, fieldErrors(owner.Post("/team/invite", obj{"email": "NEW@example.com", "role_id": viewerRole})), "email")
	}
	newest := func() int64 { return owner.Get("/team/invitations").Int("invitations.0.id") }
	expire := func() { db.exec("UPDATE central.invitations SET expires_at = now()") }
	assert.Contains(t, fieldErrors(owner.Post("/team/invite", obj{"email": email, "role_id": ownerRole})), "role_id")

	expired := invite(app, owner, email, viewerRole)
	refused()
	expire()
	assert.Equal(t, []any{true}, pluck(owner.Get("/team/invitations"), "invitations", "expired"))
	accept(guest, expired).Expect(422)

	cancelled := invite(app, owner, email, viewerRole)
	owner.Delete(at("team/invitations", newest())).Expect(200)
	accept(guest, cancelled).Expect(422)

	replaced := invite(app, owner, email, viewerRole)
	expire()
	owner.Post(at("team/invitations", newest(), "resend"), nil).Expect(200)
	accept(guest, replaced).Expect(422)
	member := accept(guest, app.Mail(email, "invited").Token).Expect(200).Int("user.id")

	refused()
	owner.Post(at("team/members", member, "suspend"), nil).Expect(200)
	refused()
	owner.Delete(at("team/members", member)).Expect(200)
	accept(guest, invite(app, owner, email, viewerRole)).Expect(200)
}

func TestAVerifiedAccountJoinsWithTheTokenAloneAndKeepsItsPassword(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	user := app.Register("first").AddMember("viewer")
	token := invite(app, app.Register("second"), user.Email, agentRole)

	joined := app.Guest().Post("/invitations/accept", with(newPassword("another password"), "token", token, "name", "Other")).Expect(200)
	assert.Nil(t, joined.Value("access_token"))
	assert.Equal(t, "Member 1", joined.Text("user.name"))
	user.In("second").Get("/orders").Expect(200)
	app.Login("second", user.Email)
}

func TestAcceptingWithAPasswordTakesAnUnverifiedAccountFromAStranger(t *testing.T) {
	t.Parallel()
	app := newApp(t, func(cfg *central.Config) { cfg.RequireVerifiedEmail = new(central.Switch(true)) })
	owner, stranger, guest := app.Register("acme"), app.Register("squat"), app.Guest()
	key := createKey(stranger, "orders.view")
	turnOnTwoFactor(t, stranger)
	token := invite(app, owner, stranger.Email, adminRole)

	assert.Equal(t, true, guest.Post("/invitations/lookup", obj{"token": token}).Value("invitation.password_required"))
	assert.Contains(t, fieldErrors(guest.Post("/invitations/accept", obj{"token": token})), "password")
	assert.Contains(t, fieldErrors(owner.Post("/invitations/accept", obj{"token": token})), "password", "someone else's bearer token")

	assert.Nil(t, guest.Post("/invitations/accept", with(newPassword("the real owner's"), "token", token)).Expect(200).Value("access_token"))
	stranger.Get("/auth/me").Expect(401)
	key.Get("/orders").Expect(401)
	assert.Equal(t, 1, connect(t, app).count("central.audit_events WHERE action = 'user.two_factor_disabled'"))
	guest.In("acme").Post("/auth/login", credentials(stranger.Email)).Expect(401)
	signedIn := guest.In("acme").Post("/auth/login", obj{"email": stranger.Email, "password": "the real owner's"}).Expect(200)
	assert.Equal(t, true, owner.WithToken(signedIn.Text("access_token")).Get("/auth/me").Value("email_verified"))
}

func TestAnUnverifiedAccountsOwnUserJoinsAndStaysSignedIn(t *testing.T) {
	t.Parallel()
	app := newApp(t, func(cfg *central.Config) { cfg.RequireVerifiedEmail = new(central.Switch(true)) })
	owner, byToken, byPassword := app.Register("acme"), app.Register("a"), app.Register("b")

	join(app, owner, byToken, viewerRole)
	accept(app.Guest(), invite(app, owner, byPassword.Email, viewerRole)).Expect(200)
	for _, user := range []*apptest.Client{byToken, byPassword} {
		assert.Equal(t, true, user.In("acme").Get("/auth/me").Expect(200).Value("email_verified"))
	}
}
