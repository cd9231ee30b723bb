package api_test

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	josejwt "github.com/go-jose/go-jose/v4/jwt"
	"github.com/golang-jwt/jwt/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/central"
	"github.com/allot/allot/central/apptest"
	"github.com/allot/allot/internal/central/signing"
)

const unauthenticated = `{"message":"Unauthenticated"}`

func TestRegistrationGivesAReadyTenantAndASignedInOwner(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	r := app.Guest().Post("/tenants", with(registration(" My-Store ", " Owner@Example.COM "), "unknown", true))
	token := r.Expect(201).Text("access_token")
	expectBody(t, r, 201, fmt.Sprintf(`{"message":"Tenant registered successfully",
		"tenant":{"id":"my-store","name":"My Store","domain":"my-store"},
		"user":{"id":1,"name":"Store Owner","email":"owner@example.com","role":"owner"},
		"access_token":%q,"token_type":"Bearer"}`, token))

	owner := app.Guest().WithToken(token).In("MY-STORE")
	expectBody(t, owner.Get("/orders"), 200, `{"orders":[],"meta":{"page":1,"per_page":100,"total":0}}`)
	me := owner.Get("/auth/me").Expect(200)
	assert.Equal(t, false, me.Value("email_verified"))
	assert.Equal(t, "active", me.Text("tenant_membership.status"))
	assert.Regexp(t, `^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$`, me.Text("last_login_at"))
	assert.Equal(t, []any{obj{"id": "my-store", "name": "My Store", "role": "owner", "is_current": true}}, me.Value("tenants"))
	assert.Regexp(t, `^\$argon2id\$v=19\$m=19456,t=2,p=1\$`, connect(t, app).text("SELECT password_hash FROM central.users"))
}

func TestRegistrationReportsAllFieldsAtOnce(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	app.Register("acme")
	assert.Equal(t, map[string][]string{
		"company_name": {"The company name field is required."}, "domain": {"The domain field is required."},
		"admin_name": {"The admin name field is required."}, "admin_email": {"The admin email field is required."},
		"admin_password":              {"The admin password field is required."},
		"admin_password_confirmation": {"The admin password confirmation field is required."},
	}, fieldErrors(app.Guest().Post("/tenants", nil)))

	assert.Equal(t, map[string][]string{
		"company_name": {"The company name field must not be greater than 255 characters."},
		"domain":       {"The domain has already been taken."},
		"admin_name":   {"The admin name field must be a string."},
		"admin_email":  {"The admin email field must be a valid email address."},
		"admin_password": {
			"The admin password field must be at least 8 characters.", "The admin password field confirmation does not match.",
		},
	}, fieldErrors(app.Guest().Post("/tenants", obj{
		"company_name": strings.Repeat("é", 256), "domain": "acme", "admin_name": 7, "admin_email": "nobody",
		"admin_password": "short", "admin_password_confirmation": "other",
	})))

	for _, domain := range []string{"-a", "a-", "a_b", "a.b", "a b", "é", "\u212a", "a\nb", `a";--`, strings.Repeat("a", 64)} {
		assert.Contains(t, fieldErrors(app.Guest().Post("/tenants", registration(domain, "x@example.com"))), "domain", domain)
	}
}

func TestAnAccountRegistersAFurtherTenantOnlyWithItsPassword(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner := app.Register("first")
	wrong := with(registration("second", owner.Email), "admin_password", "another one", "admin_password_confirmation", "another one")
	assert.Equal(t, map[string][]string{"admin_email": {"The admin email has already been taken."}},
		fieldErrors(app.Guest().Post("/tenants", wrong)))

	again := app.Guest().Post("/tenants", registration("second", owner.Email)).Expect(201)
	assert.Equal(t, owner.UserID, again.Int("user.id"))
	assert.Equal(t, "Owner of first", again.Text("user.name"))
	assert.Equal(t, []any{"first", "second"}, pluck(owner.In("").Get("/auth/tenants"), "tenants", "id"))
	assert.Equal(t, []any{false, true}, pluck(owner.In("second").Get("/auth/me"), "tenants", "is_current"))
}

func TestTwentyIdenticalSignUpsMakeOneTenant(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	assert.Equal(t, map[int]int{201: 1, 422: 19}, together(20, func(int) *apptest.Response {
		return app.Guest().Post("/tenants", registration("acme", "owner@example.com"))
	}))
	db := connect(t, app)
	for _, rows := range []string{"central.tenants", "central.users", "central.members", "central.schemas WHERE state = 'claimed'"} {
		assert.Equal(t, 1, db.count(rows), rows)
	}
}

func TestParallelSignUpsOfOneNewAddressShareAnAccount(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	assert.Equal(t, map[int]int{201: 4}, together(4, func(i int) *apptest.Response {
		return app.Guest().Post("/tenants", registration(fmt.Sprint("t", i), "owner@example.com"))
	}))
	assert.Equal(t, 1, connect(t, app).count("central.users"))
}

func TestClosedRegistrationLeavesOnboardingToOperators(t *testing.T) {
	t.Parallel()
	app := newApp(t, func(cfg *central.Config) { cfg.Registration = "closed" })
	assert.Equal(t, "closed", app.Guest().Get("/config").Text("registration"))
	expectBody(t, app.Guest().Post("/tenants", registration("acme", "owner@example.com")), 403, `{"message":"Registration is closed"}`)
	superAdmin(t, app).Post("/admin/tenants", registration("acme", "owner@example.com")).Expect(201)
	app.Login("acme", "owner@example.com")
}

func TestLoginRevealsMembershipOnlyAfterTheRightPassword(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner, stranger := app.Register("acme"), app.Register("other")
	viewer, guest := owner.AddMember("viewer"), app.Guest().In("acme")

	r := guest.Post("/auth/login", credentials(strings.ToUpper(viewer.Email)))
	expectBody(t, r, 200, fmt.Sprintf(`{"message":"Login successful","tenant":{"id":"acme","name":"acme"},
		"user":{"id":%d,"name":"Member 1","email":%q,"role":"viewer","permissions":["dashboard.view","orders.view"]},
		"access_token":%q,"token_type":"Bearer"}`, viewer.UserID, viewer.Email, r.Text("access_token")))

	expectBody(t, guest.In("").Post("/auth/login", nil), 400, `{"message":"X-Tenant header is required"}`)
	expectBody(t, guest.In("nowhere").Post("/auth/login", nil), 404, `{"message":"Tenant not found"}`)
	owner.Post(at("team/members", viewer.UserID, "suspend"), nil).Expect(200)
	for _, email := range []string{"nobody@example.com", owner.Email, stranger.Email, viewer.Email} {
		expectBody(t, guest.Post("/auth/login", obj{"email": email, "password": "not the password"}), 401, `{"message":"Invalid credentials"}`)
	}
	expectBody(t, guest.Post("/auth/login", credentials(stranger.Email)), 403, `{"message":"You are not a member of this organization"}`)
	expectBody(t, guest.Post("/auth/login", credentials(viewer.Email)), 403,
		`{"message":"Your access to this organization has been suspended","status":"suspended"}`)

	operator := superAdmin(t, app)
	operator.Post(at("admin/users", owner.UserID, "disable"), nil).Expect(200)
	expectBody(t, guest.Post("/auth/login", credentials(owner.Email)), 403, `{"message":"Your account is inactive"}`)
	operator.Post("/admin/tenants/other/suspend", nil).Expect(200)
	expectBody(t, guest.In("other").Post("/auth/login", credentials(stranger.Email)), 403,
		`{"message":"This organization has been suspended","status":"suspended"}`)
}

func TestPasswordsAreNormalisedAndNeverCutOrTrimmed(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	long := strings.Repeat("x", 99)
	for i, c := range []struct{ set, same, other string }{
		{long + "a", long + "a", long + "b"},
		{" spaces count ", " spaces count ", "spaces count"},
		{"caf\u00e9 ｐａｓｓ", "cafe\u0301 pass", "cafe pass"},
		{strings.Repeat("密", 256), strings.Repeat("密", 256), strings.Repeat("密", 255)},
	} {
		id, email := fmt.Sprint("t", i), fmt.Sprintf("owner%d@example.com", i)
		app.Guest().Post("/tenants", with(registration(id, email), "admin_password", c.set, "admin_password_confirmation", c.same)).Expect(201)
		app.Guest().In(id).Post("/auth/login", obj{"email": email, "password": c.same}).Expect(200)
		app.Guest().In(id).Post("/auth/login", obj{"email": email, "password": c.other}).Expect(401)
	}
}

func TestLogoutRevokesThisTokenAloneEvenWhenSuspended(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner := app.Register("acme")
	viewer := owner.AddMember("viewer")
	other := app.Login("acme", viewer.Email)
	owner.Post(at("team/members", viewer.UserID, "suspend"), nil).Expect(200)

	expectBody(t, viewer.Post("/auth/logout", nil), 200, `{"message":"Successfully logged out"}`)
	expectBody(t, viewer.Get("/auth/tenants"), 401, unauthenticated)
	expectBody(t, other.Get("/auth/tenants"), 200, `{"tenants":[]}`)
}

func TestChangingThePasswordEndsEveryOtherToken(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner := app.Register("acme")
	other := app.Login("acme", owner.Email)
	assert.Equal(t, map[string][]string{
		"current_password": {"The password is incorrect."}, "password": {"The password field confirmation does not match."},
	}, fieldErrors(owner.Post("/auth/change-password", obj{"current_password": "wrong", "password": "a new password"})))
	other.Get("/auth/me").Expect(200)

	expectBody(t, owner.Post("/auth/change-password", with(newPassword("a new password"), "current_password", apptest.Password)),
		200, `{"message":"Password changed successfully"}`)
	other.Get("/auth/me").Expect(401)
	owner.Get("/auth/me").Expect(200)
	owner.Post("/auth/login", credentials(owner.Email)).Expect(401)
	owner.Post("/auth/login", obj{"email": owner.Email, "password": "a new password"}).Expect(200)
	app.Mail(owner.Email, "password was changed")
}

func jwks(t *testing.T, app *apptest.App) (keys jose.JSONWebKeySet) {
	require.NoError(t, json.Unmarshal(get(t, app.Handler(), "/.well-known/jwks.json").Body.Bytes(), &keys))
	return keys
}

func TestAnotherJWTLibraryVerifiesTokensFromTheJWKS(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner := app.Register("acme")
	token, err := josejwt.ParseSigned(owner.Token, []jose.SignatureAlgorithm{jose.RS256})
	require.NoError(t, err)
	keys := jwks(t, app)
	var claims josejwt.Claims
	require.NoError(t, token.Claims(keys, &claims))
	require.NoError(t, claims.Validate(josejwt.Expected{
		Issuer: "urn:uuid:" + connect(t, app).text("SELECT id::text FROM central.installation"), Subject: fmt.Sprint(owner.UserID),
	}))
	assert.Equal(t, 15*24*time.Hour, claims.Expiry.Time().Sub(claims.IssuedAt.Time()))
	assert.True(t, keys.Keys[0].IsPublic())
}

func TestForgedTokensAreRefused(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner, other := app.Register("acme"), app.Register("other")
	var claims jwt.RegisteredClaims
	genuine, _, err := jwt.NewParser().ParseUnverified(owner.Token, &claims)
	require.NoError(t, err)

	der, err := commandLine(t, app.Config).Box.Open(signing.Purpose,
		mustValue[[]byte](connect(t, app), "SELECT private_key FROM central.signing_keys"))
	require.NoError(t, err)
	ours, err := x509.ParsePKCS1PrivateKey(der)
	require.NoError(t, err)
	theirs, err := rsa.GenerateKey(rand.Reader, 2048)
	require.NoError(t, err)
	public, err := x509.MarshalPKIXPublicKey(&ours.PublicKey)
	require.NoError(t, err)

	sign := func(method jwt.SigningMethod, key any, edit func(*jwt.RegisteredClaims)) string {
		c := claims
		if edit != nil {
			edit(&c)
		}
		token := jwt.NewWithClaims(method, c)
		token.Header["kid"] = genuine.Header["kid"]
		signed, err := token.SignedString(key)
		require.NoError(t, err)
		return signed
	}
	rs256 := jwt.SigningMethodRS256
	owner.WithToken(sign(rs256, ours, nil)).Get("/auth/me").Expect(200)
	for name, token := range map[string]string{
		"alg none":            sign(jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, nil),
		"HS256 with the key":  sign(jwt.SigningMethodHS256, pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: public}), nil),
		"another algorithm":   sign(jwt.SigningMethodPS256, ours, nil),
		"another key":         sign(rs256, theirs, nil),
		"another issuer":      sign(rs256, ours, func(c *jwt.RegisteredClaims) { c.Issuer = "elsewhere" }),
		"expired":             sign(rs256, ours, func(c *jwt.RegisteredClaims) { c.ExpiresAt = jwt.NewNumericDate(time.Now().Add(-time.Second)) }),
		"no expiry":           sign(rs256, ours, func(c *jwt.RegisteredClaims) { c.ExpiresAt = nil }),
		"another's session":   sign(rs256, ours, func(c *jwt.RegisteredClaims) { c.Subject = fmt.Sprint(other.UserID) }),
		"no session":          sign(rs256, ours, func(c *jwt.RegisteredClaims) { c.ID = "unknown" }),
		"cut short":           owner.Token[:len(owner.Token)-4],
		"not a token":         "hello",
		"an unknown API key":  "allot_" + strings.Repeat("0", 64),
		"longer than allowed": strings.Repeat("a", 10_000),
	} {
		assert.JSONEq(t, unauthenticated, string(owner.WithToken(token).Get("/auth/me").Body), name)
	}
}

func TestATokenThatWasInUseStillExpires(t *testing.T) {
	t.Parallel()
	app := newApp(t, func(cfg *central.Config) { cfg.TokenTTL = 2 * time.Second })
	owner := app.Register("acme")
	require.Eventually(t, func() bool { return owner.Get("/auth/me").Status == 401 }, time.Minute, 100*time.Millisecond)
}

func TestRotatedKeysVerifyUntilTheyAreRevoked(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	old := app.Register("acme")
	keys := commandLine(t, app.Config).Keys
	id, err := keys.Rotate(t.Context(), byOperator, false)
	require.NoError(t, err)

	fresh := app.Login("acme", old.Email)
	parsed, _, err := jwt.NewParser().ParseUnverified(fresh.Token, jwt.MapClaims{})
	require.NoError(t, err)
	assert.Equal(t, id, parsed.Header["kid"])
	replica := openApp(t, app.Config)
	old.Via(replica).Get("/auth/me").Expect(200)
	fresh.Via(replica).Get("/auth/me").Expect(200)
	assert.Len(t, jwks(t, replica).Keys, 2)

	_, err = keys.Rotate(t.Context(), byOperator, true)
	require.NoError(t, err)
	old.Via(replica).Get("/auth/me").Expect(401)
	fresh.Via(replica).Get("/auth/me").Expect(401)
	assert.Len(t, jwks(t, replica).Keys, 1)
	app.Login("acme", old.Email).Via(replica).Get("/auth/me").Expect(200)
}

func TestForwardAuthNamesTheCallerOrGivesTheUsualError(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner := app.Register("acme")
	createRole(owner, "Büro\r\nX-Evil: 1", "orders.view")
	clerk := owner.AddMember("Büro\r\nX-Evil: 1")

	r := clerk.Get("/auth/check?permission=orders.view").Expect(200)
	assert.Equal(t, fmt.Sprint(clerk.UserID), r.Header.Get("X-User-Id"))
	assert.Equal(t, "B%C3%BCro%0D%0AX-Evil: 1", r.Header.Get("X-Tenant-Role"))
	assert.Equal(t, connect(t, app).schemaOf("acme"), r.Header.Get("X-Tenant-Schema"))
	for _, query := range []string{"orders.edit", "orders.view&permission=orders.edit", "no.such", "", "orders.view;x", "%zz"} {
		r := clerk.Get("/auth/check?permission=" + query)
		assert.Contains(t, []int{400, 403}, r.Status, query)
		assert.Empty(t, r.Header.Get("X-User-Id"))
	}
}
