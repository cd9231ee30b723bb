package tenancy_test

import (
	"io"
	"strings"
	"testing"

	"github.com/gin-gonic/gin"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/central"
	"github.com/allot/allot/central/apptest"
	"github.com/allot/allot/pkg/fault"
	"github.com/allot/allot/tenancy"
)

var publicRoutes = withRoutes(func(r *tenancy.Router) {
	who := func(c *gin.Context) error {
		return answer(c, obj{"tenant": tenancy.TenantOf(c).ID, "user": tenancy.CallerOf(c).UserID})
	}
	r.GET("/who", tenancy.Public, who)
	r.GET("/guarded", "notes.view", who)
	r.With(tenancy.Limits{Rate: 2}).With(tenancy.Limits{Body: 100}).GET("/scarce", tenancy.Public, who)
	r.POST("/sql", tenancy.Public, func(c *gin.Context) error {
		statement, err := io.ReadAll(c.Request.Body)
		if err == nil {
			err = tenancy.DB(c).Exec(string(statement)).Error
		}
		if err == nil {
			err = tenancy.Audit(tenancy.DB(c), tenancy.Event{Action: "sql.run"})
		}
		return err
	})
})

func TestIsolationGivesAPublicRouteTheTenantThatItNamesOrNone(t *testing.T) {
	t.Parallel()
	s := newSite(t, publicRoutes)
	acme := s.Register("acme")
	other := s.create("other")
	const insert = "INSERT INTO notes (text) VALUES ('hello')"

	assert.JSONEq(t, `{"tenant": "", "user": 0}`, string(s.Guest().WithToken("broken").Get("/who").Expect(200).Body))
	assert.JSONEq(t, `{"tenant": "acme", "user": 0}`, string(acme.Get("/who").Expect(200).Body))
	s.Guest().In("ACME").Post("/sql", insert).Expect(200)
	assert.Equal(t, "X-Tenant header is required", s.Guest().Post("/sql", insert).Expect(400).Text("message"))
	s.Guest().In("acme").Post("/sql", "SELECT FROM "+other.Schema+".notes").Expect(500)
	s.Guest().In("acme").Post("/sql", "SELECT FROM central.users").Expect(500)
	assert.Equal(t, [][]string{{"hello"}, {}}, [][]string{s.notes("acme"), s.notes("other")})
	assert.Equal(t, "anonymous", acme.Get("/audit-log?action=sql").Text("events.0.actor.type"))

	for _, id := range []string{"nobody", "a b", other.Key} {
		s.Guest().In(id).Get("/who").Expect(404)
	}
	s.Guest().In("acme").WithHeader("X-Tenant", "other").Get("/who").Expect(400)
	s.Guest().In("acme").Post("/sql", strings.Repeat(" ", 1<<20+1)).Expect(413)
	require.NoError(t, s.SuspendTenant(t.Context(), "other"))
	s.Guest().In("other").Get("/who").Expect(403)
	s.exec(`UPDATE central.schemas SET versions = '{}'`)
	s.Guest().In("acme").Get("/who").Expect(503)
}

func TestAPublicRouteIsCountedByAddressAndHasTheStatementTimeout(t *testing.T) {
	t.Parallel()
	s := newSite(t, publicRoutes, func(cfg *central.Config) { cfg.TrustedProxies = []string{"127.0.0.1"} })
	s.create("acme")
	from := func(addr string) *apptest.Client { return s.Guest().WithHeader("X-Forwarded-For", addr) }
	from("192.0.2.1").Get("/scarce").Expect(200)
	from("192.0.2.1").In("acme").Get("/scarce").Expect(200)
	assert.NotEmpty(t, from("192.0.2.1").Get("/scarce").Expect(429).Header.Get("Retry-After"))
	from("192.0.2.2").Get("/scarce").Expect(200)
	from("192.0.2.1").Get("/who").Expect(200)

	s.Guest().In("acme").Post("/sql", "SELECT 1 / (current_setting('statement_timeout') = '5min')::int").Expect(200)
}

func TestAPublicRouteTakesAnHTMLFormAndAnswersAClientsMistakes(t *testing.T) {
	t.Parallel()
	bind := func(c *gin.Context) error {
		var in struct {
			Email  string `json:"email" validate:"required"`
			Guests int    `json:"guests"`
			News   *bool  `json:"news"`
		}
		if err := tenancy.Bind(c, &in); err != nil {
			return err
		}
		return answer(c, in)
	}
	s := newSite(t, withRoutes(func(r *tenancy.Router) {
		r.POST("/bind", tenancy.Public, bind)
		r.POST("/guarded", "notes.view", bind)
		r.With(tenancy.Limits{Body: 10}).POST("/raw", tenancy.Public, func(c *gin.Context) error { return answer(c, c.PostForm("email")) })
		r.POST("/file", tenancy.Public, func(c *gin.Context) error {
			_, err := c.FormFile("file")
			return err
		})
		r.GET("/row", "notes.view", func(c *gin.Context) error {
			return tenancy.SQL(tenancy.DB(c)).QueryRowContext(c.Request.Context(), "SELECT id FROM notes").Scan(new(int))
		})
	}))
	owner := s.Register("acme")
	browser := owner.WithHeader("Content-Type", "application/x-www-form-urlencoded")
	const want = `{"email": "a@example.com", "guests": 2, "news": true}`

	assert.JSONEq(t, want, string(browser.Post("/bind", "email=a%40example.com&guests=2&news=on").Body))
	assert.JSONEq(t, want, string(browser.Post("/bind", want).Body))
	browser.Post("/bind", "email=a&news=perhaps").Expect(422)
	browser.Post("/bind", "email=%zz").Expect(400)
	browser.Post("/guarded", "email=a").Expect(400)
	browser.Post("/raw", io.MultiReader(strings.NewReader("email=a@example.com"))).Expect(413)

	browser.Post("/file", "file=a").Expect(400)
	for _, body := range []string{"--x--\r\n", "no parts"} {
		owner.WithHeader("Content-Type", "multipart/form-data; boundary=x").Post("/file", body).Expect(400)
	}
	owner.Get("/row").Expect(404)
}

func TestAHostNamesATenantWhereverTheHeaderDoes(t *testing.T) {
	t.Parallel()
	before := newSite(t, publicRoutes)
	before.create("www")
	assert.Empty(t, before.Guest().WithHeader("Host", "www.app.example.com").Get("/who").Text("tenant"))
	cfg := before.Config
	cfg.TenantDomain, cfg.PublicURL = "App.Example.com", "https://portal.app.example.com"
	s := openSite(t, cfg, publicRoutes)
	acme := s.Register("acme")
	s.create("other")
	_, err := s.inner.Hosts.Add(t.Context(), operator, "acme", "Hilfe.Bücher.example.")
	require.NoError(t, err)
	const custom = "hilfe.xn--bcher-kva.example"
	on := func(c *apptest.Client, host string) *apptest.Client { return c.In("").WithHeader("Host", host) }

	for host, want := range map[string]string{
		"acme.app.example.com": "acme", "ACME.app.example.com.:8443": "acme", custom: "acme", "app.example.com": "", "www.app.example.com": "",
		"portal.app.example.com": "", "a.acme.app.example.com": "", "acmeapp.example.com": "", "acme.app.example.com.evil.example": "", "[::1]:80": "",
	} {
		assert.Equal(t, want, on(s.Guest(), host).Get("/who").Text("tenant"), host)
	}
	on(acme, custom).Get("/guarded").Expect(200)
	on(acme, custom).In("ACME").Get("/team").Expect(200)
	on(acme, "other.app.example.com").Get("/guarded").Expect(403)
	on(acme, "nobody.app.example.com").Get("/guarded").Expect(404)
	assert.Contains(t, on(acme, "other.app.example.com").In("acme").Get("/guarded").Expect(400).Text("message"), "another tenant than the host")
	on(s.Guest(), "acme.app.example.com").Post("/auth/login", obj{"email": acme.Email, "password": apptest.Password}).Expect(200)
	assert.Contains(t, on(s.Guest(), custom).Post("/admin/login", nil).Expect(403).Text("message"), "own address")
	assert.Equal(t, "acme", on(s.Guest(), custom).Get("/config").Text("tenant"))
	assert.Equal(t, "www", s.Guest().In("www").Get("/who").Text("tenant"), "it had that id first")
	assert.Empty(t, s.Guest().WithHeader("X-Forwarded-Host", custom).Get("/who").Text("tenant"), "the client is no trusted proxy")

	for _, id := range []string{"api", "portal", "xn--80ak6aa92e"} {
		_, err = s.CreateTenant(t.Context(), tenancy.NewTenant{ID: id, Name: id, OwnerName: "Owner", OwnerEmail: "owner@example.com"})
		assert.EqualError(t, err, "The id is reserved.")
	}
	for host, kind := range map[string]fault.Kind{
		custom: fault.Conflict, "x.app.example.com": fault.Invalid, "https://a.example": fault.Invalid, "*.a.example": fault.Invalid, "10.0.0.1": fault.Invalid,
	} {
		_, err = s.inner.Hosts.Add(t.Context(), operator, "other", host)
		assert.True(t, fault.Is(err, kind), "%s: %v", host, err)
	}

	s.rename("acme", "acme2")
	s.create("acme")
	assert.Equal(t, "acme2", on(s.Guest(), custom).Get("/who").Text("tenant"))
	for host, status := range map[string]int{custom: 200, "app.example.com": 200, "other.app.example.com": 200, "nobody.app.example.com": 404, "a.example": 404, "": 404} {
		s.Guest().Get("/auth/host?domain=" + host).Expect(status)
	}
	s.Purge("acme2")
	s.Guest().Get("/auth/host?domain=" + custom).Expect(404)
}
