package tenant

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/central/audit"
	"github.com/allot/allot/internal/central/change"
	"github.com/allot/allot/internal/pkg/form"
	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/pkg/fault"
)

// Suspend refuses a tenant's members until it is resumed.
func (s *Store) Suspend(ctx context.Context, by audit.Actor, id string) (Info, error) {
	return s.step(ctx, by, id, "tenant.suspended", "status = 'suspended'", "status <> 'suspended'")
}

// Resume lets a suspended tenant's members in again.
func (s *Store) Resume(ctx context.Context, by audit.Actor, id string) (Info, error) {
	return s.step(ctx, by, id, "tenant.resumed", "status = 'active'", "status <> 'active'")
}

// Delete hides a tenant. Its data and its id are kept until it is purged.
func (s *Store) Delete(ctx context.Context, by audit.Actor, id string) (Info, error) {
	return s.step(ctx, by, id, "tenant.deleted", "deleted_at = now()", "deleted_at IS NULL")
}

// Restore brings a deleted tenant back, with the status that it had.
func (s *Store) Restore(ctx context.Context, by audit.Actor, id string) (Info, error) {
	return s.step(ctx, by, id, "tenant.restored", "deleted_at = NULL", "deleted_at IS NOT NULL")
}

// step makes an assignment where it is needed. Repeating a step succeeds, and records nothing.
func (s *Store) step(ctx context.Context, by audit.Actor, id, action, assignment, needed string) (Info, error) {
	err := s.Changes.Do(ctx, func(tx *change.Tx) error {
		t, err := lockByID(ctx, tx, id)
		if err != nil {
			return err
		}
		// Also on a repeat, since the first call may have died between its commit and this. Only an active tenant has
		// leases, so the steps that give access need not wait for any.
		if action == "tenant.suspended" || action == "tenant.deleted" {
			tx.RevokeTenant(t.ID)
		}
		tag, err := tx.Exec(ctx, "UPDATE central.tenants SET "+assignment+" WHERE key = $1 AND "+needed, t.Key)
		if err != nil || tag.RowsAffected() == 0 {
			return err
		}
		return audit.Record(ctx, tx, by, audit.Event{TenantKey: t.Key, Action: action, Target: t.Target()})
	})
	if err != nil {
		return Info{}, err
	}
	return s.Show(ctx, id)
}

// Renaming is the input of Rename.
type Renaming struct {
	form.Decoded
	Domain string `json:"domain" validate:"required,max=63"`
}

// Rename gives a tenant another id. The old one is free at once.
func (s *Store) Rename(ctx context.Context, by audit.Actor, id string, in Renaming) (Info, error) {
	problems := form.Check(&in)
	CheckDomain(&in.Domain, problems)
	s.checkReserved(in.Domain, problems)
	if err := problems.Err(); err != nil {
		return Info{}, err
	}
	id = Normalize(id)
	err := s.Changes.Do(ctx, func(tx *change.Tx) error {
		t := Tenant{ID: in.Domain}
		err := tx.QueryRow(ctx, "UPDATE central.tenants SET id = $2 WHERE id = $1 RETURNING key, name", id, t.ID).Scan(&t.Key, &t.Name)
		if err != nil || id == t.ID {
			return pg.IfNoRows(ifTaken(err), ErrNotFound)
		}
		tx.RevokeTenant(id)
		return audit.Record(ctx, tx, by, audit.Event{
			TenantKey: t.Key, Action: "tenant.renamed", Target: t.Target(), Details: audit.Details{"from": id, "to": t.ID},
		})
	})
	if err != nil {
		return Info{}, err
	}
	return s.Show(ctx, in.Domain)
}

// Purge removes a tenant for good: its schema, its database role, and its members, roles, invitations, API keys, jobs and
// events. Its users keep their accounts. It is deleted first, so that no request is still let in when its schema goes.
func (s *Store) Purge(ctx context.Context, by audit.Actor, id string) (Info, error) {
	return s.purge(ctx, by, id, true)
}

// PurgeWithoutHooks is for a tenant that lives on in another installation, with all that it has outside the database.
func (s *Store) PurgeWithoutHooks(ctx context.Context, by audit.Actor, id string) (Info, error) {
	return s.purge(ctx, by, id, false)
}

func (s *Store) purge(ctx context.Context, by audit.Actor, id string, runHooks bool) (Info, error) {
	info, err := s.Delete(ctx, by, id)
	if err != nil {
		return Info{}, err
	}
	var t Tenant
	err = s.Schemas.DropAnd(ctx, info.Schema, func(tx pgx.Tx) (err error) {
		t, err = pg.One[Tenant](ctx, tx, `DELETE FROM central.tenants WHERE schema = $1 AND deleted_at IS NOT NULL
			RETURNING key, stable_key, id, name, schema, false, false`, info.Schema)
		if err != nil {
			return pg.IfNoRows(err, fault.New(fault.Conflict, "Tenant %s was restored or purged in the meantime", info.ID))
		}
		return audit.Record(ctx, tx, by, audit.Event{Action: "tenant.purged", Target: t.Target()})
	}, func(tx pgx.Tx) error {
		if !runHooks {
			return nil
		}
		return s.QueueHooks(ctx, tx, t)
	})
	if err != nil {
		return info, err
	}
	return info, s.ForgetJobs(ctx, s.DB, t.Key)
}
