package tenancy

import (
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/allot/allot/internal/tenancy/scope"
)

// Member is a user in a tenant.
type Member struct {
	UserID int64  `json:"user_id"`
	Name   string `json:"name"`
	Email  string `json:"email"`
	Role   string `json:"role"`
	// Active is false while the member is suspended, or their account is disabled.
	Active   bool      `json:"active"`
	JoinedAt time.Time `json:"joined_at"`
	// Permissions are those of the role.
	Permissions []string `json:"permissions"`
}

// Can reports whether the member is active and holds a permission.
func (m Member) Can(permission string) bool {
	return m.Active && slices.Contains(m.Permissions, permission)
}

// MembersByID returns those of the users who are members of db's tenant, in one statement. Any other id is missing from
// the map, and so gives the zero Member, which is not Active.
func MembersByID(db *gorm.DB, userIDs ...int64) (map[int64]Member, error) {
	byID := map[int64]Member{}
	err := withBacking(db, func(b backing, q scope.Central) error {
		members, err := b.MembersByID(q, userIDs)
		for _, m := range members {
			byID[m.UserID] = m
		}
		return err
	})
	return byID, err
}

// Members returns up to limit members of db's tenant, active or not, by UserID. after is 0 for the first page, and then
// the last UserID of the page before.
func Members(db *gorm.DB, after int64, limit int) (members []Member, _ error) {
	err := withBacking(db, func(b backing, q scope.Central) (err error) {
		members, err = b.Members(q, after, limit)
		return err
	})
	return members, err
}
