package outbox

import (
	"context"
	"math"
	"sync"
	"time"

	"github.com/riverqueue/river"

	"github.com/allot/allot/internal/pkg/pg"
)

// senders is how many deliveries a server has under way at most. Only a slow relay brings it near that.
const senders = 48

// Job is the River job that sees to one message. It ends only when the message has left the outbox.
type Job struct {
	ID int64 `json:"id"`
}

// Kind is stored with each job, and so never changes.
func (Job) Kind() string { return "mail" }

// InsertOpts leaves it to the message's expiry to end the tries.
func (Job) InsertOpts() river.InsertOpts { return river.InsertOpts{MaxAttempts: math.MaxInt16} }

type errand struct {
	id   int64
	done chan struct{}
}

// Start runs the senders that Work needs, in running, until ctx ends.
func (o *Outbox) Start(ctx context.Context, running *sync.WaitGroup) {
	o.errands = make(chan errand)
	for range senders {
		running.Go(func() {
			for {
				select {
				case <-ctx.Done():
					return
				case e := <-o.errands:
					if err := o.deliver(ctx, e.id); err != nil {
						o.Log.Warn("mail not delivered yet", "message", e.id, "error", err)
					}
					close(e.done)
				}
			}
		})
	}
}

// Work hands a message to a sender, and comes back when the message is next due. It does not sit out a slow delivery:
// that would hold up other jobs, and River could not tell it from one whose server was killed.
func (o *Outbox) Work(ctx context.Context, job *river.Job[Job]) error {
	const patience = time.Second
	e, impatient := errand{job.Args.ID, make(chan struct{})}, time.After(patience)
	select {
	case o.errands <- e:
		select {
		case <-e.done:
		case <-impatient:
		}
	case <-impatient:
	}
	wait, err := pg.Value[time.Duration](ctx, o.DB, "SELECT coalesce(claimed_until - now(), '0') FROM central.outbox WHERE id = $1", e.id)
	if err != nil {
		return pg.IfNoRows(err, nil)
	}
	return river.JobSnooze(max(wait, patience))
}

// NextRetry is for a job that could not reach Postgres, or whose server was killed.
func (o *Outbox) NextRetry(job *river.Job[Job]) time.Time {
	return time.Now().Add(min(time.Duration(job.Attempt)*time.Second, time.Minute))
}
