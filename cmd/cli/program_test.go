package cli_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"testing/fstest"

	"github.com/spf13/cobra"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/allot/allot/central/apptest"
	"github.com/allot/allot/cmd/cli"
	"github.com/allot/allot/shop"
	"github.com/allot/allot/tenancy"
)

type bill struct{ Cents int }

func (bill) Run(context.Context, tenancy.Tenant, *gorm.DB) error {
	return fmt.Errorf("declined \x1b[2J: %w", tenancy.ErrNoRetry)
}

// product stands in for allot when RUN_AS_ALLOT says so. Its command mail takes the place of Allot's.
var product = cli.Program{
	Modules: []tenancy.Module{shop.Module, {
		Name:             "billing",
		SharedMigrations: fstest.MapFS{"1_plans.up.sql": {Data: []byte("CREATE TABLE plans (id text PRIMARY KEY, cents int NOT NULL)")}},
		Jobs:             []tenancy.JobKind{{Name: "bill", Job: bill{}}},
		Seed:             func(_ context.Context, _ tenancy.Tenant, db *gorm.DB) error { return tenancy.Enqueue(db, bill{4900}) },
		AfterPurge:       func(context.Context, tenancy.Tenant) error { return nil },
	}},
	Commands: []*cobra.Command{{Use: "mail TO", RunE: cli.WithApp(func(cmd *cobra.Command, app tenancy.App, args []string) error {
		return tenancy.SendMail(app.Shared(cmd.Context()), tenancy.Mail{To: args[0], Subject: "News", Text: "Hello"})
	})}, group("tenant", &cobra.Command{Use: "stats", Run: func(*cobra.Command, []string) { fmt.Print("counted") }})},
}

func group(name string, child *cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: name}
	cmd.AddCommand(child)
	return cmd
}

func newProduct(t *testing.T) *site {
	s := newSite(t)
	s.env["RUN_AS_ALLOT"] = "product"
	return s
}

type shownJob struct {
	ID     int
	Status string
	Args   map[string]any
}

type tenantNames struct {
	Key, Schema string
	Hosts       []string
}

func TestAProgramsOwnCommandGetsTheAppAndItsMailIsSent(t *testing.T) {
	t.Parallel()
	s := newProduct(t)
	s.run("mail", "pat@example.com")
	files, err := filepath.Glob(filepath.Join(s.cfg.DataDir, "mail", "*.eml"))
	require.NoError(t, err)
	assert.Len(t, files, 1)
	assert.Contains(t, s.fail("mail", "nobody"), "must be a valid email address")
	assert.Equal(t, "counted", s.run("tenant", "stats"))
	s.run("tenant", "list")
}

func TestJobsAreListedRetriedAndCancelled(t *testing.T) {
	t.Parallel()
	s := newProduct(t)
	for _, id := range []string{"acme", "beta", "gamma"} {
		s.create(id)
	}
	require.Error(t, apptest.Open(t, s.cfg, product.Modules...).RunJobs(0))

	assert.Regexp(t, `billing.bill +beta +failed +1/25 .* declined \\x1b`, s.run("jobs", "list"))
	assert.Regexp(t, `jobs +warning +jobs that have failed: 3`, s.run("doctor"))
	acmes := decode[[]shownJob](s, "jobs", "list", "--tenant", "acme")
	require.Len(t, acmes, 1)
	assert.EqualValues(t, 4900, acmes[0].Args["Cents"])

	assert.Contains(t, s.fail("jobs", "retry", fmt.Sprint(acmes[0].ID), "999999"), "not found")
	assert.Contains(t, s.run("jobs", "retry", fmt.Sprint(acmes[0].ID)), "Queued 1 job again")
	assert.Contains(t, s.fail("jobs", "cancel", "--status", "failed"), "--yes")
	assert.Contains(t, s.run("jobs", "cancel", "--status", "failed", "--kind", "billing.bill", "--yes"), "Cancelled 2 jobs")
	assert.Equal(t, "waiting", decode[[]shownJob](s, "jobs", "list")[0].Status)
	for want, args := range map[string][]string{
		"give either": {"cancel"}, "is not a job's id": {"retry", "x"}, "--status": {"list", "--status", "done"},
		`tenant "nobody" not found`: {"list", "--tenant", "nobody"}, "--limit": {"list", "--limit", "0"},
		"--kind must start with the module's name": {"list", "--kind", "bill"},
	} {
		assert.Contains(t, s.fail(append([]string{"jobs"}, args...)...), want)
	}

	s.run("tenant", "suspend", "acme")
	assert.Contains(t, s.run("jobs", "list"), "it waits for its tenant, which is suspended")

	s.env["RUN_AS_ALLOT"] = "1"
	assert.Contains(t, s.run("doctor"), "jobs wait that this binary cannot run")
	s.run("detach", "--yes")
	assert.Empty(t, decode[[]shownJob](s, "jobs", "list"))
}

func TestMigrateDriftAndDoctorKnowOfSharedTables(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.create("acme")
	s.env["RUN_AS_ALLOT"] = "product"
	assert.Contains(t, s.fail("migrate", "status"), "the shared tables are behind")
	assert.Contains(t, s.run("migrate", "--dry-run"), "The shared tables would get billing/1_plans.up.sql.")
	assert.Contains(t, s.fail("doctor"), "billing/1_plans.up.sql")
	assert.Contains(t, s.run("migrate"), "Migrated the shared tables")
	s.run("migrate", "drift")
	assert.NotContains(t, s.run("doctor"), "allot_shared")

	db := s.db()
	for _, statement := range []string{"REVOKE ALL ON allot_shared.plans FROM PUBLIC", "ALTER TABLE allot_shared.plans DROP cents"} {
		_, err := db.Exec(t.Context(), statement)
		require.NoError(t, err)
	}
	assert.Regexp(t, `\(shared\) +column +plans.cents +missing`, s.fail("migrate", "drift"))
	assert.Contains(t, s.fail("tenant", "sql", "acme", "TABLE plans"), "permission denied")
	assert.Contains(t, s.fail("doctor"), "tenants cannot read all shared tables")
	s.run("doctor", "--fix")
	s.run("tenant", "sql", "acme", "TABLE plans")
}

func TestATenantsKeyMovesWithItAndNeverOpensTwo(t *testing.T) {
	t.Parallel()
	s, elsewhere, archive := newProduct(t), newProduct(t), filepath.Join(t.TempDir(), "acme.allot")
	s.env["ALLOT_TENANT_DOMAIN"] = "app.example.com"
	show := func(s *site, id string) tenantNames { return decode[tenantNames](s, "tenant", "show", id) }
	s.create("acme")
	s.run("tenant", "host", "add", "acme", "shop.example.org")
	original := show(s, "acme")
	s.run("tenant", "export", "acme", "-o", archive)

	moved := elsewhere.try("", "tenant", "import", archive)
	assert.Contains(t, moved.stdout+moved.stderr, "may refer to shared tables (billing 1)")
	assert.Equal(t, original.Key, show(elsewhere, "acme").Key)
	assert.Empty(t, decode[[]shownJob](elsewhere, "jobs", "list"), "an import is not seeded")

	assert.Contains(t, s.fail("tenant", "import", archive, "--as", "www"), "is reserved")
	s.run("tenant", "import", archive, "--as", "restored")
	restored := show(s, "restored")
	assert.NotEqual(t, original.Key, restored.Key)
	s.run("tenant", "swap", "acme", "restored", "--yes")
	original.Schema = restored.Schema
	assert.Equal(t, original, show(s, "acme"))

	s.run("tenant", "purge", "restored", "--yes", "--skip-hooks")
	assert.Empty(t, decode[[]shownJob](s, "jobs", "list"))
	s.run("tenant", "purge", "acme", "--yes")
	assert.Regexp(t, `billing:after_purge +acme \(purged\) +waiting`, s.run("jobs", "list"))
	s.run("tenant", "import", archive)
	assert.NotEqual(t, original.Key, show(s, "acme").Key, "the hook would delete what the tenant stores from now on")
}

func TestNewOverwritesNothingAndNeedsAModulePath(t *testing.T) {
	t.Parallel()
	s, dir := newSite(t), t.TempDir()
	assert.Contains(t, s.fail("new", dir), `"module" not set`)
	assert.Contains(t, s.fail("new", dir, "--module", "my app\nreplace"), "must be a Go module path")
	assert.Contains(t, s.fail("new", dir, "--module", "example.com/app", "--checkout", dir), "has no go.mod of")
	require.NoError(t, os.WriteFile(filepath.Join(dir, "main.go"), []byte("mine"), 0o600))
	assert.Contains(t, s.fail("new", dir, "--module", "example.com/app"), "is not empty")
	entries, err := os.ReadDir(dir)
	require.NoError(t, err)
	assert.Len(t, entries, 1)
}
