package cli_test

import (
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/internal/tenancy/schema"
)

const requireNote = "-- Fails where there are orders.\r\nSELECT 1;\r\nALTER TABLE orders ADD note text NOT NULL;\r\n"

func TestMigrateSetsUpAnEmptyDatabaseAndADryRunDoesNot(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	assert.Contains(t, s.run("migrate", "--dry-run"), "central schema would be migrated")
	assert.Contains(t, s.fail("migrate", "status"), "central schema is behind")
	assert.Contains(t, s.run("migrate"), "Migrated the central schema")
	assert.Contains(t, s.run("migrate", "status"), "0 of 0 tenants")
}

func TestOneTenantsFailureLeavesTheOthersServedAndARerunTouchesOnlyIt(t *testing.T) {
	t.Parallel()
	f := newFleet(t, "a", "b", "c")
	f.placeOrder("b")
	f.file("001_note.up.sql", "\ufeff"+requireNote)

	for _, command := range [][]string{{"migrate"}, {"migrate", "status"}} {
		assert.Regexp(t, `b +custom/001_note.up.sql:3 +column "note" .* contains null values`, f.fail(command...))
	}
	assert.Equal(t, "a c", f.having("note"))
	var status struct{ Unfinished []schema.Target }
	require.NoError(t, json.Unmarshal([]byte(f.try("", "migrate", "status", "--json").stdout), &status))
	require.Len(t, status.Unfinished, 1)
	assert.Equal(t, 3, status.Unfinished[0].Failure.Line)

	server := f.replica()
	assert.Equal(t, http.StatusOK, server.orders(f.owners["a"]))
	assert.Equal(t, http.StatusServiceUnavailable, server.orders(f.owners["b"]))
	assert.Equal(t, http.StatusOK, server.status(f.owners["b"], http.MethodGet, "/team", ""))

	f.exec("DELETE FROM " + f.schemaOf("b") + ".orders")
	report := decode[schema.Report](f.site, "migrate")
	assert.Equal(t, []int{1, 2}, []int{report.Migrated, report.Current})
	assert.Equal(t, http.StatusOK, server.orders(f.owners["b"]))
	assert.Equal(t, 2, f.events("tenants.migrated"))
}

func TestADryRunACanaryAndOneTenantLeaveTheRestAlone(t *testing.T) {
	t.Parallel()
	f := newFleet(t, "a", "b", "c", "d")
	f.placeOrder("b")
	f.file("001_note.up.sql", requireNote)

	assert.Regexp(t, `custom/001_note.up.sql +4\n`, f.run("migrate", "--dry-run"))
	assert.Contains(t, f.fail("migrate", "--tenant", "a", "--tenant", "nobody"), `tenant "nobody" not found`)
	assert.Contains(t, f.fail("migrate", "--workers", "0"), "--workers must be from 1")
	assert.Contains(t, f.fail("migrate", "--canary", "-1"), "cannot be negative")
	assert.Contains(t, f.fail("migrate", "stats"), `did you mean "status"`)
	assert.Empty(t, f.having("note"))

	assert.Contains(t, f.fail("migrate", "--canary", "2"), "the rest were left alone")
	assert.Equal(t, "a", f.having("note"))
	f.run("migrate", "--tenant", "D")
	assert.Equal(t, "a d", f.having("note"))
	assert.Contains(t, f.run("__complete", "migrate", "--tenant", "c"), "c\n:4")
}

func TestServeWithoutMigratingAndAnOlderBinaryBothWorkThroughADeploy(t *testing.T) {
	t.Parallel()
	f := newFleet(t, "a")
	f.file("001_note.up.sql", addNote)
	newer := f.replica("--no-migrate")
	assert.Equal(t, http.StatusServiceUnavailable, newer.orders(f.owners["a"]))
	assert.Empty(t, f.having("note"))
	f.run("migrate")
	assert.Equal(t, http.StatusOK, newer.orders(f.owners["a"]))

	f.exec("UPDATE central.allot_version_central SET version = version + 1")
	f.env["ALLOT_MIGRATIONS_DIR"] = t.TempDir()
	older := f.replica()
	assert.Equal(t, http.StatusOK, older.orders(f.owners["a"]))
	assert.Contains(t, f.run("migrate"), "Nothing to do")
	assert.Contains(t, f.run("migrate", "status"), "ahead")
	assert.Contains(t, f.fail("migrate", "down", "--yes"), "name the module", "it must not undo the shop's file instead")
	assert.Equal(t, "a", f.having("note"))
}

func TestAMigrationGivesWayToABusyTenantsRequests(t *testing.T) {
	t.Parallel()
	f := newFleet(t, "a", "b")
	f.file("001_note.up.sql", addNote)
	release := f.hold("LOCK " + f.schemaOf("a") + ".orders IN ACCESS SHARE MODE")
	assert.Contains(t, f.fail("migrate", "--retry-for", "1ms"), "still in use")
	assert.Equal(t, "b", f.having("note"))

	migrator := f.start("migrate", "--json")
	for range 3 {
		f.await(someoneWaits)
		f.owners["a"].Get("/orders").Expect(http.StatusOK)
	}
	release()
	assert.Equal(t, 1, migrator.report().Migrated)
}

func TestMigrateDownAsksAndGoesBackOneFileOrToAVersion(t *testing.T) {
	t.Parallel()
	f := newFleet(t, "a", "b")
	for version, column := range map[string]string{"001": "one", "002": "two", "003": "three"} {
		f.file(version+"_add.up.sql", "ALTER TABLE orders ADD "+column+" text")
		f.file(version+"_add.down.sql", "ALTER TABLE orders DROP "+column)
	}
	f.run("migrate")
	assert.Contains(t, f.fail("migrate", "down"), "Run custom/003_add.down.sql in 2 tenants?")
	assert.Contains(t, f.run("migrate", "down", "--dry-run"), "003_add.down.sql")
	assert.Contains(t, f.fail("migrate", "down", "--yes", "--module", "nothing"), `no module "nothing"`)
	assert.Contains(t, f.fail("migrate", "down", "--yes", "--to", "9"), "no version 9")
	assert.Equal(t, "a b", f.having("three"))

	assert.Zero(t, f.try("y\n", "migrate", "down").code)
	assert.Equal(t, []string{"", "a b"}, []string{f.having("three"), f.having("two")})
	f.run("migrate", "down", "--yes", "--to", "0", "--tenant", "b")
	assert.Equal(t, "a", f.having("one"))
	assert.Contains(t, f.run("migrate", "down", "--yes", "--tenant", "b"), "Nothing to do")
	assert.Equal(t, 2, f.events("tenants.migrated_down"))
	f.requireWhole()
}

func TestMigrateNewKeepsToTheFoldersNumbering(t *testing.T) {
	t.Parallel()
	f := newFleet(t, "a")
	assert.Equal(t, "001_add_notes.up.sql", filepath.Base(decode[map[string]string](f.site, "migrate", "new", "../Add notes!")["up"]))
	f.run("migrate")
	f.run("migrate", "down", "--yes")

	f.file("00041_wide.up.sql", "")
	assert.Contains(t, f.run("migrate", "new", "next"), "00042_next.down.sql")
	f.file("20200101000000_timed.up.sql", "")
	assert.Regexp(t, `/20(2[1-9]|[3-9]\d)\d{10}_later.up.sql`, f.run("migrate", "new", "later"))
	assert.Contains(t, f.fail("migrate", "new", "?!"), "letters and digits")

	f.file("41_again.up.sql", "")
	assert.Regexp(t, `41_again.up.sql.*00041_wide.up.sql`, f.fail("migrate"))
	f.file("notes.sql", "")
	assert.Contains(t, f.fail("migrate", "new", "more"), "notes.sql")

	delete(f.env, "ALLOT_MIGRATIONS_DIR")
	assert.Contains(t, f.fail("migrate", "new", "first"), "--dir")
	f.run("migrate", "new", "first", "--dir", "billing/sql")
	_, err := os.Stat(filepath.Join(f.cfg.DataDir, "billing/sql/001_first.up.sql"))
	assert.NoError(t, err)
}

func TestDriftNamesTheTenantAndWhatDiffersAndEditedFiles(t *testing.T) {
	t.Parallel()
	f := newFleet(t, "a", "b")
	f.file("001_note.up.sql", addNote)
	f.run("migrate")
	assert.Contains(t, f.run("migrate", "drift"), "Compared 2 tenants: 0 drifted")

	f.file("001_note.up.sql", "-- A comment.\n"+addNote)
	assert.Contains(t, f.fail("migrate", "drift"), "custom/001_note.up.sql was edited")
	f.fail("migrate", "drift", "--accept-files")
	f.run("migrate", "drift", "--accept-files", "--yes")

	orders := f.schemaOf("b") + ".orders"
	f.exec("ALTER TABLE " + orders + " DROP note, DROP CONSTRAINT orders_total_cents_check, ALTER status SET DEFAULT 'paid'")
	f.exec("CREATE INDEX by_hand ON " + orders + " (status)")
	output := f.fail("migrate", "drift")
	for _, line := range []string{`column +orders.note +missing`, `index +by_hand +extra`, `constraint +\S*total_cents_check +missing`, `default +orders.status +is 'paid'`} {
		assert.Regexp(t, `(?m)^b +`+line, output)
	}
	assert.NotContains(t, output, "edited")
	f.run("migrate", "drift", "--tenant", "a")
}
