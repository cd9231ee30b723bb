package scope

import (
	"context"
	"hash/maphash"
	"slices"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/allot/allot/internal/pkg/pg"
)

// strayAfter is how long a tenant waits for one of its own lanes before it takes any.
const strayAfter = 10 * time.Millisecond

// lanes keeps each tenant to a few of the connections. A backend pays in time and in memory for every schema that it
// meets, and an ordinary pool has every backend meet all of them.
//
// A lane is a pool of one connection, which opens, checks and renews it. A tenant's own lanes are those that follow the
// hash of its schema.
type lanes struct {
	pools []*pgxpool.Pool
	own   int

	mu      sync.Mutex
	busy    []bool
	waiting []*waiter
	waited  time.Duration
}

// waiter takes any of width lanes, from first on.
type waiter struct {
	first, width int
	got          chan int
}

func newLanes(ctx context.Context, cfg *pgxpool.Config, own int) (*lanes, error) {
	l := &lanes{own: min(own, int(cfg.MaxConns)), busy: make([]bool, cfg.MaxConns)}
	for range cfg.MaxConns {
		single := cfg.Copy()
		single.MaxConns, single.MinConns, single.MinIdleConns = 1, 0, 0
		pool, err := pgxpool.NewWithConfig(ctx, single)
		if err != nil {
			l.close()
			return nil, err
		}
		l.pools = append(l.pools, pool)
	}
	return l, nil
}

func (l *lanes) close() {
	for _, pool := range l.pools {
		pool.Close()
	}
}

// take returns a lane, which is the caller's until it is given back.
func (l *lanes) take(ctx context.Context, schema string, setAside func(schema string)) (int, error) {
	first := int(maphash.String(hashSeed, schema) % uint64(len(l.busy))) //nolint:gosec // It is below the length.
	l.mu.Lock()
	if lane, ok := l.claim(first, l.own); ok {
		l.mu.Unlock()
		return lane, nil
	}
	w := &waiter{first: first, width: l.own, got: make(chan int, 1)}
	l.waiting = append(l.waiting, w)
	l.mu.Unlock()
	defer whileWaiting(schema, setAside)()
	return l.await(ctx, w)
}

func (l *lanes) claim(first, width int) (int, bool) {
	for i := range width {
		if lane := (first + i) % len(l.busy); !l.busy[lane] {
			l.busy[lane] = true
			return lane, true
		}
	}
	return 0, false
}

func (l *lanes) await(ctx context.Context, w *waiter) (int, error) {
	start, stray := time.Now(), time.After(strayAfter)
	defer func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.waited += time.Since(start)
	}()
	for {
		select {
		case lane := <-w.got:
			return lane, nil
		case <-stray:
			l.widen(w)
		case <-ctx.Done():
			if !l.withdraw(w) {
				l.giveBack(<-w.got)
			}
			return 0, ctx.Err()
		}
	}
}

func (l *lanes) widen(w *waiter) {
	l.mu.Lock()
	defer l.mu.Unlock()
	w.width = len(l.busy)
	if at := slices.Index(l.waiting, w); at >= 0 {
		if lane, ok := l.claim(w.first, w.width); ok {
			l.handOver(lane, at)
		}
	}
}

// withdraw reports false if the waiter has been handed a lane.
func (l *lanes) withdraw(w *waiter) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	at := slices.Index(l.waiting, w)
	if at >= 0 {
		l.waiting = slices.Delete(l.waiting, at, at+1)
	}
	return at >= 0
}

// giveBack hands a lane to whoever has waited longest of those who would take it.
func (l *lanes) giveBack(lane int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	at := slices.IndexFunc(l.waiting, func(w *waiter) bool { return (lane-w.first+len(l.busy))%len(l.busy) < w.width })
	if l.busy[lane] = at >= 0; at >= 0 {
		l.handOver(lane, at)
	}
}

func (l *lanes) handOver(lane, at int) {
	l.waiting[at].got <- lane
	l.waiting = slices.Delete(l.waiting, at, at+1)
}

// Stat returns the state of the connections.
func (p *Pool) Stat() (stat pg.Stat) {
	for _, pool := range p.lanes.pools {
		stat.Add(pool)
	}
	p.lanes.mu.Lock()
	defer p.lanes.mu.Unlock()
	stat.Waited += p.lanes.waited
	return stat
}
