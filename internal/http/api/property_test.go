package api_test

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/allot/allot/central/apptest"
	"github.com/allot/allot/internal/pkg/secret"
)

// TestMain seeds the property test. The flags -rapid.seed and -rapid.checks still overrule it.
func TestMain(m *testing.M) {
	for name, value := range map[string]string{"seed": "20", "checks": "20", "steps": "50", "nofailfile": "true"} {
		if err := flag.Set("rapid."+name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

type seat struct {
	Role      int64
	Suspended bool
}

// teamModel is the team's rules, written without a database.
type teamModel struct {
	seats map[int64]seat
	roles map[int64][]string
}

func (m *teamModel) holds(user int64) []string {
	if s, ok := m.seats[user]; ok && !s.Suspended {
		return m.roles[s.Role]
	}
	return nil
}

func (m *teamModel) can(user int64, permissions ...string) bool {
	return !slices.ContainsFunc(permissions, func(p string) bool { return !slices.Contains(m.holds(user), p) })
}

func (m *teamModel) isOwner(user int64) bool { return m.seats[user] == seat{Role: ownerRole} }

func (m *teamModel) mayGive(actor, role int64) bool {
	return m.can(actor, m.roles[role]...) && (role != ownerRole || m.isOwner(actor))
}

func (m *teamModel) mayActOn(actor, target int64, permission string) bool {
	s, member := m.seats[target]
	return member && m.can(actor, permission) && m.mayGive(actor, s.Role)
}

func (m *teamModel) ownerBesides(user int64) bool {
	return slices.ContainsFunc(slices.Collect(maps.Keys(m.seats)), func(u int64) bool { return u != user && m.isOwner(u) })
}

func TestRandomTeamOperationsKeepAnOwnerAndGrantNothingThatTheActorLacked(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	founder, db := app.Register("acme"), connect(t, app)
	users := []*apptest.Client{founder}
	for range 4 {
		users = append(users, founder.AddMember("viewer"))
	}
	custom := []int64{createRole(founder, "first"), createRole(founder, "second")}
	roles := append([]int64{ownerRole, adminRole, managerRole, viewerRole}, custom...)
	// Enough to act with, and a few that others may lack.
	somePermissions := rapid.Custom(func(t *rapid.T) []string {
		return slices.DeleteFunc(slices.Clone(everything), func(p string) bool { return rapid.IntRange(0, 5).Draw(t, p) == 3 })
	})
	succeeded := map[string]int{}

	rapid.Check(t, func(t *rapid.T) {
		m := &teamModel{seats: map[int64]seat{}, roles: map[int64][]string{
			ownerRole: everything, adminRole: everything, managerRole: managerHolds, viewerRole: viewerHolds,
		}}
		db.exec("DELETE FROM central.members; DELETE FROM central.throttles")
		for _, id := range custom {
			m.roles[id] = somePermissions.Draw(t, "permissions")
			db.exec("UPDATE central.roles SET permissions = $2 WHERE id = $1", id, m.roles[id])
		}
		for i, u := range users {
			m.seats[u.UserID] = seat{Role: []int64{ownerRole, adminRole, custom[0], custom[1], managerRole}[i]}
			db.exec("INSERT INTO central.members SELECT key, $1, $2 FROM central.tenants", u.UserID, m.seats[u.UserID].Role)
		}
		founder.Patch(at("team/roles", custom[0]), obj{}) // Ends the leases that those rows went around.
		for _, u := range users {
			u.Patch("/profile", obj{"name": "Member"})
		}

		// An operation returns its answer, whether the model allows it, and its effect on the model.
		type operation func(t *rapid.T, actor, target *apptest.Client, role int64) (*apptest.Response, bool, func())
		operations := map[string]operation{
			"change role": func(_ *rapid.T, a, u *apptest.Client, role int64) (*apptest.Response, bool, func()) {
				return a.Patch(at("team/members", u.UserID, "role"), obj{"role_id": role}),
					m.mayActOn(a.UserID, u.UserID, "team.manage_roles") && m.mayGive(a.UserID, role) && (role == ownerRole || m.ownerBesides(u.UserID)),
					func() { m.seats[u.UserID] = seat{role, m.seats[u.UserID].Suspended} }
			},
			"suspend": func(_ *rapid.T, a, u *apptest.Client, _ int64) (*apptest.Response, bool, func()) {
				return a.Post(at("team/members", u.UserID, "suspend"), nil), a != u && m.mayActOn(a.UserID, u.UserID, "team.remove"),
					func() { m.seats[u.UserID] = seat{m.seats[u.UserID].Role, true} }
			},
			"reactivate": func(_ *rapid.T, a, u *apptest.Client, _ int64) (*apptest.Response, bool, func()) {
				return a.Post(at("team/members", u.UserID, "reactivate"), nil), m.mayActOn(a.UserID, u.UserID, "team.edit"),
					func() { m.seats[u.UserID] = seat{m.seats[u.UserID].Role, false} }
			},
			"remove": func(_ *rapid.T, a, u *apptest.Client, _ int64) (*apptest.Response, bool, func()) {
				return a.Delete(at("team/members", u.UserID)), a != u && m.mayActOn(a.UserID, u.UserID, "team.remove"),
					func() { delete(m.seats, u.UserID) }
			},
			"leave": func(_ *rapid.T, a, _ *apptest.Client, _ int64) (*apptest.Response, bool, func()) {
				s, member := m.seats[a.UserID]
				return a.Post("/team/leave", nil), member && !s.Suspended && m.ownerBesides(a.UserID), func() { delete(m.seats, a.UserID) }
			},
			"transfer": func(_ *rapid.T, a, u *apptest.Client, _ int64) (*apptest.Response, bool, func()) {
				s, member := m.seats[u.UserID]
				return a.Post("/team/transfer-ownership", obj{"user_id": u.UserID, "password": apptest.Password}),
					m.isOwner(a.UserID) && a != u && member && !s.Suspended,
					func() { m.seats[u.UserID], m.seats[a.UserID] = seat{Role: ownerRole}, seat{Role: adminRole} }
			},
			"invite": func(_ *rapid.T, a, u *apptest.Client, role int64) (*apptest.Response, bool, func()) {
				_, member := m.seats[u.UserID]
				return a.Post("/team/invite", obj{"email": u.Email, "role_id": role}),
					!member && role != ownerRole && m.can(a.UserID, "team.invite") && m.mayGive(a.UserID, role),
					func() {
						db.exec("WITH t AS (DELETE FROM central.throttles) UPDATE central.invitations SET token_hash = $1", secret.Hash("known"))
						u.Post("/invitations/accept", obj{"token": "known"})
						m.seats[u.UserID] = seat{Role: role}
					}
			},
			"edit role": func(t *rapid.T, a, _ *apptest.Client, role int64) (*apptest.Response, bool, func()) {
				permissions := somePermissions.Draw(t, "permissions")
				return a.Patch(at("team/roles", role), obj{"permissions": permissions}),
					slices.Contains(custom, role) && m.can(a.UserID, "team.manage_roles") && m.mayGive(a.UserID, role) && m.can(a.UserID, permissions...),
					func() { m.roles[role] = permissions }
			},
		}

		actions := map[string]func(*rapid.T){}
		for name, op := range operations {
			actions[name] = func(t *rapid.T) {
				actor, target := rapid.IntRange(0, len(users)-1).Draw(t, "actor"), rapid.IntRange(0, len(users)-1).Draw(t, "target")
				before := &teamModel{maps.Clone(m.seats), maps.Clone(m.roles)}
				answer, allowed, apply := op(t, users[actor], users[target], rapid.SampledFrom(roles).Draw(t, "role"))
				require.Less(t, answer.Status, 500)
				require.Equal(t, allowed, answer.Status < 300, "%d %s", answer.Status, answer.Body)
				if !allowed {
					return
				}
				apply()
				succeeded[name]++
				for _, u := range users {
					var seen struct{ Permissions []string }
					u.Get("/auth/check").Decode(&seen)
					require.ElementsMatch(t, m.holds(u.UserID), seen.Permissions)
					for _, p := range seen.Permissions {
						require.True(t, before.can(u.UserID, p) || before.can(users[actor].UserID, p), "%s came from nowhere", p)
					}
				}
				stored := mustValue[map[int64]seat](db,
					"SELECT json_object_agg(user_id, json_build_object('Role', role_id, 'Suspended', status = 'suspended')) FROM central.members")
				require.Equal(t, m.seats, stored)
				require.Contains(t, slices.Collect(maps.Values(stored)), seat{Role: ownerRole})
			}
		}
		t.Repeat(actions)
	})
	require.Len(t, succeeded, 8, fmt.Sprint("some operation never got through: ", succeeded))
}
