// Package signing keeps the RSA keys that all replicas share, and signs and verifies tokens with them.
package signing

import (
	"context"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/allot/allot/internal/central/change"
	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/pkg/seal"
	"github.com/allot/allot/internal/pkg/utc"
)

// Purpose is what private keys are sealed for.
const Purpose = "signing key"

const (
	keyBits = 2048
	idSize  = 16
)

var errWrongSecret = errors.New("ALLOT_SECRET is not the one that this database's keys were sealed with. " +
	"To change it, put the old one in ALLOT_PREVIOUS_SECRET and run `allot keys reseal`")

// Keys is the installation's key ring.
type Keys struct {
	Changes *change.Runner
	Box     *seal.Box
	Issuer  string
	TTL     time.Duration

	// Parsed keys by id. Whether a key still counts is never cached: its sessions say so.
	private, public sync.Map
}

// Key describes a key.
type Key struct {
	ID string `json:"id"`
	// Status is pending (published), signing, verifying (retired, with tokens that may still be valid), expired or revoked.
	Status    string    `json:"status"`
	Sessions  int64     `json:"sessions"`
	CreatedAt utc.Time  `json:"created_at"`
	RetiredAt *utc.Time `json:"retired_at"`
	// SignsFrom is set while the key is pending.
	SignsFrom *utc.Time `json:"signs_from"`
}

// statusSQL needs the tokens' lifetime as $1. It also asks the sessions, since that setting may have been longer.
const statusSQL = `CASE
	WHEN revoked_at IS NOT NULL THEN 'revoked'
	WHEN signs_from IS NOT NULL THEN 'pending'
	WHEN retired_at IS NULL THEN 'signing'
	WHEN retired_at > now() - $1::interval
		OR EXISTS (SELECT FROM central.sessions WHERE key_id = k.id AND expires_at > now()) THEN 'verifying'
	ELSE 'expired' END`

// signersSQL finds the key that signs, and after it any that it has taken over from and that Settle has yet to retire.
const signersSQL = ` FROM central.signing_keys
	WHERE revoked_at IS NULL AND (retired_at IS NULL OR signs_from <= now()) ORDER BY created_at DESC`

// Ensure makes the first key if there is none, and checks that the secret opens the one that signs.
func (k *Keys) Ensure(ctx context.Context) error {
	_, _, err := k.current(ctx, k.Changes.DB)
	if !pg.NoRows(err) {
		return err
	}
	key, err := k.generate()
	if err != nil {
		return err
	}
	if _, err := k.Changes.DB.Exec(ctx, insertSQL+" ON CONFLICT DO NOTHING", key.id, key.public, key.sealed); err != nil {
		return err
	}
	_, _, err = k.current(ctx, k.Changes.DB)
	return err
}

const insertSQL = "INSERT INTO central.signing_keys (id, public_key, private_key) VALUES ($1, $2, $3)"

type storedKey struct {
	id             string
	public, sealed []byte
}

func (k *Keys) generate() (storedKey, error) {
	key, err := rsa.GenerateKey(rand.Reader, keyBits)
	if err != nil {
		return storedKey{}, err
	}
	return storedKey{
		id:     strings.ToLower(rand.Text()[:idSize]),
		public: x509.MarshalPKCS1PublicKey(&key.PublicKey),
		sealed: k.Box.Seal(Purpose, x509.MarshalPKCS1PrivateKey(key)),
	}, nil
}

// current returns the key that signs, and keeps it from being retired until q's transaction ends.
func (k *Keys) current(ctx context.Context, q pg.Querier) (string, *rsa.PrivateKey, error) {
	const query = "SELECT id, private_key" + signersSQL + " LIMIT 1 FOR SHARE"
	var id string
	var sealed []byte
	err := q.QueryRow(ctx, query).Scan(&id, &sealed)
	if pg.NoRows(err) { // We waited for a rotation, whose new key only the next statement sees.
		err = q.QueryRow(ctx, query).Scan(&id, &sealed)
	}
	if err != nil {
		return "", nil, err
	}
	if key, ok := k.private.Load(id); ok {
		return id, key.(*rsa.PrivateKey), nil
	}
	der, err := k.Box.Open(Purpose, sealed)
	if err != nil {
		return "", nil, errWrongSecret
	}
	key, err := x509.ParsePKCS1PrivateKey(der)
	if err != nil {
		return "", nil, fmt.Errorf("signing key %s: %w", id, err)
	}
	k.private.Store(id, key)
	return id, key, nil
}

// List returns all keys, newest first.
func (k *Keys) List(ctx context.Context) ([]Key, error) {
	if err := k.Settle(ctx); err != nil {
		return nil, err
	}
	return pg.All[Key](ctx, k.Changes.DB, "SELECT id, "+statusSQL+`,
		(SELECT count(*) FROM central.sessions WHERE key_id = k.id AND expires_at > now()), created_at,
		CASE WHEN signs_from IS NULL THEN retired_at END, signs_from
		FROM central.signing_keys k ORDER BY created_at DESC`, k.TTL)
}
