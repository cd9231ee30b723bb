package meter

import (
	"time"

	"github.com/maypok86/otter/v2"
)

// localCounts stands in for Redis. It is bounded, so that a sweep of addresses cannot exhaust memory.
type localCounts struct {
	cache *otter.Cache[string, Reading]
}

func newLocalCounts() *localCounts {
	return &localCounts{otter.Must(&otter.Options[string, Reading]{
		MaximumSize:      100_000,
		ExpiryCalculator: otter.ExpiryWriting[string, Reading](Window),
	})}
}

func (l *localCounts) add(name string, n int64) Reading {
	reading, _ := l.cache.Compute(name, func(r Reading, _ bool) (Reading, otter.ComputeOp) {
		if now := time.Now(); !now.Before(r.Resets) {
			r = Reading{Resets: now.Add(Window)}
		}
		r.Count = max(r.Count+n, 0)
		return r, otter.WriteOp
	})
	return reading
}
