package client_test

import (
	"net/http"
	"net/netip"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/allot/allot/internal/pkg/client"
)

func TestAForwardedAddressIsReadHoweverItIsSpelled(t *testing.T) {
	t.Parallel()
	proxies := []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8"), netip.MustParsePrefix("fe80::/10")}
	for want, headers := range map[string][]string{
		"2001:db8::5": {
			"2001:db8::5", "[2001:db8::5]", "[2001:DB8:0::5]:443", `"[2001:db8::5]:443"`, "2001:db8::5%eth0", "[2001:db8::5%25eth0]",
			"2001:db8::5:54321", "2001:db8:0:0:0:0:0:5:443", "[2001:db8::5], [fe80::2%eth0]",
		},
		"192.0.2.1": {
			"192.0.2.1:80", "[192.0.2.1]", "::ffff:192.0.2.1", "[::FFFF:c000:201]", "::ffff:192.0.2.1:5678", "\t192.0.2.1 ,10.0.0.2",
			"192.0.2.1,", "192.0.2.1, , 10.0.0.2:80", "198.51.100.9\n192.0.2.1\n\n[::ffff:10.0.0.2]", "198.51.100.9 192.0.2.1",
		},
		"10.0.0.1": {"", "unknown", "192.0.2.1, unknown", "192.0.2.01", "192.0.2.1:http", "[192.0.2.1"},
	} {
		for _, header := range headers {
			r := &http.Request{RemoteAddr: "[::ffff:10.0.0.1]:1", Header: http.Header{"X-Forwarded-For": strings.Split(header, "\n")}}
			assert.Equal(t, want, client.Of(r, proxies).IP(), "%q", header)
		}
	}
}
