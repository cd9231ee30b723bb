package e2e_test

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/internal/pkg/testenv"
)

// startCaddy runs the shipped file, and returns a client that finds every host name there and trusts Caddy's authority.
func startCaddy(t *testing.T, allotAddr string) *http.Client {
	addr, dir := freeAddr(), t.TempDir()
	config := strings.NewReplacer("127.0.0.1:8080", allotAddr, "\ton_demand_tls {",
		"admin off\nlocal_certs\nskip_install_trust\nauto_https disable_redirects\ndefault_bind 127.0.0.1\n"+
			"https_port "+strings.Split(addr, ":")[1]+"\non_demand_tls {").Replace(shipped(t, "Caddyfile"))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "Caddyfile"), []byte(config), 0o600))
	launch(t, addr, func() *exec.Cmd {
		cmd := exec.CommandContext(t.Context(), "caddy", "run")
		cmd.Dir, cmd.Env = dir, []string{"HOME=" + dir, "XDG_DATA_HOME=" + dir}
		return cmd
	})
	roots := x509.NewCertPool()
	eventually(t, "Caddy has made its authority", func() bool {
		root, _ := os.ReadFile(filepath.Join(dir, "caddy/pki/authorities/local/root.crt"))
		return roots.AppendCertsFromPEM(root)
	})
	return &http.Client{Timeout: patience, Transport: &http.Transport{
		TLSClientConfig: &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12},
		DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, "tcp", addr)
		},
	}}
}

func TestCaddyGetsCertificatesForTenantsHostsAndForNoOther(t *testing.T) {
	t.Parallel()
	s := newSite(t, testenv.Database(t), "ALLOT_TENANT_DOMAIN=app.example.com", "ALLOT_TRUSTED_PROXIES=127.0.0.1")
	server := s.serve()
	acme := register(t, server.addr, "acme")
	s.create("other")
	s.run("tenant", "host", "add", "acme", "help.example.org")
	client := startCaddy(t, server.addr)
	get := func(host, path string) (string, error) {
		request, err := http.NewRequestWithContext(t.Context(), "GET", "https://"+host+"/api/v1"+path, nil)
		require.NoError(t, err)
		request.Header = http.Header{"Authorization": {"Bearer " + acme.token}, "X-Forwarded-Host": {"acme.app.example.com"}}
		response, err := client.Do(request)
		if err != nil {
			return "", err
		}
		defer func() { assert.NoError(t, response.Body.Close()) }()
		body, err := io.ReadAll(response.Body)
		return string(body), err
	}

	for host, want := range map[string]string{
		"acme.app.example.com": `"orders":[]`, "help.example.org": `"orders":[]`,
		"other.app.example.com": "not a member", "app.example.com": "X-Tenant header is required",
	} {
		body, err := get(host, "/orders")
		require.NoError(t, err, host)
		assert.Contains(t, body, want, host)
	}
	for _, host := range []string{"nobody.app.example.com", "www.app.example.com", "stranger.example.org"} {
		_, err := get(host, "/config")
		assert.ErrorContains(t, err, "tls:", host)
	}
	s.run("tenant", "host", "remove", "acme", "help.example.org")
	body, err := get("help.example.org", "/orders")
	require.NoError(t, err)
	assert.Contains(t, body, "X-Tenant header is required")
}
