package api_test

import (
	"regexp"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/central/apptest"
)

func metric(t *testing.T, app *apptest.App, name string) string {
	match := regexp.MustCompile(`(?m)^` + regexp.QuoteMeta(name) + ` (.*)$`).FindStringSubmatch(get(t, app.Metrics(), "/metrics").Body.String())
	require.NotNil(t, match, "there is no metric %s", name)
	return match[1]
}

// holdLease returns once a replica has answered the client from a lease.
func holdLease(t *testing.T, replica *apptest.App, c *apptest.Client) {
	const hits = `allot_leases_total{result="hit"}`
	before := metric(t, replica, hits)
	for range 100 {
		c.Get("/orders").Expect(200)
		if metric(t, replica, hits) != before {
			return
		}
	}
	t.Fatal("no request was answered from a lease")
}

func TestAccessThatWasTakenAwayIsGoneOnEveryReplica(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	replica, owner, operator := openApp(t, app.Config), app.Register("acme"), superAdmin(t, app)
	role, empty := createRole(owner, "clerk", "orders.view"), createRole(owner, "nobody")
	withoutRedis := app.Config
	withoutRedis.RedisURL = ""
	command := commandLine(t, withoutRedis)
	ok := func(r *apptest.Response) { r.Expect(200) }

	for _, c := range []struct {
		name   string
		revoke func(*apptest.Client)
		status int
	}{
		{"logout", func(m *apptest.Client) { ok(m.Post("/auth/logout", nil)) }, 401},
		{"password change", func(m *apptest.Client) {
			ok(app.Login("acme", m.Email).Post("/auth/change-password", with(newPassword("a new password"), "current_password", apptest.Password)))
		}, 401},
		{"role change", func(m *apptest.Client) { ok(setRole(owner, m, empty)) }, 403},
		{"suspension", func(m *apptest.Client) { ok(owner.Post(at("team/members", m.UserID, "suspend"), nil)) }, 403},
		{"removal", func(m *apptest.Client) { ok(owner.Delete(at("team/members", m.UserID))) }, 403},
		{"disabling", func(m *apptest.Client) { ok(operator.Post(at("admin/users", m.UserID, "disable"), nil)) }, 401},
		{"a command without Redis", func(m *apptest.Client) {
			_, err := command.Accounts.SetDisabled(t.Context(), byOperator, m.UserID, true)
			require.NoError(t, err)
		}, 401},
		{"role edit", func(*apptest.Client) { ok(owner.Patch(at("team/roles", role), obj{"permissions": []string{}})) }, 403},
	} {
		member := owner.AddMember("clerk")
		holdLease(t, replica, member.Via(replica))
		c.revoke(member)
		assert.Equal(t, c.status, member.Via(replica).Get("/orders").Status, c.name)
	}
	holdLease(t, replica, owner.Via(replica))
	ok(operator.Post("/admin/tenants/acme/suspend", nil))
	owner.Via(replica).Get("/orders").Expect(403)
}

func TestNoRequestThatStartsAfterALogoutSucceeds(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	replicas, owner := []*apptest.App{app, openApp(t, app.Config)}, app.Register("acme")
	for range 8 {
		session := app.Login("acme", owner.Email)
		var loggedOut atomic.Bool
		var racers sync.WaitGroup
		for i := range 4 {
			racers.Go(func() {
				for checked := 0; checked < 3; {
					after := loggedOut.Load()
					if status := session.Via(replicas[i%2]).Get("/auth/check").Status; after {
						assert.Equal(t, 401, status)
						checked++
					}
				}
			})
		}
		assert.Equal(t, 200, session.Post("/auth/logout", nil).Status)
		loggedOut.Store(true)
		racers.Wait()
	}
}
