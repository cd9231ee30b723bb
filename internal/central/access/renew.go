package access

import (
	"context"
	"slices"
	"time"

	"github.com/allot/allot/internal/pkg/meter"
)

// A session that is still in use late in its lease gets the next one ahead of time. No request waits for that, so a few
// statements a second serve all such sessions, where each would otherwise have one of its own.
const (
	renewalsEvery = 100 * time.Millisecond
	mostInOne     = 200
	// A shorter lease would end before its renewal.
	shortestRenewed = 5 * renewalsEvery
)

// renewSoon takes the stamps and the time of a request that its lease has answered. Both are from before the next read.
func (g *Gate) renewSoon(c *credential, l *lease, stamps meter.Stamps, now time.Time) {
	if c.apiKeyID != 0 || g.Lease < shortestRenewed || l.ends.Sub(now) > g.Lease*2/5 || !l.renewing.CompareAndSwap(false, true) {
		return
	}
	if g.renewals.add(&ask{credential: c, tenantID: l.grant.Tenant.ID, stamps: stamps, asked: now}) {
		time.AfterFunc(renewalsEvery, g.renew)
	}
}

// renew leaves a lease to run out if anything is amiss, or its last-used time is due. The next request then reads for itself.
func (g *Gate) renew() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	for asks := range slices.Chunk(g.renewals.take(), mostInOne) {
		g.answer(ctx, asks)
		for _, a := range asks {
			if a.grant != nil && !a.due {
				g.keep(a.credential, a.grant, a.stamps, a.asked)
			}
		}
	}
}
