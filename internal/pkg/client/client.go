// Package client works out where a request comes from.
package client

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"github.com/allot/allot/internal/pkg/netname"
)

const (
	maxUserAgent = 255
	maxHops      = 32
	// separators lie between the hops of X-Forwarded-For. Some proxies leave an entry empty, or quote one.
	separators = ", \t\""
)

// Client is the far end of a request. The zero value is the command line.
type Client struct {
	Addr      netip.Addr
	UserAgent string
}

// Of returns a request's client. X-Forwarded-For is read from its end, and only as long as each hop is a trusted
// proxy: anything further left is what the client chose to say.
func Of(r *http.Request, proxies []netip.Prefix) Client {
	addr := netname.IP(r.RemoteAddr)
	trusted := func() bool { return isProxy(addr, proxies) }
	if trusted() {
		chain := strings.Join(r.Header.Values("X-Forwarded-For"), ",")
		for hops := 0; hops < maxHops && trusted(); hops++ {
			chain = strings.TrimRight(chain, separators)
			start := strings.LastIndexAny(chain, separators) + 1
			next := netname.IP(chain[start:])
			if !next.IsValid() {
				break
			}
			addr, chain = next, chain[:start]
		}
	}
	agent := r.UserAgent()
	return Client{Addr: addr, UserAgent: strings.ToValidUTF8(agent[:min(len(agent), maxUserAgent)], "")}
}

func isProxy(addr netip.Addr, proxies []netip.Prefix) bool {
	return slices.ContainsFunc(proxies, func(p netip.Prefix) bool { return p.Contains(addr) })
}

// Host returns the host that the client asked for. A trusted proxy may give it in X-Forwarded-Host, of which the last counts.
func Host(r *http.Request, proxies []netip.Prefix) string {
	chain := strings.Join(r.Header.Values("X-Forwarded-Host"), ",")
	if chain == "" || !isProxy(netname.IP(r.RemoteAddr), proxies) {
		return r.Host
	}
	return chain[strings.LastIndexByte(chain, ',')+1:]
}

// IP returns the address as text, or "" if there is none.
func (c Client) IP() string {
	if !c.Addr.IsValid() {
		return ""
	}
	return c.Addr.String()
}

// Key names the client for counting. Whoever has one IPv6 address has the whole /64 around it.
func (c Client) Key() string {
	if c.Addr.Is6() {
		return netip.PrefixFrom(c.Addr, 64).Masked().String()
	}
	return c.IP()
}
