package team

import (
	"database/sql"
	"encoding/json"
	"fmt"

	"github.com/allot/allot/internal/tenancy/scope"
	"github.com/allot/allot/tenancy"
)

// A module reads members through its tenant's handle, so it needs no second connection, and a seed sees the owner.

// ByID returns those of some users who are a tenant's members.
func (s *Store) ByID(q scope.Central, tenantKey int64, userIDs []int64) ([]tenancy.Member, error) {
	if len(userIDs) == 0 {
		return nil, nil
	}
	ids, _ := json.Marshal(userIDs) // Numbers always marshal.
	return s.roster(q, "user_id = ANY ($2::bigint[])", tenantKey, "{"+string(ids[1:len(ids)-1])+"}")
}

// After returns a page of a tenant's members, by user id.
func (s *Store) After(q scope.Central, tenantKey, after int64, limit int) ([]tenancy.Member, error) {
	if limit < 1 {
		return nil, fmt.Errorf("the limit of a page of members must be at least 1, not %d", limit)
	}
	return s.roster(q, "user_id > $2 ORDER BY user_id LIMIT $3", tenantKey, after, limit)
}

func (s *Store) roster(q scope.Central, which string, args ...any) ([]tenancy.Member, error) {
	members := []tenancy.Member{}
	err := q.Each(func(rows *sql.Rows) error {
		var (
			m      tenancy.Member
			roleID int64
			stored []byte
		)
		if err := rows.Scan(&m.UserID, &m.Name, &m.Email, &m.Role, &m.Active, &m.JoinedAt, &roleID, &stored); err != nil {
			return err
		}
		err := json.Unmarshal(stored, &m.Permissions)
		m.Permissions = append([]string{}, s.Gate.Catalog.OfRole(roleID, m.Permissions)...)
		members = append(members, m)
		return err
	}, `SELECT u.id, u.name, u.email, r.name, m.status = 'active' AND u.disabled_at IS NULL, m.joined_at, r.id, to_json(r.permissions)
		FROM (SELECT * FROM central.members WHERE tenant_key = $1 AND `+which+`) m
		JOIN central.users u ON u.id = m.user_id JOIN central.roles r ON r.id = m.role_id ORDER BY u.id`, args...)
	return members, err
}
