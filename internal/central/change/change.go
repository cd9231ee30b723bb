// Package change runs the transactions that may take access away, and returns only when no replica still honours it.
package change

import (
	"context"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/allot/allot/internal/pkg/meter"
	"github.com/allot/allot/internal/pkg/pg"
)

// MaxLease is the longest that a replica may rely on what it read about a token. A change that cannot reach Redis waits
// this long, so no setting may exceed it.
const MaxLease = 2 * time.Second

// UserStamp names the stamp that every lease of a user depends on.
func UserStamp(id int64) string { return "user:" + strconv.FormatInt(id, 10) }

// TenantStamp names the stamp that every lease in a tenant depends on.
func TenantStamp(id string) string { return "tenant:" + id }

// Runner runs changes.
type Runner struct {
	DB    *pgxpool.Pool
	Meter *meter.Meter
	// Serving says that this process is a server. One without Redis holds no leases and has no peers that do, while a
	// command without Redis cannot know what the servers have.
	Serving bool
}

// Tx is a transaction that knows whose leases it ends.
type Tx struct {
	pgx.Tx
	stamps    []string
	everybody bool
}

// RevokeUser ends the leases of a user's tokens and API keys.
func (tx *Tx) RevokeUser(id int64) { tx.stamps = append(tx.stamps, UserStamp(id)) }

// RevokeTenant ends all leases in a tenant.
func (tx *Tx) RevokeTenant(id string) { tx.stamps = append(tx.stamps, TenantStamp(id)) }

// RevokeAll ends every lease, by waiting until they have run out.
func (tx *Tx) RevokeAll() { tx.everybody = true }

// Do runs fn in a transaction, commits it, and ends the leases that fn named.
func (r *Runner) Do(ctx context.Context, fn func(*Tx) error) error {
	var tx Tx
	finished := false
	err := pg.InTx(ctx, r.DB, func(begun pgx.Tx) error {
		tx.Tx = begun
		err := fn(&tx)
		finished = err == nil
		return err
	})
	// Also after a commit that reported an error: it may have gone through.
	if finished && (tx.everybody || len(tx.stamps) > 0) && (r.Meter.Shared() || !r.Serving) {
		if tx.everybody || r.Meter.Delete(tx.stamps...) != nil {
			time.Sleep(MaxLease)
		}
	}
	return err
}
