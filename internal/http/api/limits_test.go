package api_test

import (
	"fmt"
	"net/http"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/central"
	"github.com/allot/allot/central/apptest"
)

func defaultLimits(cfg *central.Config) {
	usual := central.DefaultConfig()
	cfg.RateLogin, cfg.RateRegister, cfg.RateAPI = usual.RateLogin, usual.RateRegister, usual.RateAPI
}

func TestOfTwentyParallelLoginsFivePasswordsAreChecked(t *testing.T) {
	t.Parallel()
	for name, redis := range map[string]bool{"two replicas with Redis": true, "one without": false} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			app := newApp(t, defaultLimits, func(cfg *central.Config) {
				if !redis {
					cfg.RedisURL = ""
				}
			})
			owner, replicas := app.Register("acme"), []*apptest.App{app, app}
			if redis {
				replicas[1] = openApp(t, app.Config)
			}
			assert.Equal(t, map[int]int{401: 5, 429: 15}, together(20, func(i int) *apptest.Response {
				addr := fmt.Sprint("203.0.113.", i)
				return from(owner.Via(replicas[i%2]), addr).WithHeader("X-Real-IP", addr).WithHeader("Forwarded", "for="+addr).
					Post("/auth/login", obj{"email": owner.Email, "password": "a wrong guess"})
			}))
			assert.EqualValues(t, 5, owner.Get("/audit-log?action=auth.login_failed").Int("meta.total"))
		})
	}
}

func TestEachUserHasSixtyRequestsAMinute(t *testing.T) {
	t.Parallel()
	app := newApp(t, defaultLimits)
	begun := time.Now()
	owner, other := app.Register("acme"), app.Register("other")
	second := app.Login("acme", owner.Email)
	second.Post("/auth/logout", nil).Expect(200)
	for range 3 {
		second.Get("/auth/me").Expect(401) // A dead token counts against its client, not its user.
	}

	first := owner.Get("/no/such/route").Expect(404)
	assert.Empty(t, first.Header.Get("X-RateLimit-Limit"))
	first = owner.In("other").Get("/orders").Expect(403)
	assert.Equal(t, "60 58", first.Header.Get("X-RateLimit-Limit")+" "+first.Header.Get("X-RateLimit-Remaining"))
	reset, err := strconv.ParseInt(first.Header.Get("X-RateLimit-Reset"), 10, 64)
	require.NoError(t, err)
	assert.WithinRange(t, time.Unix(reset, 0), begun, time.Now().Add(61*time.Second))

	assert.Equal(t, map[int]int{200: 58, 429: 2}, together(60, func(int) *apptest.Response { return owner.Get("/auth/check") }))
	refused := owner.Get("/orders")
	expectBody(t, refused, 429, `{"message":"Too Many Attempts."}`)
	assert.Equal(t, "0", refused.Header.Get("X-RateLimit-Remaining"))
	assert.NotEmpty(t, refused.Header.Get("Retry-After"))
	other.Get("/orders").Expect(200)
	assert.Equal(t, "56", app.Guest().Get("/orders").Expect(401).Header.Get("X-RateLimit-Remaining"))

	app.Guest().Post("/tenants", nil).Expect(422)
	app.Guest().Post("/tenants", nil).Expect(429)
	assert.Empty(t, get(t, app.Handler(), "/healthz").Header().Get("X-RateLimit-Limit"))
}

func TestBehindAProxyClientsAreCountedApartAndAnIPv6NetworkIsOne(t *testing.T) {
	t.Parallel()
	app := newApp(t, behindProxy, func(cfg *central.Config) { cfg.RateLogin = 1 })
	for _, c := range []struct {
		forwarded string
		status    int
	}{
		{"203.0.113.1", 400}, {"203.0.113.2", 400}, {"198.51.100.7, 203.0.113.1", 429}, {"::ffff:203.0.113.2", 429},
		{"2001:db8:0:1::1", 400}, {"2001:db8:0:1:ffff::2", 429}, {"2001:db8:0:2::1", 400},
		{"[2001:db8:0:3::5]", 400}, {"[2001:db8:0:4::5]", 400}, {"[2001:DB8:0:4::5]:443", 429},
	} {
		assert.Equal(t, c.status, from(app.Guest(), c.forwarded).Post("/auth/login", nil).Status, c.forwarded)
	}
}

func TestPreflightsAreFreeAndOnlyListedOriginsMayRead(t *testing.T) {
	t.Parallel()
	app := newApp(t, func(cfg *central.Config) { cfg.CORSOrigins, cfg.RateAPI = []string{"https://App.example.com:443/"}, 1 })
	page := app.Guest().WithHeader("Origin", "https://app.example.com")

	for _, path := range []string{"/team", "/team/members/1/role", "/orders/1"} {
		h := page.WithHeader("Access-Control-Request-Method", "PATCH").Do(http.MethodOptions, path, nil).Expect(204).Header
		assert.Equal(t, "https://app.example.com", h.Get("Access-Control-Allow-Origin"))
		assert.Contains(t, h.Get("Access-Control-Allow-Headers"), "Authorization,X-Tenant")
		assert.Contains(t, h.Get("Access-Control-Allow-Methods"), "PATCH")
	}
	for _, status := range []int{401, 429} {
		h := page.Get("/team").Expect(status).Header
		assert.Equal(t, "https://app.example.com", h.Get("Access-Control-Allow-Origin"))
		assert.Contains(t, h.Get("Access-Control-Expose-Headers"), "X-Ratelimit-Limit,X-Ratelimit-Remaining,X-Ratelimit-Reset,Retry-After")
	}
	stranger := app.Guest().WithHeader("Origin", "https://evil.example.com")
	assert.Empty(t, stranger.Do(http.MethodOptions, "/team", nil).Header.Get("Access-Control-Allow-Origin"))
	assert.Empty(t, stranger.Get("/team").Header.Get("Access-Control-Allow-Origin"))
}
