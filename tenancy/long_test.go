package tenancy_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/gin-gonic/gin"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/allot/allot/central/apptest"
	"github.com/allot/allot/tenancy"
)

func send(t *testing.T, as *apptest.Client, method, url string, body io.Reader) *http.Response {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, url, body)
	require.NoError(t, err)
	request.Header = http.Header{"Authorization": {"Bearer " + as.Token}, "X-Tenant": {as.Tenant}}
	response, err := http.DefaultClient.Do(request)
	require.NoError(t, err)
	return response
}

// ticker streams a first event, and another whenever it is told to.
func ticker(tick <-chan struct{}) tenancy.Module {
	events := func(c *gin.Context) error {
		return tenancy.Stream(c, func(ctx context.Context, send func(string, any) error) error {
			_, timed := tenancy.DB(c).Statement.Context.Deadline()
			err := send("first", obj{"text": "two\nlines", "timed": timed, "refused": send("a\ndata: b", 1) != nil})
			for err == nil {
				select {
				case <-tick:
					err = send("", "secret")
				case <-ctx.Done():
					err = ctx.Err()
				}
			}
			return err
		})
	}
	return withRoutes(func(r *tenancy.Router) {
		r.GET("/events", "notes.view", events)
		r.GET("/public-events", tenancy.Public, events)
		r.GET("/no-events", "notes.view", func(c *gin.Context) error {
			return tenancy.Stream(c, func(context.Context, func(string, any) error) error { return gorm.ErrRecordNotFound })
		})
	})
}

// listen returns what reads the stream, after its first event, to its clean end.
func listen(t *testing.T, as *apptest.Client, url string) func() string {
	t.Helper()
	response := send(t, as, "GET", url, nil) //nolint:bodyclose // The function below does.
	require.Equal(t, "text/event-stream", response.Header.Get("Content-Type"))
	in, first := bufio.NewReader(response.Body), ""
	for !strings.Contains(first, "data: ") {
		line, err := in.ReadString('\n')
		require.NoError(t, err)
		first += line
	}
	require.Equal(t, "event: first\n"+`data: {"refused":true,"text":"two\nlines","timed":false}`+"\n", strings.TrimLeft(first, ":\n"))
	return func() string {
		rest, err := io.ReadAll(in)
		require.NoError(t, err)
		require.NoError(t, response.Body.Close())
		return string(rest)
	}
}

func TestNoEventIsSentAfterAccessHasEnded(t *testing.T) {
	t.Parallel()
	tick := make(chan struct{})
	s := newSite(t, ticker(tick))
	replica := openSite(t, s.Config, ticker(tick))
	owner := s.Register("acme")
	ends := func(what string, as *apptest.Client, path string, takeAway func()) {
		rest := listen(t, as, replica.URL+"/api/v1"+path)
		takeAway()
		done := make(chan string)
		go func() { done <- rest() }()
		select {
		case tick <- struct{}{}:
			assert.NotContains(t, <-done, "secret", what)
		case text := <-done: // A heartbeat was first.
			assert.NotContains(t, text, "secret", what)
		}
	}
	member := owner.AddMember("admin")
	path := fmt.Sprint("/team/members/", member.UserID)
	ends("another role", member, "/events", func() { owner.Patch(path+"/role", obj{"role_id": 5}).Expect(200) })
	ends("a sign-out", member, "/events", func() { member.Post("/auth/logout", nil).Expect(200) })
	ends("a removal", s.Login("acme", member.Email), "/events", func() { owner.Delete(path).Expect(200) })
	ends("a rename", owner, "/events", func() { s.rename("acme", "acme2") })
	ends("a suspension", s.Guest().In("acme2"), "/public-events", func() { require.NoError(t, s.SuspendTenant(t.Context(), "acme2")) })
}

func TestAQuietStreamEndsWithItsAccessAndAnyAtShutdown(t *testing.T) {
	t.Parallel()
	s := newSite(t, ticker(nil))
	owner := s.Register("acme")
	server := httptest.NewServer(s.Handler())
	defer server.Close()

	leaving := s.Login("acme", owner.Email)
	signedOut, staying := listen(t, leaving, server.URL+"/api/v1/events"), listen(t, owner, server.URL+"/api/v1/events")
	leaving.Post("/auth/logout", nil).Expect(200)
	assert.NotContains(t, signedOut(), "data")

	require.NoError(t, server.Config.Shutdown(t.Context()))
	assert.NotContains(t, staying(), "data")
	owner.Do("HEAD", "/events", nil).Expect(200)
	assert.Equal(t, "Not found", owner.Get("/no-events").Expect(404).Text("message"))
	assert.Equal(t, "first", owner.Events("/events")().Header.Get("Event"))
}

func TestAnUploadHasItsRoutesOwnLimitAndDeadline(t *testing.T) {
	t.Parallel()
	count := func(c *gin.Context) error {
		n, err := io.Copy(io.Discard, c.Request.Body)
		if err != nil {
			return err
		}
		return answer(c, obj{"bytes": n})
	}
	s := newSite(t, withRoutes(func(r *tenancy.Router) {
		large := r.With(tenancy.Limits{Body: 2 << 20, Timeout: time.Hour})
		large.PUT("/file", "notes.view", count)
		large.PUT("/json", "notes.view", func(c *gin.Context) error { return tenancy.Bind(c, &struct{}{}) })
		r.With(tenancy.Limits{Timeout: time.Second}).PUT("/hurried", tenancy.Public, count)
		r.PUT("/unlimited", "notes.view", count)
	}))
	owner := s.Register("acme")
	server := httptest.NewUnstartedServer(s.Handler())
	server.Config.ReadHeaderTimeout, server.Config.ReadTimeout = time.Minute, time.Second
	server.Start()
	defer server.Close()
	status := func(as *apptest.Client, path string, body io.Reader) int {
		response := send(t, as, "PUT", server.URL+"/api/v1"+path, body)
		require.NoError(t, response.Body.Close())
		return response.StatusCode
	}
	bytes := func(n int) string { return strings.Repeat(" ", n) }

	owner.Put("/file", bytes(2<<20)).Expect(200)
	owner.Put("/json", bytes(2<<20-2)+"{}").Expect(200)
	owner.Put("/unlimited", bytes(3<<20)).Expect(200)
	assert.Equal(t, "The request body is larger than 2 MiB", owner.Put("/file", bytes(2<<20+1)).Expect(413).Text("message"))
	for _, path := range []string{"/file", "/json"} { // With no Content-Length.
		assert.Equal(t, 413, status(owner, path, io.MultiReader(strings.NewReader(bytes(2<<20+1)))), path)
	}

	slow, feed := io.Pipe()
	time.AfterFunc(2*server.Config.ReadTimeout, func() { _ = feed.Close() })
	assert.Equal(t, 200, status(owner, "/file", io.MultiReader(strings.NewReader("a start"), slow)), "it outlasts the server's own timeout")
	for _, path := range []string{"/hurried", "/unlimited"} {
		stalled, silent := io.Pipe()
		assert.Equal(t, 503, status(owner, path, io.MultiReader(strings.NewReader("a start"), stalled)), path)
		require.NoError(t, silent.Close())
	}
}
