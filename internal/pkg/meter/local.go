package meter

import (
	"time"

	"github.com/maypok86/otter/v2"
)

// localCounts stands in for Redis. It is bounded, so that a sweep of addresses cannot exhaust memory. It holds
// functions for the same reason as client does.
type localCounts struct {
	add   func(name string, n int64) Reading
	close func() bool
}

func newLocalCounts() localCounts {
	cache := otter.Must(&otter.Options[string, Reading]{
		MaximumSize:      100_000,
		ExpiryCalculator: otter.ExpiryWriting[string, Reading](Window),
	})
	return localCounts{close: cache.StopAllGoroutines, add: func(name string, n int64) Reading {
		reading, _ := cache.Compute(name, func(r Reading, _ bool) (Reading, otter.ComputeOp) {
			if now := time.Now(); !now.Before(r.Resets) {
				r = Reading{Resets: now.Add(Window)}
			}
			r.Count = max(r.Count+n, 0)
			return r, otter.WriteOp
		})
		return reading
	}}
}
