package outbox

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/allot/allot/internal/pkg/mail"
	"github.com/allot/allot/internal/pkg/pg"
)

const (
	// claim is how long a sender that died keeps others from its message. A live one renews it for as long as it takes.
	claim   = 20 * time.Second
	renewal = claim / 5

	// expirySQL gives three weeks to a message that has no expiry of its own.
	expirySQL = "coalesce(expires_at, created_at + interval '21 days')"
)

// refusalWaits lie between the tries of a refused message, in case the refusal was a mistake.
var refusalWaits = []time.Duration{time.Minute, 10 * time.Minute, time.Hour}

// row is a claimed message.
type row struct {
	ID              int64
	Sealed          []byte
	Tries, Refusals int
	Reason          string
	Expired         bool
}

// deliver tries a message once, unless it is gone, claimed or not due. It returns an error if the message stays queued
// for a reason that would hold for the next one too.
func (o *Outbox) deliver(ctx context.Context, id int64) error {
	r, err := pg.One[row](ctx, o.DB, `
		UPDATE central.outbox SET claimed_until = now() + $2::interval
		WHERE id = $1 AND (claimed_until IS NULL OR claimed_until <= now())
		RETURNING id, message, tries, refusals, reason, `+expirySQL+` <= now()`, id, claim)
	if err != nil {
		return pg.IfNoRows(err, nil)
	}
	message, err := o.open(r.Sealed)
	if r.Expired {
		if r.Reason != "" {
			r.Reason = "; the last try: " + r.Reason
		}
		r.Reason = "it expired before it could be sent" + r.Reason
		return o.giveUp(ctx, r, message)
	}
	if err == nil {
		err = o.send(ctx, id, message)
	}
	if err == nil {
		return o.record(ctx, "DELETE FROM central.outbox WHERE id = $1", id)
	}

	r.Tries, r.Reason = r.Tries+1, mail.Reason(err)
	// Gently, so that mail flows again soon after an outage of any length.
	wait := min(time.Duration(r.Tries)*time.Second, time.Minute)
	switch fault := mail.FaultOf(err); {
	case fault == mail.SetUp: // Slowly, since relays lock out a client that keeps failing.
		wait = min(time.Duration(r.Tries)*30*time.Second, 5*time.Minute)
	case fault == mail.Refused && r.Refusals < len(refusalWaits):
		o.Log.Warn("mail refused", "message", id, "try", r.Tries, "error", r.Reason)
		wait, r.Refusals, err = refusalWaits[r.Refusals], r.Refusals+1, nil
	case fault != mail.Outage:
		return o.giveUp(ctx, r, message)
	}
	return errors.Join(err, o.record(ctx, `
		UPDATE central.outbox SET claimed_until = least(now() + $2::interval, `+expirySQL+`), tries = $3, refusals = $4, reason = $5
		WHERE id = $1`, id, wait, r.Tries, r.Refusals, r.Reason))
}

func (o *Outbox) open(sealed []byte) (message mail.Message, err error) {
	plain, err := o.Box.Open(Purpose, sealed)
	if err != nil {
		return message, fmt.Errorf("open the message with ALLOT_SECRET: %w", err)
	}
	err = json.Unmarshal(plain, &message)
	return message, err
}

// send keeps the claim alive for as long as the relay takes.
func (o *Outbox) send(ctx context.Context, id int64, message mail.Message) (err error) {
	sending, stop := context.WithCancel(context.WithoutCancel(ctx))
	var renewer sync.WaitGroup
	renewer.Go(func() {
		for pause(sending, renewal) {
			// Never cancelled by stop, or it could reach the row after the outcome does. If it fails, the next one may not.
			_ = o.exec(ctx, "UPDATE central.outbox SET claimed_until = now() + $2::interval WHERE id = $1", id, claim)
		}
	})
	defer func() {
		stop()
		renewer.Wait()
		if cause := recover(); cause != nil { // No relay's answer may end the server.
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	return o.Sender.Send(ctx, message)
}

func (o *Outbox) giveUp(ctx context.Context, r row, message mail.Message) error {
	o.Log.Error("mail given up", "message", r.ID, "error", r.Reason)
	return o.record(ctx, `
		WITH gone AS (DELETE FROM central.outbox WHERE id = $1 RETURNING id, created_at)
		INSERT INTO central.failed_mail (id, created_at, recipient, subject, tries, reason)
		SELECT id, created_at, $2, $3, $4, $5 FROM gone ON CONFLICT DO NOTHING`, r.ID, message.To, message.Subject, r.Tries, r.Reason)
}

// record stores an outcome, and sits out a restart of Postgres: a message that was sent and stays queued goes out twice.
func (o *Outbox) record(ctx context.Context, sql string, args ...any) error {
	ctx, cancel := context.WithTimeout(ctx, claim)
	defer cancel()
	for {
		if err := o.exec(ctx, sql, args...); err == nil || !pause(ctx, time.Second) {
			return err
		}
	}
}

// exec runs a statement even while the process is stopping.
func (o *Outbox) exec(ctx context.Context, sql string, args ...any) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
	defer cancel()
	_, err := o.DB.Exec(ctx, sql, args...)
	return err
}

// pause reports whether ctx outlasted it.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
