// Package client works out where a request comes from.
package client

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

const (
	maxUserAgent = 255
	maxHops      = 32
)

// Client is the far end of a request. The zero value is the command line.
type Client struct {
	Addr      netip.Addr
	UserAgent string
}

// Of returns a request's client. X-Forwarded-For is read from its end, and only as long as each hop is a trusted
// proxy: anything further left is what the client chose to say.
func Of(r *http.Request, proxies []netip.Prefix) Client {
	addr := parse(r.RemoteAddr)
	trusted := func() bool {
		return slices.ContainsFunc(proxies, func(p netip.Prefix) bool { return p.Contains(addr) })
	}
	if trusted() {
		chain := strings.Join(r.Header.Values("X-Forwarded-For"), ",")
		for hops := 0; hops < maxHops && chain != "" && trusted(); hops++ {
			comma := strings.LastIndexByte(chain, ',')
			next := parse(chain[comma+1:])
			if !next.IsValid() {
				break
			}
			addr, chain = next, chain[:max(comma, 0)]
		}
	}
	agent := r.UserAgent()
	return Client{Addr: addr, UserAgent: strings.ToValidUTF8(agent[:min(len(agent), maxUserAgent)], "")}
}

func parse(text string) netip.Addr {
	text = strings.TrimSpace(text)
	withPort, err := netip.ParseAddrPort(text)
	addr := withPort.Addr()
	if err != nil {
		addr, _ = netip.ParseAddr(text) // The zero Addr stands for anything else.
	}
	return addr.Unmap().WithZone("")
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
