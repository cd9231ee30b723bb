package api

import (
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/require"

	"github.com/allot/allot/internal/pkg/client"
)

func FuzzHeaders(f *testing.F) {
	for _, seed := range []string{
		"", " ACME ", "\u212a", "a\nb", "bearer  abc ", "1.2.3.4, 10.0.0.1", "[::1]:80,,", "fe80::1%eth0", "\xff", "100%", strings.Repeat("é", 200),
	} {
		f.Add(seed)
	}
	proxies := []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")}
	f.Fuzz(func(t *testing.T, text string) {
		h := http.Header{"X-Tenant": {text}, "Authorization": {text}, "X-Request-Id": {text}, "User-Agent": {text}}

		id, _ := tenantHeader(h)
		require.Regexp(t, `^[a-z0-9-]{0,63}$`, id)
		require.True(t, id == "" || strings.EqualFold(id, strings.TrimSpace(text)))
		require.Regexp(t, `^[\w.-]{1,64}$`, requestID(h))
		require.True(t, bearerToken(h) == "" || strings.EqualFold(text[:7], "bearer "))

		encoded := headerText(text)
		require.Regexp(t, `^[ -~]*$`, encoded)
		decoded, err := url.PathUnescape(encoded)
		require.NoError(t, err)
		require.Equal(t, text, decoded)

		// Whatever a client says of itself, it is who connected, or who the proxy saw.
		h.Set("X-Forwarded-For", text)
		direct := client.Of(&http.Request{RemoteAddr: "192.0.2.1:1", Header: h}, proxies)
		require.Equal(t, "192.0.2.1", direct.IP())
		require.True(t, utf8.ValidString(direct.UserAgent) && len(direct.UserAgent) <= 255)
		require.True(t, client.Of(&http.Request{RemoteAddr: "10.0.0.1:1", Header: h}, proxies).Addr.IsValid())
		h.Set("X-Forwarded-For", text+", 192.0.2.1")
		require.Equal(t, "192.0.2.1", client.Of(&http.Request{RemoteAddr: "10.0.0.1:1", Header: h}, proxies).IP())
	})
}
