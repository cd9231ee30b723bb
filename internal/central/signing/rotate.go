package signing

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/central/audit"
	"github.com/allot/allot/internal/central/change"
	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/pkg/utc"
	"github.com/allot/allot/pkg/fault"
)

// Notice is how long a new key is published before it signs. JWKS clients commonly cache for 5 to 15 minutes.
const Notice = time.Hour

// Announce publishes a new key, which signs once notice has passed. It returns the key's id and that time.
func (k *Keys) Announce(ctx context.Context, by audit.Actor, notice time.Duration) (id string, signsFrom utc.Time, err error) {
	key, err := k.generate()
	if err != nil {
		return "", signsFrom, err
	}
	err = pg.InTx(ctx, k.Changes.DB, func(tx pgx.Tx) (err error) {
		signsFrom, err = pg.Value[utc.Time](ctx, tx, `
			INSERT INTO central.signing_keys (id, public_key, private_key, signs_from, retired_at)
			VALUES ($1, $2, $3, now() + $4::interval, '9999-01-01') RETURNING signs_from`, key.id, key.public, key.sealed, notice)
		if err != nil {
			return err
		}
		return recordRotation(ctx, tx, by, key.id, audit.Details{"revoked_earlier": false, "signs_from": signsFrom})
	})
	return key.id, signsFrom, err
}

// Rotate has a new key sign from now on, and returns its id. With revoke, all earlier keys and their tokens end now.
func (k *Keys) Rotate(ctx context.Context, by audit.Actor, revoke bool) (string, error) {
	key, err := k.generate()
	if err != nil {
		return "", err
	}
	err = k.Changes.Do(ctx, func(tx *change.Tx) error {
		if err := lockRing(ctx, tx); err != nil {
			return err
		}
		if _, err := tx.Exec(ctx, retireSQL+"retired_at IS NULL OR signs_from IS NOT NULL"); err != nil {
			return err
		}
		if _, err := tx.Exec(ctx, insertSQL, key.id, key.public, key.sealed); err != nil {
			return err
		}
		if revoke {
			tx.RevokeAll()
			if _, err := tx.Exec(ctx, `
				WITH revoked AS (UPDATE central.signing_keys SET revoked_at = now() WHERE id <> $1 AND revoked_at IS NULL)
				DELETE FROM central.sessions WHERE key_id <> $1`, key.id); err != nil {
				return err
			}
		}
		return recordRotation(ctx, tx, by, key.id, audit.Details{"revoked_earlier": revoke})
	})
	if pg.Violates(err, "signing_keys_one_signs") {
		return "", fault.New(fault.Conflict, "Another rotation ran at the same moment")
	}
	return key.id, err
}

const retireSQL = "UPDATE central.signing_keys SET retired_at = now(), signs_from = NULL WHERE "

// Settle retires the keys that a newer one has taken over from. Signing does not wait for it, but their expiry does.
func (k *Keys) Settle(ctx context.Context) error {
	return pg.InTx(ctx, k.Changes.DB, func(tx pgx.Tx) error {
		if err := lockRing(ctx, tx); err != nil {
			return err
		}
		ids, err := pg.Column[string](ctx, tx, "SELECT id"+signersSQL)
		if err != nil || len(ids) < 2 {
			return err
		}
		if _, err := tx.Exec(ctx, retireSQL+"id = ANY ($1)", ids[1:]); err != nil {
			return err
		}
		_, err = tx.Exec(ctx, "UPDATE central.signing_keys SET retired_at = NULL, signs_from = NULL WHERE id = $1 AND revoked_at IS NULL", ids[0])
		return err
	})
}

// lockRing makes changes of the signing key take turns. It holds up no sign-in.
func lockRing(ctx context.Context, tx pgx.Tx) error {
	_, err := tx.Exec(ctx, "LOCK TABLE central.signing_keys IN SHARE ROW EXCLUSIVE MODE")
	return err
}

func recordRotation(ctx context.Context, tx pgx.Tx, by audit.Actor, id string, details audit.Details) error {
	return audit.Record(ctx, tx, by, audit.Event{
		Action: "signing_key.rotated", Target: audit.Target{Type: "signing_key", ID: id}, Details: details,
	})
}
