package team

import (
	"github.com/allot/allot/internal/central/permission"
	"github.com/allot/allot/pkg/fault"
)

var errBlocked = fault.Field("token", "Whoever sent this invitation can no longer give its role. Ask for a new one.")

// rights says what an invitation's role holds now, and what its sender does. It is read at the moment of use, so it
// covers every way of losing a right, a module's next release included.
type rights struct {
	Offered []string
	// Active is false for a sender who is suspended or disabled.
	Active bool
	RoleID int64
	Held   []string
	// OfKey is nil unless an API key sent it, and empty if that key has ended.
	OfKey []string
}

// rightsColumn is the rights of the invitation i, given its role r and its sender u.
const rightsColumn = `(SELECT json_build_object('Offered', r.permissions,
		'Active', m.status = 'active' AND u.disabled_at IS NULL, 'RoleID', m.role_id, 'Held', held.permissions,
		'OfKey', CASE WHEN i.api_key_id IS NOT NULL THEN coalesce((SELECT permissions FROM central.api_keys k
			WHERE k.id = i.api_key_id AND (k.expires_at IS NULL OR k.expires_at > clock_timestamp())), '{}') END)
	FROM central.members m JOIN central.roles held ON held.id = m.role_id WHERE m.tenant_key = i.tenant_key AND m.user_id = u.id)`

// suffice reports whether the sender could send an invitation to the role now.
func (r rights) suffice(catalog *permission.Catalog, roleID int64) bool {
	held := catalog.OfRole(r.RoleID, r.Held)
	if r.OfKey != nil {
		held = permission.Intersect(held, r.OfKey)
	}
	needed := append(catalog.OfRole(roleID, r.Offered), permission.TeamInvite)
	return r.Active && len(permission.Intersect(needed, held)) == len(needed)
}
