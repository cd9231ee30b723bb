package cli_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/central/apptest"
)

type shownUser struct {
	Email        string
	Disabled     bool
	IsSuperAdmin bool `json:"is_super_admin"`
}

func turnOnTOTP(t *testing.T, user *apptest.Client) (key string) {
	t.Helper()
	key = user.Post("/2fa/enable", map[string]string{"password": apptest.Password}).Expect(http.StatusOK).Text("secret")
	code, err := totp.GenerateCode(key, time.Now())
	require.NoError(t, err)
	user.Post("/2fa/confirm", map[string]string{"code": code}).Expect(http.StatusOK)
	return key
}

// signInWithTOTP gives the next code, since confirming has used up the present one.
func signInWithTOTP(t *testing.T, app *apptest.App, user *apptest.Client, key string) *apptest.Response {
	t.Helper()
	code, err := totp.GenerateCode(key, time.Now().Add(30*time.Second))
	require.NoError(t, err)
	return app.Guest().In(user.Tenant).Post("/auth/login", map[string]string{"email": user.Email, "password": apptest.Password, "code": code})
}

func credentials(email string) map[string]string {
	return map[string]string{"email": email, "password": apptest.Password}
}

func TestASuperAdminIsCreatedDemotedAndPromoted(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	app := s.serve()
	create := []string{"user", "create", "--name", "Operator", "--email"}
	made := s.try(apptest.Password+"\n", append(create, "Ops@example.com", "--super-admin", "--password-stdin")...)
	require.Zero(t, made.code, made.stderr)
	assert.Contains(t, s.fail(append(create, "ops@example.com")...), "--email: The email has already been taken.")
	assert.Contains(t, s.try("short", append(create, "x@example.com", "--password-stdin")...).stderr, "at least 8 characters")

	operator := app.Guest().WithToken(app.Guest().Post("/admin/login", credentials("ops@example.com")).Expect(http.StatusOK).Text("access_token"))
	operator.Get("/admin/tenants").Expect(http.StatusOK)
	s.run("user", "demote", "ops@example.com")
	operator.Get("/admin/tenants").Expect(http.StatusForbidden)

	assert.Contains(t, s.run(append(create, "later@example.com")...), "mailed a link")
	assert.Contains(t, s.fail("user", "promote", "later@example.com"), "has not been verified")
	setPasswordByMail(app, "later@example.com")
	s.run("user", "promote", "later@example.com")
	app.Guest().Post("/admin/login", credentials("later@example.com")).Expect(http.StatusOK)

	assert.Equal(t, []shownUser{{Email: "ops@example.com"}, {Email: "later@example.com", IsSuperAdmin: true}}, decode[[]shownUser](s, "user", "list"))
	assert.Len(t, decode[[]shownUser](s, "user", "list", "--search", "LATER"), 1)
	assert.Equal(t, strings.Fields("user.created user.demoted user.created user.promoted"), s.operatorActions())
}

func TestADisabledUserIsOutAtOnce(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	app := s.serve()
	owner := app.Register("acme")
	key := owner.WithToken(owner.Post("/api-keys", map[string]any{"name": "reports", "permissions": []string{"orders.view"}}).Text("token"))
	key.Get("/orders").Expect(http.StatusOK)

	assert.True(t, decode[shownUser](s, "user", "disable", strings.ToUpper(owner.Email)).Disabled)
	owner.Get("/orders").Expect(http.StatusUnauthorized)
	key.Get("/orders").Expect(http.StatusUnauthorized)
	app.Guest().In("acme").Post("/auth/login", credentials(owner.Email)).Expect(http.StatusForbidden)

	s.run("user", "enable", fmt.Sprint(owner.UserID))
	owner.Get("/orders").Expect(http.StatusUnauthorized)
	key.Get("/orders").Expect(http.StatusOK)
	app.Login("acme", owner.Email)

	for _, nobody := range []string{"nobody@example.com", "999", "99999999999999999999"} {
		assert.Contains(t, s.fail("user", "disable", nobody), fmt.Sprintf("user %q not found", nobody))
	}
	assert.Equal(t, []string{"user.disabled", "user.enabled"}, s.operatorActions())
}

func TestALostSecondFactorIsResetAndItsUserTold(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	app := s.serve()
	owner := app.Register("acme")
	turnOnTOTP(t, owner)
	app.Guest().In("acme").Post("/auth/login", credentials(owner.Email)).Expect(http.StatusUnauthorized)

	o := s.try("y\n", "user", "reset-2fa", owner.Email)
	require.Zero(t, o.code, o.stderr)
	assert.Contains(t, o.stderr, "backup codes of user "+owner.Email)
	app.Login("acme", owner.Email)
	assert.Contains(t, app.Mail(owner.Email, "").Text, "turned off")
	assert.Equal(t, []string{"user.two_factor_disabled"}, s.operatorActions())
}
