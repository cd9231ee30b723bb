package cli_test

import (
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type shownArchive struct {
	ID            string
	Rows, Members int
}

func TestATenantIsPipedToAnotherInstallation(t *testing.T) {
	t.Parallel()
	from, to := newSite(t), newSite(t)
	owner := from.serve().Register("acme")
	clerk := owner.AddMember("agent")
	placeOrder(clerk, "Moved")
	totpKey := turnOnTOTP(t, owner)
	app := to.serve()
	app.Register("local")

	file := from.run("tenant", "export", "acme", "-o", "-")
	assert.Contains(t, to.try(file, "tenant", "import", "-").stderr, "Set ALLOT_SOURCE_SECRET")
	to.env["ALLOT_SOURCE_SECRET"] = from.cfg.Secret
	cut := to.try(file[:len(file)-1], "tenant", "import", "-")
	assert.Equal(t, 1, cut.code)
	assert.Contains(t, cut.stderr, "the archive is damaged: it is cut short")
	assert.Equal(t, []string{"local"}, to.tenantIDs())

	whole := to.try(file, "tenant", "import", "-")
	require.Zero(t, whole.code, whole.stderr)
	assert.Contains(t, whole.stdout, "Imported acme, and created 2 accounts.")
	signInWithTOTP(t, app, owner, totpKey).Expect(http.StatusOK)
	moved := app.Login("acme", clerk.Email)
	require.NotEqual(t, clerk.UserID, moved.UserID)
	assert.Equal(t, moved.UserID, moved.Get("/orders").Expect(http.StatusOK).Int("orders.0.created_by"))
	assert.Equal(t, []string{"tenant.exported"}, from.operatorActions())
	assert.Equal(t, []string{"tenant.imported"}, to.operatorActions())
}

func TestATenantIsCopiedByFileOrCloneAndNothingIsOverwritten(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	owner := s.serve().Register("acme")
	placeOrder(owner, "First")
	assert.Equal(t, shownArchive{"acme", 1, 1}, decode[shownArchive](s, "tenant", "export", "acme", "-o", "acme.allot"))
	placeOrder(owner, "Second")

	assert.Contains(t, s.fail("tenant", "export", "acme", "-o", "acme.allot"), "--force replaces it")
	assert.Contains(t, s.fail("tenant", "export", "nope", "-o", "acme.allot", "--force"), `tenant "nope" not found`)
	assert.Contains(t, s.fail("tenant", "import", "acme.allot"), "Give another with --as")
	assert.Equal(t, shownArchive{"earlier", 1, 1}, decode[shownArchive](s, "tenant", "import", "acme.allot", "--as", "earlier"))
	assert.Contains(t, s.fail("tenant", "clone", "acme", "earlier"), "earlier already exists")
	assert.Equal(t, shownArchive{"copy", 2, 1}, decode[shownArchive](s, "tenant", "clone", "acme", "copy"))

	placeOrder(owner.In("copy"), "Only in the copy")
	for id, orders := range map[string]int64{"earlier": 1, "acme": 2, "copy": 3} {
		assert.Equal(t, orders, owner.In(id).Get("/orders").Expect(http.StatusOK).Int("orders.0.id"), id)
	}

	s.env["DATABASE_URL"] = "not a database"
	assert.Contains(t, s.run("tenant", "import", "acme.allot", "--dry-run"), "The archive is whole. It holds acme")
	require.NoError(t, os.Truncate(filepath.Join(s.cfg.DataDir, "acme.allot"), 500))
	assert.Contains(t, s.fail("tenant", "import", "acme.allot", "--dry-run"), "cut short after 500 bytes")
}
