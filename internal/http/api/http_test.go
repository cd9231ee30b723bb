package api_test

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/gin-gonic/gin"
	"github.com/stretchr/testify/assert"

	"github.com/allot/allot/central/apptest"
	"github.com/allot/allot/tenancy"
)

func head(t *testing.T, h http.Handler, path string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	h.ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), http.MethodHead, path, nil))
	return w
}

func TestHeadIsAnsweredAsGetIs(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	for _, path := range []string{
		"/healthz", "/readyz", "/.well-known/jwks.json", "/openapi.json", "/login", "/api/v1/config", "/api/v1/orders/1", "/api/v1/auth/login", "/nothing",
	} {
		want, got := get(t, app.Handler(), path), head(t, app.Handler(), path)
		assert.Equal(t, want.Code, got.Code, path)
		assert.Equal(t, want.Header().Get("Content-Type"), got.Header().Get("Content-Type"), path)
	}

	plain, own := gin.New(), gin.New()
	teapot := func(c *gin.Context) { c.Status(http.StatusTeapot) }
	app.Mount(plain)
	own.HEAD("/openapi.json", teapot)
	app.Mount(own)
	own.HEAD("/.well-known/jwks.json", teapot)
	own.HEAD("/api/v1/*rest", teapot)
	for _, path := range []string{"/openapi.json", "/.well-known/jwks.json"} {
		assert.Equal(t, http.StatusOK, head(t, plain, path).Code, path)
		assert.Equal(t, http.StatusTeapot, head(t, own, path).Code, "an application's own route stays its own")
	}
	assert.Equal(t, http.StatusNotFound, head(t, plain, "/login").Code)
}

func TestAModuleSeesTheClientAddressThatAllotDoes(t *testing.T) {
	t.Parallel()
	cfg := apptest.Config(t)
	behindProxy(&cfg)
	owner := apptest.Open(t, cfg, tenancy.Module{Name: "echo", Routes: func(r *tenancy.Router) {
		r.GET("/ip", "team.view", func(c *gin.Context) error {
			c.String(http.StatusOK, c.ClientIP())
			return nil
		})
	}}).Register("acme")
	assert.Equal(t, "2001:db8::5", string(from(owner, "[2001:db8::5]:443").Get("/ip").Body))
	for _, header := range []string{"X-Real-IP", "X-Allot-Client"} {
		assert.Equal(t, "127.0.0.1", string(owner.WithHeader(header, "203.0.113.1").Get("/ip").Body), header)
	}
}
