// Package outbox queues mail in the transaction that causes it, and delivers it afterwards.
//
// A message waits, sealed, in central.outbox, and its row is deleted when it has been sent. River's job holds only the
// row's id, so no token stays behind in the job history.
package outbox

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/riverqueue/river"

	"github.com/allot/allot/internal/pkg/mail"
	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/pkg/seal"
)

// Purpose is what messages are sealed for.
const Purpose = "mail"

const (
	// claim is how long a sender that died keeps others from its message.
	claim       = mail.Timeout + 5*time.Second
	longestWait = time.Minute
)

var errClaimed = errors.New("another process is sending the message")

// Outbox queues and delivers mail.
type Outbox struct {
	river.WorkerDefaults[Job]

	DB      *pgxpool.Pool
	Jobs    *river.Client[pgx.Tx]
	Box     *seal.Box
	Sender  mail.Sender
	BaseURL string
	Log     *slog.Logger
	// Serving says that this process works the queue. Any other remembers what it queued, for Flush.
	Serving bool

	mu     sync.Mutex
	queued []int64
}

// Job is the River job that delivers one message.
type Job struct {
	ID int64 `json:"id"`
}

// Kind is stored with each job, and so never changes.
func (Job) Kind() string { return "mail" }

// InsertOpts keeps a message alive through about three weeks of outage, which outlasts every link.
func (Job) InsertOpts() river.InsertOpts { return river.InsertOpts{MaxAttempts: math.MaxInt16} }

// Queue has a letter sent if, and when, tx commits.
func (o *Outbox) Queue(ctx context.Context, tx pgx.Tx, to string, l Letter) error {
	message, err := l.render(to, o.BaseURL)
	if err != nil {
		return err
	}
	plain, err := json.Marshal(message)
	if err != nil {
		return err
	}
	id, err := pg.Value[int64](ctx, tx,
		"INSERT INTO central.outbox (message) VALUES ($1) RETURNING id", o.Box.Seal(Purpose, plain))
	if err != nil {
		return err
	}
	if !o.Serving {
		o.mu.Lock()
		o.queued = append(o.queued, id)
		o.mu.Unlock()
	}
	_, err = o.Jobs.InsertTx(ctx, tx, Job{ID: id}, nil)
	return err
}

// Flush delivers what this process queued, since no server may be running. What it cannot deliver stays queued.
func (o *Outbox) Flush(ctx context.Context) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	for ; len(o.queued) > 0; o.queued = o.queued[1:] {
		if err := o.deliver(ctx, o.queued[0]); err != nil && !errors.Is(err, errClaimed) {
			return err
		}
	}
	return nil
}

// Waiting returns how many messages have not been sent, and the age of the oldest.
func (o *Outbox) Waiting(ctx context.Context) (count int64, oldest time.Duration, err error) {
	err = o.DB.QueryRow(ctx, "SELECT count(*), coalesce(now() - min(created_at), '0') FROM central.outbox").Scan(&count, &oldest)
	return count, oldest, err
}

// Work runs a Job.
func (o *Outbox) Work(ctx context.Context, job *river.Job[Job]) error {
	err := o.deliver(ctx, job.Args.ID)
	if errors.Is(err, errClaimed) {
		return river.JobSnooze(2 * time.Second)
	}
	if err != nil {
		o.Log.Warn("mail not delivered yet", "message", job.Args.ID, "attempt", job.Attempt, "error", err)
	}
	return err
}

// NextRetry backs off gently, so that mail flows again soon after an outage of any length.
func (o *Outbox) NextRetry(job *river.Job[Job]) time.Time {
	return time.Now().Add(min(time.Duration(job.Attempt)*time.Second, longestWait))
}

func (o *Outbox) deliver(ctx context.Context, id int64) error {
	var sealed []byte
	err := o.DB.QueryRow(ctx, `
		WITH claimed AS (
			UPDATE central.outbox SET claimed_until = now() + $2::interval
			WHERE id = $1 AND (claimed_until IS NULL OR claimed_until < now()) RETURNING message)
		SELECT (SELECT message FROM claimed) FROM central.outbox WHERE id = $1`, id, claim).Scan(&sealed)
	if err != nil {
		return pg.IfNoRows(err, nil) // It has been sent.
	}
	if sealed == nil {
		return errClaimed
	}

	err = o.send(ctx, sealed)
	if errors.Is(err, mail.ErrRefused) {
		o.Log.Error("mail dropped", "message", id, "error", err)
		err = nil
	}
	outcome := "DELETE FROM central.outbox WHERE id = $1"
	if err != nil {
		outcome = "UPDATE central.outbox SET claimed_until = NULL WHERE id = $1"
	}
	// Even while shutting down: a message that was sent and stays queued goes out twice.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
	defer cancel()
	_, outcomeErr := o.DB.Exec(ctx, outcome, id)
	return errors.Join(err, outcomeErr)
}

func (o *Outbox) send(ctx context.Context, sealed []byte) error {
	plain, err := o.Box.Open(Purpose, sealed)
	if err != nil {
		return fmt.Errorf("open the message with ALLOT_SECRET: %w", err)
	}
	var message mail.Message
	if err := json.Unmarshal(plain, &message); err != nil {
		return err
	}
	return o.Sender.Send(ctx, message)
}
