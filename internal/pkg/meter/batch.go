package meter

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"strconv"
	"time"
)

const largestBatch = 128

// KEYS are, for each request, its count and then its stamps. ARGV[1] is the value for a stamp that is missing, and the
// others say how many stamps each request has. The reply has three values for each: count, time left, stamps.
var countScript = fmt.Sprintf(`
local reply, key = {}, 1
for request = 2, #ARGV do
	local count = redis.call('INCR', KEYS[key])
	local left = redis.call('PTTL', KEYS[key])
	if left < 0 then
		left = %[1]d
		redis.call('PEXPIRE', KEYS[key], left)
	end
	local stamps, last = '', key + ARGV[request]
	for i = key + 1, last do
		local stamp = redis.call('GET', KEYS[i])
		if not stamp then
			stamp = ARGV[1]
			redis.call('SET', KEYS[i], stamp, 'PX', %[1]d)
		end
		stamps = stamps .. stamp .. ' '
	end
	key = last + 1
	local n = #reply
	reply[n + 1], reply[n + 2], reply[n + 3] = count, left, stamps
end
return reply`, Window.Milliseconds())

// tally is one request on its way to Redis.
type tally struct {
	name   string
	stamps []string

	reading Reading
	err     error
	// wake gets false when the request has its reading, and true when it is its turn to send.
	wake chan bool
}

// countTogether makes one call at a time. The requests that arrive during a call share the next, which the first of
// them sends. So a lone request waits for nothing, and none gets a reading that was taken before it began.
func (m *Meter) countTogether(name string, stamps []string) (Reading, error) {
	t := &tally{name: name, stamps: stamps, wake: make(chan bool, 1)}
	m.mu.Lock()
	m.waiting = append(m.waiting, t)
	first := !m.sending
	m.sending = true
	m.mu.Unlock()
	if first || <-t.wake {
		m.sendWaiting()
	}
	return t.reading, t.err
}

func (m *Meter) sendWaiting() {
	runtime.Gosched() // Requests that are ready to run can still join.
	m.mu.Lock()
	n := min(len(m.waiting), largestBatch)
	batch := m.waiting[:n:n]
	m.waiting = m.waiting[n:]
	m.mu.Unlock()

	err := ErrNoRedis // An earlier call may have failed while these waited.
	if m.Up() {
		if err = m.send(batch); err != nil {
			m.markDown(err)
		}
	}
	for _, t := range batch {
		t.err = err
		t.wake <- false
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.sending = len(m.waiting) > 0; m.sending {
		m.waiting[0].wake <- true
	}
}

func (m *Meter) send(batch []*tally) error {
	keys, args := make([]string, 0, 3*len(batch)), make([]any, 1, 1+len(batch))
	args[0] = strconv.FormatUint(rand.Uint64(), 36) //nolint:gosec // It must differ from the last one, not be secret.
	for _, t := range batch {
		keys, args = m.stampKeys(append(keys, m.countKey(t.name)), t.stamps), append(args, len(t.stamps))
	}
	epoch := m.epoch.Load()
	reply, err := m.redis.count(keys, args)
	if err != nil {
		return err
	}
	if len(reply) != 3*len(batch) {
		return fmt.Errorf("%d values came back for %d requests", len(reply), len(batch))
	}
	now, sameRedis := time.Now(), m.epoch.Load() == epoch
	for i, t := range batch {
		t.reading.Count, _ = reply[3*i].(int64)
		left, _ := reply[3*i+1].(int64)
		t.reading.Resets = now.Add(time.Duration(left) * time.Millisecond)
		if values, _ := reply[3*i+2].(string); sameRedis {
			t.reading.Stamps = Stamps{values: values, epoch: epoch}
		}
	}
	return nil
}
