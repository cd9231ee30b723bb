package job

import (
	"sync"
	"time"

	"github.com/allot/allot/internal/central/tenant"
)

const (
	// A job takes some tens of milliseconds from the dispatcher to its start. So a tenant whose jobs are quick gets as many
	// ahead as it has lately finished, and one whose jobs are slow gets none that another replica could run sooner.
	halfLife      = 250 * time.Millisecond
	mostAhead     = 500
	mostAheadHere = 2000

	// trustedFor is how long a look at a tenant serves its jobs, and so how soon after a suspension the last one starts.
	trustedFor = time.Second
)

// seats decides which of the jobs that a replica holds run now. A tenant has at most a quarter of the workers, and at most
// that many of its jobs in the line for one, so tenants take turns.
type seats struct {
	workers   chan struct{}
	perTenant int

	// moving is held while jobs are being moved here, so that none arrives before it is expected.
	moving sync.RWMutex

	mu       sync.Mutex
	tenants  map[int64]*holding
	expected map[int64]expectation
	arrived  int
	decayed  time.Time
}

// holding is what a replica has of one tenant's.
type holding struct {
	seats chan struct{}
	// jobs are expected, waiting or running.
	jobs int
	// finished is halved every halfLife.
	finished int
	// tenant was found usable at checked.
	tenant  tenant.Tenant
	checked time.Time
}

type expectation struct {
	tenant int64
	since  time.Time
}

func newSeats(workers int) *seats {
	return &seats{
		workers: make(chan struct{}, workers), perTenant: max(workers/4, 1),
		tenants: map[int64]*holding{}, expected: map[int64]expectation{},
	}
}

func (s *seats) of(key int64) *holding {
	if s.tenants[key] == nil {
		s.tenants[key] = &holding{seats: make(chan struct{}, s.perTenant)}
	}
	return s.tenants[key]
}

// room returns from how many tenants to take jobs, and how many from each that has been here lately. Any other gets
// perTenant.
func (s *seats) room() (tenants int, allowances map[int64]int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if time.Since(s.decayed) > halfLife {
		s.decay()
	}
	tenants, allowances = 2*cap(s.workers), make(map[int64]int, len(s.tenants))
	crowded := len(s.expected)+s.arrived > mostAheadHere
	for key, h := range s.tenants {
		ahead := min(h.finished, mostAhead)
		if crowded {
			ahead = 0
		}
		tenants += min(ahead, 1) - min(h.jobs, s.perTenant)
		allowances[key] = max(s.perTenant+ahead-h.jobs, 0)
	}
	return min(tenants, mostAhead), allowances
}

// decay also gives up on jobs that never came, having been cancelled or purged on the way.
func (s *seats) decay() {
	s.decayed = time.Now()
	for id, e := range s.expected {
		if time.Since(e.since) > beat {
			delete(s.expected, id)
			s.tenants[e.tenant].jobs--
		}
	}
	for key, h := range s.tenants {
		if h.finished /= 2; h.jobs+h.finished == 0 {
			delete(s.tenants, key)
		}
	}
}

func (s *seats) expect(ids, tenants []int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for i, id := range ids {
		if _, again := s.expected[id]; !again {
			s.expected[id] = expectation{tenants[i], time.Now()}
			s.of(tenants[i]).jobs++
		}
	}
}

func (s *seats) trust(usable []tenant.Tenant, checked time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, t := range usable {
		h := s.of(t.Key)
		h.tenant, h.checked = t, checked
	}
}

// trusted returns a tenant that was usable a moment ago.
func (s *seats) trusted(key int64) (tenant.Tenant, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if h := s.tenants[key]; h != nil && time.Since(h.checked) < trustedFor {
		return h.tenant, true
	}
	return tenant.Tenant{}, false
}

// take waits for a job's turn, unless stop is closed first. leave must be called either way.
func (s *seats) take(id, key int64, stop <-chan struct{}) (seated bool, leave func()) {
	h := s.arrive(id, key)
	var taken []chan struct{}
	leave = func() {
		for _, seat := range taken {
			<-seat
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		h.jobs, h.finished = h.jobs-1, h.finished+1
		s.arrived--
	}
	for _, seat := range []chan struct{}{h.seats, s.workers} {
		select {
		case seat <- struct{}{}:
			taken = append(taken, seat)
		case <-stop:
			return false, leave
		}
	}
	select {
	case <-stop:
		return false, leave
	default:
		return true, leave
	}
}

func (s *seats) arrive(id, key int64) *holding {
	s.moving.RLock()
	defer s.moving.RUnlock()
	s.mu.Lock()
	defer s.mu.Unlock()
	h := s.of(key)
	if _, expected := s.expected[id]; !expected {
		h.jobs++
	}
	delete(s.expected, id)
	s.arrived++
	return h
}

func (s *seats) idle() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.tenants) == 0
}
