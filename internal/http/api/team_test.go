package api_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/central/apptest"
)

func setRole(by, member *apptest.Client, role any) *apptest.Response {
	return by.Patch(at("team/members", member.UserID, "role"), obj{"role_id": role})
}

func TestMembersAreListedSearchedAndPaged(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner := app.Register("acme")
	agent, viewer := owner.AddMember("agent"), owner.AddMember("viewer")
	app.Register("other")
	viewer.Patch("/profile", obj{"name": "100% Émile"}).Expect(200)
	suspended := owner.Post(at("team/members", agent.UserID, "suspend"), nil).Expect(200)
	assert.Equal(t, "suspended", suspended.Text("member.status"))
	assert.Equal(t, obj{"id": 4.0, "name": "agent"}, suspended.Value("member.role"))

	for query, want := range map[string][]any{
		"": {owner.Email, agent.Email, viewer.Email}, "status=suspended": {agent.Email}, "status=active&search=MEMBER": {viewer.Email},
		"search=%25": {viewer.Email}, "search=_": {}, "search=%C3%A9mile": {viewer.Email}, "per_page=2&page=2": {viewer.Email}, "page=9": {},
	} {
		assert.Equal(t, want, pluck(owner.Get("/team?"+query), "members", "email"), query)
	}
	assert.Equal(t, obj{"page": 1.0, "per_page": 2.0, "total": 3.0}, owner.Get("/team?per_page=2").Value("meta"))
	assert.Equal(t, obj{"page": 9.0, "per_page": 500.0, "total": 3.0}, owner.Get("/team?per_page=9999&page=9").Value("meta"))
	assert.Len(t, fieldErrors(owner.Get("/team?status=gone&page=0&per_page=x")), 3)
}

func TestOnlyAnOwnerActsOnAnOwnerOrMakesOne(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner := app.Register("acme")
	admin, viewer := owner.AddMember("admin"), owner.AddMember("viewer")

	setRole(admin, owner, viewerRole).Expect(403)
	setRole(admin, viewer, ownerRole).Expect(403)
	setRole(admin, admin, ownerRole).Expect(403)
	setRole(createKey(owner, keyMayHold...), viewer, ownerRole).Expect(403)
	admin.Post(at("team/members", owner.UserID, "suspend"), nil).Expect(403)
	admin.Delete(at("team/members", owner.UserID)).Expect(403)

	assert.Equal(t, "manager", setRole(admin, viewer, "3").Expect(200).Text("member.role.name"))
	setRole(owner, admin, ownerRole).Expect(200)
	admin.Delete(at("team/members", owner.UserID)).Expect(200)
}

func TestTheLastOwnerStays(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner := app.Register("acme")
	second := owner.AddMember("admin")
	setRole(owner, second, ownerRole).Expect(200)
	owner.Post(at("team/members", second.UserID, "suspend"), nil).Expect(200) // A suspended owner does not count.

	assert.Equal(t, map[string][]string{"role_id": {"The organization must keep at least one active owner."}},
		fieldErrors(setRole(owner, owner, adminRole)))
	owner.Post(at("team/members", owner.UserID, "suspend"), nil).Expect(422)
	owner.Delete(at("team/members", owner.UserID)).Expect(422)
	owner.Post("/team/leave", nil).Expect(422)
	assert.Contains(t, fieldErrors(owner.Do("DELETE", "/profile", obj{"password": apptest.Password}))["account"][0], "only owner of acme")

	owner.Post(at("team/members", second.UserID, "reactivate"), nil).Expect(200)
	owner.Post("/team/leave", nil).Expect(200)
	owner.Get("/auth/me").Expect(403)
}

func TestOfTwoOwnersWhoActAtOnceOneRemains(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	first, db := app.Register("acme"), connect(t, app)
	owners := []*apptest.Client{first, first.AddMember("admin")}

	for name, act := range map[string]func(by, other *apptest.Client) *apptest.Response{
		"demote each other": func(by, other *apptest.Client) *apptest.Response { return setRole(by, other, viewerRole) },
		"demote themselves": func(by, _ *apptest.Client) *apptest.Response { return setRole(by, by, viewerRole) },
		"remove each other": func(by, other *apptest.Client) *apptest.Response { return by.Delete(at("team/members", other.UserID)) },
		"both leave":        func(by, _ *apptest.Client) *apptest.Response { return by.Post("/team/leave", nil) },
		"suspend each other": func(by, other *apptest.Client) *apptest.Response {
			return by.Post(at("team/members", other.UserID, "suspend"), nil)
		},
	} {
		for range 4 {
			db.exec("DELETE FROM central.members; INSERT INTO central.members SELECT key, u.id, 1 FROM central.tenants, central.users u")
			for _, owner := range owners {
				owner.Patch("/profile", obj{"name": "Owner"}).Expect(200) // Ends the lease that those rows went around.
			}
			statuses := together(2, func(i int) *apptest.Response { return act(owners[i], owners[1-i]) })
			require.Equal(t, 1, statuses[200], "%s: %v", name, statuses)
			require.Equal(t, 1, db.count("central.members WHERE role_id = 1 AND status = 'active'"), name)
		}
	}
}

func TestARemovedAdminComesBackAsOnlyAViewer(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner := app.Register("acme")
	admin := owner.AddMember("admin")
	key, sent := createKey(admin, "orders.view"), invite(app, admin, "friend@example.com", adminRole)

	owner.Delete(at("team/members", admin.UserID)).Expect(200)
	join(app, owner, admin, viewerRole)
	assert.Equal(t, []any{"dashboard.view", "orders.view"}, admin.Get("/auth/me").Value("tenant_membership.permissions"))
	key.Get("/orders").Expect(401)
	assert.Contains(t, fieldErrors(app.Guest().Post("/invitations/lookup", obj{"token": sent})), "token")
}

func TestOwnershipIsTransferredWithThePassword(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner, stranger := app.Register("acme"), app.Register("other")
	heir := owner.AddMember("viewer")
	transfer := func(to int64, password string) *apptest.Response {
		return owner.Post("/team/transfer-ownership", obj{"user_id": to, "password": password})
	}
	assert.Equal(t, map[string][]string{"user_id": {"The selected user is invalid."}, "password": {"The password is incorrect."}},
		fieldErrors(transfer(stranger.UserID, "wrong")))
	transfer(owner.UserID, apptest.Password).Expect(422)

	transfer(heir.UserID, apptest.Password).Expect(200)
	assert.Equal(t, []any{"admin", "owner"}, pluck(heir.Get("/team"), "members", "role.name"))
	transfer(heir.UserID, apptest.Password).Expect(403)
}

func TestCustomRolesAreMadeEditedAndDeleted(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner := app.Register("acme")
	made := owner.Post("/team/roles", obj{"name": " Clerk ", "description": "Reads", "permissions": []string{"orders.view", "orders.view"}})
	id := made.Expect(201).Int("role.id")
	expectBody(t, made, 201, fmt.Sprintf(
		`{"role":{"id":%d,"name":"Clerk","description":"Reads","is_system":false,"permissions":["orders.view"],"members_count":0}}`, id))
	assert.Equal(t, []any{"owner", "admin", "manager", "agent", "viewer", "Clerk"}, pluck(owner.Get("/team/roles"), "roles", "name"))
	createRole(app.Register("other"), "clerk")

	for _, name := range []string{"CLERK", "Owner"} {
		assert.Equal(t, map[string][]string{
			"name": {"The name has already been taken."}, "permissions": {`The selected permission "no.such" is invalid.`},
		}, fieldErrors(owner.Post("/team/roles", obj{"name": name, "permissions": []string{"no.such"}})))
	}
	owner.Patch(at("team/roles", viewerRole), obj{"name": "other"}).Expect(422)
	owner.Delete(at("team/roles", viewerRole)).Expect(422)

	clerk := owner.AddMember("Clerk")
	clerk.Get("/orders").Expect(200)
	assert.Equal(t, "Reads", owner.Patch(at("team/roles", id), obj{"permissions": []string{"team.view"}}).Expect(200).Text("role.description"))
	clerk.Get("/orders").Expect(403)
	assert.EqualValues(t, 1, clerk.Get(at("team/roles", id)).Int("role.members_count"))

	owner.Delete(at("team/roles", id)).Expect(422)
	setRole(owner, clerk, viewerRole).Expect(200)
	offer := owner.Post("/team/invite", obj{"email": "next@example.com", "role_id": id}).Int("invitation.id")
	owner.Delete(at("team/roles", id)).Expect(422)
	owner.Delete(at("team/invitations", offer)).Expect(200)
	owner.Delete(at("team/roles", id)).Expect(200)
	owner.Get(at("team/roles", id)).Expect(404)
}

func TestNobodyGivesOrActsOnWhatTheyLack(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	owner := app.Register("acme")
	own := createRole(owner, "people", append([]string{"team.view", "team.invite", "team.remove", "team.manage_roles"}, viewerHolds...)...)
	stronger, foreign := createRole(owner, "stronger", "audit.view"), createRole(app.Register("other"), "theirs")
	people, agent, viewer := owner.AddMember("people"), owner.AddMember("agent"), owner.AddMember("viewer")
	offer := owner.Post("/team/invite", obj{"email": "boss@example.com", "role_id": adminRole}).Int("invitation.id")

	for i, r := range []*apptest.Response{
		people.Post("/team/invite", obj{"email": "x@example.com", "role_id": agentRole}),
		people.Post(at("team/invitations", offer, "resend"), nil),
		setRole(people, viewer, agentRole), setRole(people, people, adminRole), setRole(people, agent, viewerRole),
		people.Post(at("team/members", agent.UserID, "suspend"), nil), people.Delete(at("team/members", agent.UserID)),
		people.Post("/team/roles", obj{"name": "more", "permissions": []string{"audit.view"}}),
		people.Patch(at("team/roles", own), obj{"permissions": []string{"audit.view"}}),
		people.Patch(at("team/roles", stronger), obj{"permissions": []string{}}), people.Delete(at("team/roles", stronger)),
	} {
		assert.Equal(t, 403, r.Status, "call %d", i)
	}
	setRole(people, viewer, own).Expect(200)

	invalid := map[string][]string{"role_id": {"The selected role is invalid."}}
	assert.Equal(t, invalid, fieldErrors(setRole(owner, viewer, foreign)))
	assert.Equal(t, invalid, fieldErrors(owner.Post("/team/invite", obj{"email": "x@example.com", "role_id": foreign})))
}
