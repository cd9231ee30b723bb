// Package throttle keeps, in Postgres, the counts that must hold across replicas even without Redis.
package throttle

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/pkg/secret"
	"github.com/allot/allot/pkg/fault"
)

// Allowance is how often something may happen in a window that starts with its first time.
type Allowance struct {
	Name   string
	Times  int
	Window time.Duration
}

// Take uses the allowance of a subject once. It returns a TooMany error if there was none left.
func (a Allowance) Take(ctx context.Context, tx pgx.Tx, subject string) error {
	return a.refusal(tx.QueryRow(ctx, `
		INSERT INTO central.throttles AS t VALUES ($1, 1, now() + $2::interval)
		ON CONFLICT (key) DO UPDATE SET
			count = CASE WHEN t.resets_at > now() THEN t.count + 1 ELSE 1 END,
			resets_at = CASE WHEN t.resets_at > now() THEN t.resets_at ELSE excluded.resets_at END
		RETURNING count - 1, resets_at - now()`, a.key(subject), a.Window).Scan)
}

// TakeNow is Take in a transaction of its own. A lone statement would run at the database's default isolation, where
// one that waited for another can fail and go uncounted.
func (a Allowance) TakeNow(ctx context.Context, db pg.Beginner, subject string) error {
	return pg.InTx(ctx, db, func(tx pgx.Tx) error { return a.Take(ctx, tx, subject) })
}

// Peek returns what Take would, and uses nothing.
func (a Allowance) Peek(ctx context.Context, q pg.Querier, subject string) error {
	return a.refusal(q.QueryRow(ctx,
		"SELECT count, resets_at - now() FROM central.throttles WHERE key = $1 AND resets_at > now()", a.key(subject)).Scan)
}

// Clear gives the subjects their whole allowance again.
func (a Allowance) Clear(ctx context.Context, q pg.Querier, subjects ...string) error {
	keys := make([][]byte, len(subjects))
	for i, subject := range subjects {
		keys[i] = a.key(subject)
	}
	_, err := q.Exec(ctx, "DELETE FROM central.throttles WHERE key = ANY ($1)", keys)
	return err
}

// key is a hash, so that the table holds no addresses of people who have no account.
func (a Allowance) key(subject string) []byte { return secret.Hash(a.Name + "\x00" + subject) }

func (a Allowance) refusal(scan func(...any) error) error {
	var used int
	var left time.Duration
	if err := scan(&used, &left); err != nil || used < a.Times {
		return pg.IfNoRows(err, nil)
	}
	return Exceeded(left)
}

// Exceeded returns the error of every limit.
func Exceeded(retryAfter time.Duration) error {
	return &fault.Error{Kind: fault.TooMany, Message: "Too Many Attempts.", RetryAfter: max(retryAfter, time.Second)}
}
