package outbox

import (
	"context"
	"time"

	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/pkg/utc"
)

// Unsent describes a message that has not been sent. It holds neither its text nor its link.
type Unsent struct {
	ID int64 `json:"id"`
	// Status is waiting or failed.
	Status    string    `json:"status"`
	To        string    `json:"to"`
	Subject   string    `json:"subject"`
	Tries     int       `json:"tries"`
	Reason    string    `json:"reason"`
	CreatedAt utc.Time  `json:"created_at"`
	FailedAt  *utc.Time `json:"failed_at"`
}

// List returns the newest messages that have failed and, unless onlyFailed, those that wait.
func (o *Outbox) List(ctx context.Context, onlyFailed bool, limit uint) ([]Unsent, error) {
	rows, err := pg.All[struct {
		Unsent
		Sealed []byte
	}](ctx, o.DB, `
		(SELECT id, 'failed', recipient, subject, tries, reason, created_at, failed_at, NULL::bytea FROM central.failed_mail
			ORDER BY id DESC LIMIT $2) UNION ALL
		(SELECT id, 'waiting', '', '', tries, reason, created_at, NULL, message FROM central.outbox WHERE NOT $1
			ORDER BY id DESC LIMIT $2)
		ORDER BY id DESC LIMIT $2`, onlyFailed, limit)
	list := make([]Unsent, len(rows))
	for i, r := range rows {
		if message, err := o.open(r.Sealed); err == nil {
			r.To, r.Subject = message.To, message.Subject
		}
		list[i] = r.Unsent
	}
	return list, err
}

// Waiting returns how many messages are queued, and the age of the oldest.
func (o *Outbox) Waiting(ctx context.Context) (count int64, oldest time.Duration, err error) {
	err = o.DB.QueryRow(ctx, "SELECT count(*), coalesce(now() - min(created_at), '0') FROM central.outbox").Scan(&count, &oldest)
	return count, oldest, err
}

// Failed returns how many messages were given up in the last day.
func (o *Outbox) Failed(ctx context.Context) (int64, error) {
	return pg.Value[int64](ctx, o.DB, "SELECT count(*) FROM central.failed_mail WHERE failed_at > now() - interval '1 day'")
}
