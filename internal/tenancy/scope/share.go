package scope

import (
	"context"
	"sync"
	"time"

	"github.com/allot/allot/pkg/fault"
)

// shareWait also ends the deadlock of handlers that each hold a transaction, and query beside it.
const shareWait = 10 * time.Second

var errBusy = &fault.Error{
	Kind:       fault.Unavailable,
	Message:    "This organization has too many queries running. Try again shortly.",
	RetryAfter: 2 * time.Second,
}

// shares keeps one tenant's slow queries from taking the whole pool. It holds an entry only for a tenant that is busy.
type shares struct {
	size     int
	mu       sync.Mutex
	byTenant map[string]*share
}

type share struct {
	schema string
	slots  chan struct{}
	users  int // holding a slot or waiting for one
}

func (s *shares) take(ctx context.Context, schema string, setAside func(schema string)) (*share, error) {
	s.mu.Lock()
	sh := s.byTenant[schema]
	if sh == nil {
		sh = &share{schema: schema, slots: make(chan struct{}, s.size)}
		s.byTenant[schema] = sh
	}
	sh.users++
	s.mu.Unlock()

	select {
	case sh.slots <- struct{}{}:
		return sh, nil
	default:
	}
	defer whileWaiting(schema, setAside)()
	select {
	case sh.slots <- struct{}{}:
		return sh, nil
	case <-ctx.Done():
		s.leave(sh)
		return nil, ctx.Err()
	case <-time.After(shareWait):
		s.leave(sh)
		return nil, errBusy
	}
}

func (s *shares) giveBack(sh *share) {
	<-sh.slots
	s.leave(sh)
}

func (s *shares) leave(sh *share) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if sh.users--; sh.users == 0 {
		delete(s.byTenant, sh.schema)
	}
}
