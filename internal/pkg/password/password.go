// Package password hashes passwords with Argon2id, and checks them against its own hashes and imported ones.
package password

import (
	"context"
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/crypto/argon2"
	"golang.org/x/text/unicode/norm"

	"github.com/allot/allot/pkg/fault"
)

// OWASP's parameters.
const (
	memoryKiB = 19 * 1024
	passes    = 2
	lanes     = 1
	saltSize  = 16
	keySize   = 32
)

const (
	// queuePerSlot is about ten seconds of hashing on a core that has nothing else to do.
	queuePerSlot = 256
	// An imported hash that needs more memory than this runs beside no other such.
	largeKiB = 64 * 1024
)

var (
	prefix = fmt.Sprintf("$argon2id$v=%d$m=%d,t=%d,p=%d$", argon2.Version, memoryKiB, passes, lanes)
	// decoy is checked when there is no hash, so that the answer takes as long as it would with one.
	decoy = format(make([]byte, saltSize), make([]byte, keySize))

	errBusy = &fault.Error{
		Kind: fault.Unavailable, Message: "Too many sign-ins are waiting. Try again shortly.", RetryAfter: 5 * time.Second,
	}
)

// Hasher runs a few hashes at a time and queues the rest. The queue is bounded by its length and not by time, so a
// slow machine serves a small burst late, and a flood is refused at once.
type Hasher struct {
	slots  chan struct{}
	queued atomic.Int64
	large  sync.Mutex
}

// NewHasher returns a Hasher that uses half of the cores, and at most four. So a burst of logins takes a bounded
// amount of memory, and leaves cores for those who are signed in.
func NewHasher() *Hasher {
	return &Hasher{slots: make(chan struct{}, min(max(runtime.GOMAXPROCS(0)/2, 1), 4))}
}

// Hash returns the password's hash in the PHC string format.
func (h *Hasher) Hash(ctx context.Context, password string) (string, error) {
	salt := make([]byte, saltSize)
	_, _ = rand.Read(salt) // It never fails.
	var key []byte
	err := h.inSlot(ctx, func() {
		key = argon2.IDKey([]byte(Normalize(password)), salt, passes, memoryKiB, lanes, keySize)
	})
	if err != nil {
		return "", err
	}
	return format(salt, key), nil
}

// Matches reports whether the password is the hashed one and, if so, whether Hash should replace the hash. An empty
// hash matches nothing, in the usual time.
//
// Another system may have hashed the password as it was typed, even with our parameters. So that form is tried too,
// whatever the hash, or the time would tell which addresses have an account.
func (h *Hasher) Matches(ctx context.Context, password, hash string) (right, outdated bool, err error) {
	s, unreadable := parse(hash)
	if unreadable != nil {
		s, _ = parse(decoy)
	}
	err = h.inSlot(ctx, func() {
		normal := Normalize(password)
		right = h.try(s, normal)
		asTyped := !right && normal != password && h.try(s, password)
		right = (right || asTyped) && unreadable == nil
		outdated = right && (asTyped || !strings.HasPrefix(hash, prefix))
	})
	return right, outdated, err
}

func (h *Hasher) try(s stored, password string) bool {
	if s.memoryKiB > largeKiB {
		h.large.Lock()
		defer h.large.Unlock()
		defer debug.FreeOSMemory() // The collector would let the heap grow to twice the size first.
	}
	return s.matches([]byte(password))
}

func (h *Hasher) inSlot(ctx context.Context, work func()) error {
	defer h.queued.Add(-1)
	if h.queued.Add(1) > int64(cap(h.slots))*queuePerSlot {
		return errBusy
	}
	select {
	case h.slots <- struct{}{}:
		defer func() { <-h.slots }()
		work()
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Normalize returns the form that is hashed, so that a password is the same from every keyboard.
func Normalize(password string) string { return norm.NFKC.String(password) }

func format(salt, key []byte) string {
	return prefix + base64.RawStdEncoding.EncodeToString(salt) + "$" + base64.RawStdEncoding.EncodeToString(key)
}
