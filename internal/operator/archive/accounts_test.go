package archive_test

import (
	"bytes"
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/central"
	"github.com/allot/allot/central/apptest"
	"github.com/allot/allot/internal/operator/archive"
)

const localPassword = "the password chosen here"

func TestAnExistingAccountIsNotChanged(t *testing.T) {
	t.Parallel()
	from, to := newSite(t, tasks()), newSite(t, tasks())
	owner := from.Register("acme")
	turnOnTwoFactor(t, owner)
	from.execInAcme("INSERT INTO tasks (title, author) VALUES ('plan', %d)", owner.UserID)
	to.Register("first")
	id := to.register("local", owner.Email, localPassword)
	const accounts = "SELECT *, (SELECT count(*) FROM central.backup_codes) FROM central.users ORDER BY id"
	before := to.central(accounts)

	report := to.mustImport(from.export("acme"), archive.Options{})
	assert.Equal(t, before, to.central(accounts))
	assert.Contains(t, report.Warnings[0], "had a second factor")
	to.login("acme", owner.Email, apptest.Password, "").Expect(http.StatusUnauthorized)
	assert.Equal(t, "owner", to.login("acme", owner.Email, localPassword, "").Expect(http.StatusOK).Text("user.role"))
	assert.Equal(t, []string{fmt.Sprintf("(%d)", id)}, to.query("acme", "SELECT author FROM tasks"))
}

func TestRegisteringAMembersAddressDoesNotGetOneIn(t *testing.T) {
	t.Parallel()
	from := newSite(t, tasks())
	to := newSite(t, tasks(), func(cfg *central.Config) { cfg.RequireVerifiedEmail = new(central.Switch(true)) })
	owner, other := from.Register("acme"), from.Register("other")
	admin := owner.AddMember("admin")
	newKey(admin)
	to.register("squat-1", admin.Email, localPassword)
	to.register("squat-2", other.Email, localPassword)

	require.ErrorContains(t, to.refuse(from.export("other"), archive.Options{}), "no active owner: the account of "+other.Email)

	file := from.export("acme")
	report := to.mustImport(file, archive.Options{})
	assert.Contains(t, report.Warnings[0], admin.Email)
	assert.Zero(t, report.APIKeys)
	to.login("acme", admin.Email, localPassword, "").Expect(http.StatusForbidden)

	// The owner's account is unverified too, but it came with the first import. The admin has now shown who they are.
	to.central("UPDATE central.users SET email_verified_at = now() WHERE email = $1 RETURNING id", admin.Email)
	to.mustImport(file, archive.Options{As: "again"})
	to.Login("again", owner.Email)
	to.login("again", admin.Email, localPassword, "").Expect(http.StatusOK)
}

func TestAnAccountMadeDuringTheImportIsNotTakenForTheMember(t *testing.T) {
	t.Parallel()
	from, to := newSite(t, tasks()), newSite(t, tasks())
	owner := from.Register("acme")
	from.execInAcme("INSERT INTO tasks (title) SELECT n FROM generate_series(1, 1000) n")
	// Progress is reported while the rows are loaded: after the accounts were looked up, and before they are made.
	_, err := to.store.Import(t.Context(), operator, bytes.NewReader(from.export("acme")), archive.Options{Progress: func(int, int) {
		_, err := to.p.DB.Exec(t.Context(), "INSERT INTO central.users (name, email) VALUES ('Stranger', $1)", owner.Email)
		assert.NoError(t, err)
	}})
	require.ErrorContains(t, err, "run it again")
	assert.Empty(t, to.central("TABLE central.tenants"))
}

func TestATenantWithNoActiveOwnerIsRefused(t *testing.T) {
	t.Parallel()
	s := newSite(t, tasks())
	s.Register("acme")
	s.central("UPDATE central.users SET disabled_at = now() RETURNING id")
	assert.Contains(t, s.mustImport(s.export("acme"), archive.Options{As: "copy"}).Warnings[0], "No owner can sign in")
	s.central("UPDATE central.members SET status = 'suspended' RETURNING user_id")
	assert.ErrorContains(t, s.refuse(s.export("acme"), archive.Options{As: "other"}), "no active owner")
}

func TestASecondFactorIsKeptOrKnowinglyDropped(t *testing.T) {
	t.Parallel()
	from := newSite(t, tasks())
	owner := from.Register("acme")
	secret, backup := turnOnTwoFactor(t, owner)
	file := from.export("acme")

	keeping := newSite(t, tasks())
	for _, wrong := range []string{"", "not the secret of the other installation"} {
		err := keeping.refuse(file, archive.Options{SourceSecret: wrong})
		require.ErrorIs(t, err, archive.ErrSealed)
		require.ErrorContains(t, err, owner.Email)
	}
	assert.Empty(t, keeping.mustImport(file, archive.Options{SourceSecret: from.Config.Secret}).Warnings)
	keeping.login("acme", owner.Email, apptest.Password, "").Expect(http.StatusUnauthorized)
	keeping.login("acme", owner.Email, apptest.Password, code(t, secret, 30*time.Second)).Expect(http.StatusOK)
	keeping.login("acme", owner.Email, apptest.Password, backup).Expect(http.StatusOK)

	dropping := newSite(t, tasks())
	assert.Contains(t, dropping.mustImport(file, archive.Options{ResetTwoFactor: true}).Warnings[0], owner.Email)
	assert.Equal(t, owner.Email,
		dropping.Login("acme", owner.Email).Get("/audit-log?action=tenant.imported").Text("events.0.details.two_factor_reset.0"))
}

func TestAtHomeAnIDIsKeptOnlyWhileItMeansTheSamePerson(t *testing.T) {
	t.Parallel()
	s := newSite(t, tasks())
	s.Register("acme") // Its owner is user 1.
	s.central(`INSERT INTO central.users (name, email) SELECT 'User', n || '@example.com' FROM generate_series(2, 7) n RETURNING id`)
	s.central(`INSERT INTO central.members (tenant_key, user_id, role_id) VALUES (1, 2, 5), (1, 3, 5) RETURNING user_id`)
	s.central("DELETE FROM central.users WHERE id = 5 RETURNING id")
	s.execInAcme("INSERT INTO tasks (title, author) SELECT n, n FROM generate_series(1, 7) n")
	file := s.export("acme")

	// Member 2 is gone, and the owner has taken their address. Member 3 is gone too.
	s.central("DELETE FROM central.users WHERE id IN (2, 3, 7) RETURNING id")
	s.central("UPDATE central.users SET email = '2@example.com' WHERE id = 1 RETURNING id")
	// As after a restore from an older backup, 6 is another person, and 7 is yet to be handed out.
	s.central("UPDATE central.users SET created_at = now(), email = 'stranger@example.com' WHERE id = 6 RETURNING id")
	s.central("SELECT setval('central.users_id_seq', 6)")

	report := s.mustImport(file, archive.Options{As: "copy"})
	assert.Contains(t, report.Warnings[0], "2@example.com")
	assert.Equal(t, []string{`("{1,7,8,4,5,9,10}")`}, s.query("copy", "SELECT array_agg(author::bigint ORDER BY id) FROM tasks"))
	assert.Equal(t, []string{"(1,2@example.com,1)", "(8,3@example.com,5)"}, s.central(
		"SELECT id, email, role_id FROM central.members JOIN central.users ON id = user_id WHERE tenant_key > 1 ORDER BY id"))
}

func TestMembersAreMatchedInAnySpellingAndNeverMerged(t *testing.T) {
	t.Parallel()
	from, to := newSite(t, tasks()), newSite(t, tasks())
	owner := from.Register("acme")
	for _, email := range []string{"pat@bücher.example.com", "sam\u200b@example.com", "sam@example.com", "kim\u200b@example.com", "kim@example.com"} {
		from.central("UPDATE central.users SET email = $2 WHERE id = $1 RETURNING id", owner.AddMember("viewer").UserID, email)
	}
	pat, sam := to.register("a", "pat@xn--bcher-kva.example.com", localPassword), to.register("b", "sam@example.com", "sam's own")

	report := to.mustImport(from.export("acme"), archive.Options{})
	assert.Equal(t, pat, to.login("acme", "pat@bücher.example.com", localPassword, "").Expect(http.StatusOK).Int("user.id"))
	assert.Equal(t, sam, to.login("acme", "sam@example.com", "sam's own", "").Expect(http.StatusOK).Int("user.id"))
	for _, email := range []string{"sam\u200b@example.com", "kim\u200b@example.com", "kim@example.com"} {
		assert.Equal(t, email, to.Login("acme", email).Email)
	}
	assert.Contains(t, fmt.Sprint(report.Warnings), "kim@example.com")
}

func TestAnImportedInvitationStillDependsOnItsSender(t *testing.T) {
	t.Parallel()
	from, to := newSite(t, tasks()), newSite(t, tasks())
	newKey(to.Register("first")) // So that keys get other ids here.
	owner := from.Register("acme")
	role := owner.Post("/team/roles", map[string]any{"name": "guest", "permissions": []string{}}).Int("role.id")
	key := owner.Post("/api-keys", map[string]any{"name": "hiring", "permissions": []string{"team.invite"}}).Text("token")
	token := from.invite(owner.WithToken(key), role)

	to.mustImport(from.export("acme"), archive.Options{})
	to.Guest().Post("/invitations/lookup", map[string]string{"token": token}).Expect(http.StatusOK)
	moved := to.Login("acme", owner.Email)
	moved.Delete(fmt.Sprint("/api-keys/", moved.Get("/api-keys").Int("api_keys.0.id"))).Expect(http.StatusOK)
	to.accept(token).Expect(http.StatusUnprocessableEntity)
}
