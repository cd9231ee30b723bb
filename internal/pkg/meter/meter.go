// Package meter counts requests and keeps stamps, in one Redis call for each request at most.
//
// A stamp is a random value under a name. Whoever caches something reads its stamps first, and trusts the cache only
// while they are the same; whoever changes that thing deletes a stamp. Losing Redis's data loses stamps, which errs on
// the safe side. Without Redis, or while it is down, counts are kept in memory and there are no stamps.
package meter

import (
	"cmp"
	"errors"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// Window is how long a count lasts, from its first request.
const Window = time.Minute

const probeInterval = 250 * time.Millisecond

// ErrNoRedis means that stamps could not be deleted, because Redis is down or there is none.
var ErrNoRedis = errors.New("no Redis to carry the change")

const refundScript = `if redis.call('EXISTS', KEYS[1]) == 1 then redis.call('DECR', KEYS[1]) end return 0`

// Reading is the outcome of counting one request.
type Reading struct {
	Count  int64
	Resets time.Time
	Stamps Stamps
}

// Stamps are the values of some stamps at one moment. The zero value means that they could not be read.
type Stamps struct {
	values string
	epoch  uint64
}

// Same reports whether both were read, and no stamp was deleted in between.
func (s Stamps) Same(other Stamps) bool { return s.values != "" && s == other }

// Known reports whether the stamps were read.
func (s Stamps) Known() bool { return s.values != "" }

// Meter is safe for concurrent use.
type Meter struct {
	redis  *client // nil without Redis
	prefix string
	local  localCounts
	log    *slog.Logger

	// epoch counts connections. A Redis that restarted from a snapshot, or a replica that took over, may hold a stamp
	// that had been deleted. Both are reached over a new connection, so each new one voids all earlier readings.
	epoch  atomic.Uint64
	down   atomic.Bool
	closed chan struct{}

	mu      sync.Mutex
	waiting []*tally
	sending bool
}

// Open returns a Meter whose keys start with prefix. An empty URL means no Redis. A Redis that refuses us is an error;
// one that does not answer is not, since the Meter works without it.
func Open(url, prefix string, log *slog.Logger) (*Meter, error) {
	m := &Meter{prefix: prefix, local: newLocalCounts(), log: log, closed: make(chan struct{})}
	if url == "" {
		return m, nil
	}
	var err error
	if m.redis, err = newClient(url, func() { m.epoch.Add(1) }); err != nil {
		return nil, err
	}
	err = m.probe()
	if refused := refusal(err, strings.Contains(url, "-sentinel://")); refused != nil {
		return nil, errors.Join(refused, m.Close())
	}
	if err != nil {
		m.markDown(err)
	}
	return m, nil
}

// probe makes each kind of call that requests make. A replica, a full server, a cluster and a user without scripting
// would all answer a PING.
func (m *Meter) probe() error {
	stamps := []string{"probe", "second probe"}
	if err := m.send([]*tally{{name: "probe", stamps: stamps}}); err != nil {
		return err
	}
	if err := m.redis.refund(m.countKey("probe")); err != nil {
		return err
	}
	return m.redis.delete(m.stampKeys(nil, stamps))
}

// Close ends the connections.
func (m *Meter) Close() error {
	close(m.closed)
	m.local.close()
	if m.redis == nil {
		return nil
	}
	return m.redis.close()
}

// Shared reports whether there is a Redis, up or not.
func (m *Meter) Shared() bool { return m.redis != nil }

// Up reports whether Redis is in use at the moment.
func (m *Meter) Up() bool { return m.redis != nil && !m.down.Load() }

// Count counts one request under a name, and reads the named stamps.
func (m *Meter) Count(name string, stamps ...string) Reading {
	if m.Up() {
		if reading, err := m.countTogether(name, stamps); err == nil {
			return reading
		}
	}
	return m.local.add(name, 1)
}

func (m *Meter) countKey(name string) string { return m.prefix + "count:" + name }

func (m *Meter) stampKeys(keys, stamps []string) []string {
	for _, stamp := range stamps {
		keys = append(keys, m.prefix+"stamp:"+stamp)
	}
	return keys
}

// Refund takes back a request that was counted under the wrong name.
func (m *Meter) Refund(name string) {
	if !m.Up() {
		m.local.add(name, -1)
	} else if err := m.redis.refund(m.countKey(name)); err != nil {
		m.markDown(err)
	}
}

// Delete deletes stamps. If it returns nil, no reading from before is the Same as one from after.
func (m *Meter) Delete(stamps ...string) error {
	if !m.Up() {
		return ErrNoRedis
	}
	if err := m.redis.delete(m.stampKeys(nil, stamps)); err != nil {
		m.markDown(err)
		return ErrNoRedis
	}
	return nil
}

// markDown keeps requests away from Redis, and from its timeouts, until a probe gets through.
func (m *Meter) markDown(cause error) {
	if !m.down.CompareAndSwap(false, true) {
		return
	}
	cause = cmp.Or(refusal(cause, false), cause)
	m.log.Warn("Redis is down: reading Postgres for every request, and limiting rates on this replica alone", "error", cause)
	go func() {
		for {
			select {
			case <-m.closed:
				return
			case <-time.After(probeInterval):
			}
			if m.probe() == nil {
				m.epoch.Add(1)
				m.down.Store(false)
				m.log.Info("Redis is back")
				return
			}
		}
	}()
}
