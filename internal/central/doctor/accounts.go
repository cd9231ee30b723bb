package doctor

import (
	"context"

	"github.com/allot/allot/internal/pkg/pg"
)

func (e *exam) accountChecks() []check { return []check{{"owners", e.owners}} }

func (e *exam) owners(ctx context.Context) (Finding, error) {
	ownerless, err := pg.Column[string](ctx, e.DB, `SELECT id FROM central.tenants t WHERE deleted_at IS NULL AND NOT EXISTS (
		SELECT FROM central.members m JOIN central.users u ON u.id = m.user_id
		WHERE m.tenant_key = t.key AND m.role_id = 1 AND m.status = 'active' AND u.disabled_at IS NULL) ORDER BY id`)
	if len(ownerless) > 0 {
		return found(Warning, "tenants without an owner who can sign in: %d", len(ownerless)).in(ownerless).
			mend("Enable the owner's account."), err
	}
	return found(OK, "every tenant has one"), err
}
