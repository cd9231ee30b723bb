package e2e_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/allot/allot/central/apptest"
	"github.com/allot/allot/shop"
	"github.com/allot/allot/tenancy"
)

// startNginx runs a shipped file in front of the servers at two URLs, and returns its address.
func startNginx(t *testing.T, file, allotURL, serviceURL string) string {
	addr, dir := freeAddr(), t.TempDir()
	config := "daemon off; master_process off; pid pid; error_log stderr; events {} http { access_log off;"
	for _, kind := range []string{"client_body", "proxy", "fastcgi", "uwsgi", "scgi"} {
		config += kind + "_temp_path temp;"
	}
	config += strings.NewReplacer("listen 80", "listen "+addr, "http://allot:8080", allotURL,
		"127.0.0.1:8080", strings.TrimPrefix(allotURL, "http://"), "127.0.0.1:9000", strings.TrimPrefix(serviceURL, "http://"),
	).Replace(shipped(t, file)) + "}"
	require.NoError(t, os.WriteFile(filepath.Join(dir, "nginx.conf"), []byte(config), 0o600))
	launch(t, addr, func() *exec.Cmd {
		return exec.CommandContext(t.Context(), "nginx", "-e", "stderr", "-p", dir, "-c", "nginx.conf")
	})
	return addr
}

func TestNginxPassesOnABrokenAnswerAsBrokenAndNoAddressThatAClientClaims(t *testing.T) {
	t.Parallel()
	upstream := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = fmt.Fprint(w, r.Header)
		if strings.HasSuffix(r.URL.Path, "/export") { // As Allot ends an answer that fails half-way.
			w.(http.Flusher).Flush()
			panic(http.ErrAbortHandler)
		}
	}))
	defer upstream.Close()
	for _, file := range []string{"nginx.conf", "compose.nginx.conf"} {
		addr := startNginx(t, file, upstream.URL, upstream.URL)
		for _, path := range []string{"/api/v1/audit-log", "/reports/sales"} {
			assert.Error(t, caller{}.call(addr, "GET", path+"/export", nil).err, file+path)

			request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+addr+path, nil)
			require.NoError(t, err)
			for _, name := range []string{"X-Forwarded-For", "X-Real-IP", "Forwarded", "X-Forwarded-Host", "X-Forwarded-Proto"} {
				request.Header.Set(name, "claimed")
			}
			seen := through(t, request)
			assert.Contains(t, seen, "X-Forwarded-For:[127.0.0.1]", file+path)
			assert.NotContains(t, seen, "claimed", file+path)
		}
	}
}

func through(t *testing.T, request *http.Request) string {
	response, err := web.Do(request)
	require.NoError(t, err)
	seen, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	require.NoError(t, response.Body.Close())
	return string(seen)
}

func TestNginxGuardsAnotherServiceWithAuthRequest(t *testing.T) {
	t.Parallel()
	app := apptest.New(t, shop.Module)
	owner := app.Register("acme")
	manager, viewer := owner.AddMember("manager"), owner.AddMember("viewer")
	var schema string
	require.NoError(t, app.InTenant(t.Context(), "acme", func(tenant tenancy.Tenant, _ *gorm.DB) error {
		schema = tenant.Schema
		return nil
	}))
	service := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		_, _ = fmt.Fprint(w, r.Header["X-User-Id"], r.Header["X-Tenant-Role"], r.Header["X-Tenant-Schema"], r.Header["Authorization"], string(body))
	}))
	defer service.Close()

	addr := startNginx(t, "nginx.conf", app.URL, service.URL)

	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, "http://"+addr+"/reports/sales", strings.NewReader("a body"))
	require.NoError(t, err)
	request.Header = http.Header{
		"Authorization": {"Bearer " + manager.Token}, "X-Tenant": {"acme"}, "X-User-Id": {"1"}, "X-Tenant-Schema": {"central"},
	}
	assert.Equal(t, fmt.Sprintf("[%d] [manager] [%s] []a body", manager.UserID, schema), through(t, request))

	owner.Post(fmt.Sprintf("/team/members/%d/suspend", manager.UserID), nil).Expect(200)
	for c, want := range map[caller]int{
		{"", "acme"}: 401, {viewer.Token, "acme"}: 403, {manager.Token, "acme"}: 403, {app.Register("other").Token, "acme"}: 403,
		{owner.Token, ""}: 400, {owner.Token, "nowhere"}: 404, {owner.Token, "acme"}: 200,
	} {
		assert.Equal(t, want, c.call(addr, "GET", "/reports/sales?permission=orders.view", nil).status)
	}
	assert.Equal(t, 200, caller{owner.Token, "acme"}.call(addr, "GET", "/api/v1/auth/me", nil).status)
}
