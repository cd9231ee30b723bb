// Package password hashes passwords with Argon2id, and checks them against Argon2id and imported bcrypt hashes.
package password

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"fmt"
	"regexp"
	"runtime"
	"strconv"
	"time"

	"golang.org/x/crypto/argon2"
	"golang.org/x/crypto/bcrypt"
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

// Each step doubles bcrypt's work: 15 already takes two seconds of a core for every attempt.
const maxBcryptCost = 15

const slotWait = 10 * time.Second

var (
	prefix = fmt.Sprintf("$argon2id$v=%d$m=%d,t=%d,p=%d$", argon2.Version, memoryKiB, passes, lanes)
	// decoy is checked when there is no hash, so that the answer takes as long as it would with one.
	decoy = format(make([]byte, saltSize), make([]byte, keySize))

	argonForm  = regexp.MustCompile(`^\$argon2id\$v=19\$m=(\d{1,6}),t=([1-9]),p=([1-9])\$([A-Za-z0-9+/]{11,86})\$([A-Za-z0-9+/]{22,86})$`)
	bcryptForm = regexp.MustCompile(`^\$2[aby]\$\d\d\$[./A-Za-z0-9]{53}$`)

	errBusy = &fault.Error{
		Kind: fault.Unavailable, Message: "Too many sign-ins are waiting. Try again shortly.", RetryAfter: 5 * time.Second,
	}
)

// Hasher runs a few hashes at a time and queues the rest.
type Hasher struct {
	slots chan struct{}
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

// Matches reports whether the password is the hashed one. An empty hash matches nothing, in the usual time.
func (h *Hasher) Matches(ctx context.Context, password, hash string) (bool, error) {
	var ok bool
	err := h.inSlot(ctx, func() {
		if isBcrypt(hash) {
			// The system that made the hash did not normalise.
			ok = bcrypt.CompareHashAndPassword([]byte(hash), []byte(password)) == nil
			return
		}
		stored, valid := parse(hash)
		if !valid {
			stored, _ = parse(decoy)
		}
		key := argon2.IDKey([]byte(Normalize(password)), stored.salt, stored.passes, stored.memory, stored.lanes, stored.size)
		ok = subtle.ConstantTimeCompare(key, stored.key) == 1 && valid
	})
	return ok, err
}

func (h *Hasher) inSlot(ctx context.Context, work func()) error {
	select {
	case h.slots <- struct{}{}:
		defer func() { <-h.slots }()
		work()
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(slotWait):
		return errBusy
	}
}

// Normalize returns the form that is hashed, so that a password is the same from every keyboard.
func Normalize(password string) string { return norm.NFKC.String(password) }

// Outdated reports whether a hash should be replaced when its password is next seen.
func Outdated(hash string) bool { return len(hash) < len(prefix) || hash[:len(prefix)] != prefix }

// Readable reports whether Matches can check a hash, at a cost that the server can bear.
func Readable(hash string) bool {
	_, ok := parse(hash)
	return ok || isBcrypt(hash)
}

func isBcrypt(hash string) bool {
	cost, err := bcrypt.Cost([]byte(hash))
	return err == nil && cost <= maxBcryptCost && bcryptForm.MatchString(hash)
}

func format(salt, key []byte) string {
	return prefix + base64.RawStdEncoding.EncodeToString(salt) + "$" + base64.RawStdEncoding.EncodeToString(key)
}

type argonHash struct {
	memory, passes, size uint32
	lanes                uint8
	salt, key            []byte
}

func parse(hash string) (argonHash, bool) {
	const maxMemoryKiB = 64 * 1024
	m := argonForm.FindStringSubmatch(hash)
	if m == nil {
		return argonHash{}, false
	}
	memory, _ := strconv.ParseUint(m[1], 10, 32) // The pattern admits only small numbers.
	salt, saltErr := base64.RawStdEncoding.DecodeString(m[4])
	key, keyErr := base64.RawStdEncoding.DecodeString(m[5])
	h := argonHash{
		memory: uint32(memory), passes: uint32(m[2][0] - '0'), lanes: m[3][0] - '0',
		salt: salt, key: key, size: uint32(len(key)), //nolint:gosec // At most 64.
	}
	return h, saltErr == nil && keyErr == nil && memory <= maxMemoryKiB
}
