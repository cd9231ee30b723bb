package archive

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/central/permission"
	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/pkg/secret"
)

// team writes a new tenant's central rows, and remembers what their ids have become.
type team struct {
	*importer

	tx  pgx.Tx
	key int64
	// joined holds the members by their ids in the archive.
	joined                      map[int64]*person
	roles, invitations, apiKeys map[int64]int64
	// sentByKey holds, for the new id of an invitation that an API key sent, the key's id in the archive.
	sentByKey map[int64]int64
}

func (im *importer) writeTeam(ctx context.Context, tx pgx.Tx, key int64) error {
	t := &team{
		importer: im, tx: tx, key: key, joined: map[int64]*person{},
		roles: map[int64]int64{}, invitations: map[int64]int64{}, apiKeys: map[int64]int64{}, sentByKey: map[int64]int64{},
	}
	for id := permission.Owner; id <= permission.Viewer; id++ {
		t.roles[id] = id
	}
	for _, step := range []func(context.Context) error{t.addRoles, t.addMembers, t.addInvitations, t.addAPIKeys, t.linkSenders, t.addEvents} {
		if err := step(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (t *team) addRoles(ctx context.Context) error {
	return readRecords(t.in, rolesSection, func(r role) (err error) {
		if t.roles[r.ID] != 0 {
			return damaged("role %d is listed twice, or is a system role", r.ID)
		}
		t.roles[r.ID], err = pg.Value[int64](ctx, t.tx, `
			INSERT INTO central.roles (tenant_key, name, description, permissions) VALUES ($1, $2, $3, $4) RETURNING id`,
			t.key, r.Name, r.Description, r.Permissions)
		t.report.Roles++
		return err
	})
}

func (t *team) addMembers(ctx context.Context) error {
	var rows [][]any
	for _, m := range t.people.members {
		// A role's id is never taken as it stands: here it could be another tenant's.
		if t.roles[m.RoleID] == 0 {
			return damaged("member %d has role %d, which it does not hold", m.ID, m.RoleID)
		}
		if m.displaced {
			continue
		}
		status := m.Status
		if m.held {
			status = "suspended"
		}
		t.joined[m.ID] = m
		rows = append(rows, []any{t.key, t.people.ids[m.ID], t.roles[m.RoleID], status, m.JoinedAt})
	}
	t.report.Members = len(rows)
	return insertRows(ctx, t.tx, "members", rows, "tenant_key", "user_id", "role_id", "status", "joined_at")
}

// addInvitations keeps a link working if it may. Otherwise the invitation comes in expired, ready to be sent again.
func (t *team) addInvitations(ctx context.Context) error {
	var ended []string
	err := readRecords(t.in, invitationsSection, func(i invitation) error {
		if t.roles[i.RoleID] <= permission.Owner {
			return damaged("invitation %d is to role %d, which it cannot be", i.ID, i.RoleID)
		}
		sender := t.joined[i.InvitedBy]
		if sender == nil {
			return nil // As when a member is removed.
		}
		insert := func(hash []byte, expires time.Time) (int64, error) {
			return pg.Value[int64](ctx, t.tx, `
				INSERT INTO central.invitations (tenant_key, email, role_id, invited_by, token_hash, created_at, expires_at)
				VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT (token_hash) DO NOTHING RETURNING id`,
				t.key, i.Email, t.roles[i.RoleID], t.people.ids[i.InvitedBy], hash, i.CreatedAt, expires)
		}
		id, err := int64(0), pgx.ErrNoRows
		if t.keepsTokens && !sender.held {
			id, err = insert(i.TokenHash, i.ExpiresAt)
		}
		if pg.NoRows(err) {
			ended = append(ended, i.Email)
			id, err = insert(secret.Hash(secret.New()), time.Now().Add(-time.Minute))
		}
		t.invitations[i.ID] = id
		if i.APIKeyID != nil {
			t.sentByKey[id] = *i.APIKeyID
		}
		t.report.Invitations++
		return err
	})
	if len(ended) > 0 {
		t.warn("These invitations are listed as expired, and their links do not lead to %s. Resend them from there: %s.",
			t.report.ID, some(ended))
	}
	return err
}

func (t *team) addAPIKeys(ctx context.Context) error {
	var left []string
	err := readRecords(t.in, apiKeysSection, func(k apiKey) error {
		id, err := int64(0), pgx.ErrNoRows
		if creator := t.joined[k.CreatedBy]; t.keepsTokens && creator != nil && !creator.held {
			id, err = pg.Value[int64](ctx, t.tx, `
				INSERT INTO central.api_keys
					(tenant_key, created_by, name, prefix, token_hash, permissions, created_at, expires_at, last_used_at)
				VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9) ON CONFLICT (token_hash) DO NOTHING RETURNING id`,
				t.key, t.people.ids[k.CreatedBy], k.Name, k.Prefix, k.TokenHash, k.Permissions, k.CreatedAt, k.ExpiresAt, k.LastUsedAt)
		}
		if pg.NoRows(err) {
			left = append(left, fmt.Sprintf("%q", k.Name))
			return nil
		}
		t.apiKeys[k.ID] = id
		t.report.APIKeys++
		return err
	})
	if len(left) > 0 {
		t.warn("These API keys were left out, and do not open %s: %s.", t.report.ID, some(left))
	}
	return err
}

// linkSenders ties invitations to the keys that sent them. A key that did not come along gets the id 0, which no key
// has, so its invitations are blocked.
func (t *team) linkSenders(ctx context.Context) error {
	var invitations, keys []int64
	for id, key := range t.sentByKey {
		invitations, keys = append(invitations, id), append(keys, t.apiKeys[key])
	}
	_, err := t.tx.Exec(ctx, `UPDATE central.invitations i SET api_key_id = sent.key
		FROM unnest($1::bigint[], $2::bigint[]) sent (id, key) WHERE i.id = sent.id`, invitations, keys)
	return err
}
