package cli_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/internal/operator/doctor"
)

func TestAFileThatCameTooLateStopsMigrateUntilItIsRenumbered(t *testing.T) {
	t.Parallel()
	f := newFleet(t, "a")
	f.file("5_note.up.sql", "ALTER TABLE orders ADD note text")
	f.run("migrate")
	f.file("3_late.up.sql", "ALTER TABLE orders ADD late text")
	for _, next := range []string{"", "6_next.up.sql"} {
		if next != "" {
			f.file(next, "ALTER TABLE orders ADD next text")
		}
		for _, command := range [][]string{{"migrate"}, {"migrate", "--dry-run"}, {"migrate", "status"}, {"doctor"}} {
			if command[0] != "doctor" || next == "" {
				assert.Contains(t, f.fail(command...), "custom/3_late.up.sql was added after version 5 was applied", command)
			}
		}
	}
	assert.Empty(t, f.having("next"))

	folder := f.env["ALLOT_MIGRATIONS_DIR"]
	require.NoError(t, os.Rename(filepath.Join(folder, "3_late.up.sql"), filepath.Join(folder, "7_late.up.sql")))
	f.run("migrate")
	assert.Equal(t, "a", f.having("late"))
}

func TestFilesThatDoNotRunAreNamed(t *testing.T) {
	t.Parallel()
	f := newFleet(t, "a")
	folder, elsewhere := f.env["ALLOT_MIGRATIONS_DIR"], t.TempDir()
	require.NoError(t, os.Mkdir(filepath.Join(folder, "later"), 0o700))
	require.NoError(t, os.Symlink(elsewhere, filepath.Join(folder, "linked")))
	f.file("1_note.up.sql", "ALTER TABLE orders ADD note text")
	skipped := []string{"later/2_more.up.sql", "linked/3_more.up.sql", "4_backfill.go"}
	for _, name := range skipped {
		f.file(name, "ALTER TABLE orders ADD more text")
	}
	for _, command := range [][]string{{"migrate"}, {"migrate", "status"}} {
		o := f.try("", command...)
		assert.Zero(t, o.code)
		for _, name := range skipped {
			assert.Contains(t, o.stderr, "custom/"+name)
		}
	}
	finding := f.examine()["files"]
	assert.Equal(t, doctor.Warning, finding.Status)
	assert.Len(t, finding.Items, len(skipped))
}

func TestABadFileIsRefusedEvenWithNoTenantToRunIt(t *testing.T) {
	t.Parallel()
	f := newFleet(t)
	f.file("1_pets.up.sql", "-- +goose Up\nCREATE TABLE pets ();\n-- +goose Down\nDROP TABLE pets;")
	f.file("2_memos.up.sql", "CREATE TABLE IF NOT EXISTS public.memos ();\nSELECT 'open")
	output := f.fail("migrate")
	for _, place := range []string{"custom/1_pets.up.sql: line 3", "custom/2_memos.up.sql: line 1", "custom/2_memos.up.sql: line 2"} {
		assert.Contains(t, output, place)
	}
}
