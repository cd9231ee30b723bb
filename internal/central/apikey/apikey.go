// Package apikey holds the bearer tokens that let a program act in one tenant.
//
// A key holds those of its permissions that its creator holds at the time of each request.
package apikey

import (
	"context"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/allot/allot/internal/central/access"
	"github.com/allot/allot/internal/central/audit"
	"github.com/allot/allot/internal/central/change"
	"github.com/allot/allot/internal/central/permission"
	"github.com/allot/allot/internal/central/team"
	"github.com/allot/allot/internal/pkg/form"
	"github.com/allot/allot/internal/pkg/page"
	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/pkg/secret"
	"github.com/allot/allot/internal/pkg/utc"
	"github.com/allot/allot/pkg/fault"
)

// shown is how much of a token is kept, to tell keys apart.
const shown = len(access.KeyPrefix) + 8

// Store holds the keys.
type Store struct {
	DB   *pgxpool.Pool
	Gate *access.Gate
}

// Key is an API key without its token.
type Key struct {
	ID          int64     `json:"id"`
	Name        string    `json:"name"`
	Prefix      string    `json:"prefix"`
	Permissions []string  `json:"permissions"`
	CreatedBy   team.Ref  `json:"created_by"`
	CreatedAt   utc.Time  `json:"created_at"`
	ExpiresAt   *utc.Time `json:"expires_at"`
	LastUsedAt  *utc.Time `json:"last_used_at"`
}

const columns = `k.id, k.name, k.prefix, k.permissions,
	(SELECT json_build_object('id', id, 'name', name) FROM central.users WHERE id = k.created_by),
	k.created_at, k.expires_at, k.last_used_at`

// List returns a page of a tenant's keys, newest first.
func (s *Store) List(ctx context.Context, tenantKey int64, q page.Query) ([]Key, page.Meta, error) {
	return page.List[Key]{
		Table: "central.api_keys", As: "k", Owner: "tenant_key", OwnerKey: tenantKey, Columns: columns,
		Order: page.Order{Columns: []string{"k.id"}, Descending: true}, Key: func(k *Key) []any { return []any{&k.ID} },
	}.Read(ctx, s.DB, q)
}

// New is the input of Create.
type New struct {
	form.Decoded
	Name        string     `json:"name" validate:"required,max=255"`
	Permissions []string   `json:"permissions" validate:"required,min=1,max=1000"`
	ExpiresAt   *time.Time `json:"expires_at"`
}

// Create makes a key, and returns its token, which is stored only as a hash.
func (s *Store) Create(ctx context.Context, c access.Caller, in New) (k Key, token string, err error) {
	problems := form.Check(&in)
	s.Gate.Catalog.Check(in.Permissions, problems)
	if slices.Contains(in.Permissions, permission.APIKeysManage) {
		problems.Add("permissions", "An API key cannot manage API keys.")
	}
	if at := in.ExpiresAt; at != nil && (!at.After(time.Now()) || at.UTC().Year() > 9999) {
		problems.Add("expires_at", "The expires at field must be a date in the future.")
	}
	if err := problems.Err(); err != nil {
		return k, "", err
	}
	held := s.Gate.Catalog.OfRole(0, in.Permissions)
	token = access.KeyPrefix + secret.New()
	err = s.Gate.Change(ctx, c, append([]string{permission.APIKeysManage}, held...), func(tx *change.Tx, c access.Caller) error {
		k, err = pg.One[Key](ctx, tx, `
			INSERT INTO central.api_keys AS k (tenant_key, created_by, name, prefix, token_hash, permissions, expires_at)
			VALUES ($1, $2, $3, $4, $5, $6, $7) RETURNING `+columns,
			c.Tenant.Key, c.User.ID, in.Name, token[:shown], secret.Hash(token), held, in.ExpiresAt)
		if err != nil {
			return err
		}
		return c.Record(ctx, tx, "api_key.created", audit.On("api_key", k.ID, k.Name), audit.Details{"permissions": held})
	})
	return k, token, err
}

// Revoke ends one of the tenant's keys.
func (s *Store) Revoke(ctx context.Context, c access.Caller, id int64) error {
	return s.Gate.Change(ctx, c, []string{permission.APIKeysManage}, func(tx *change.Tx, c access.Caller) error {
		k, err := pg.One[Key](ctx, tx, "DELETE FROM central.api_keys k WHERE tenant_key = $1 AND id = $2 RETURNING "+columns, c.Tenant.Key, id)
		if err != nil {
			return pg.IfNoRows(err, fault.New(fault.NotFound, "API key not found"))
		}
		tx.RevokeUser(k.CreatedBy.ID)
		return c.Record(ctx, tx, "api_key.revoked", audit.On("api_key", k.ID, k.Name), nil)
	})
}
