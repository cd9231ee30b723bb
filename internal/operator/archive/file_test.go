package archive_test

import (
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/internal/operator/archive"
)

func TestAFileAppearsWholeAndReplacesNothingUnasked(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	path := filepath.Join(dir, "acme.allot")
	writing := func(text string, then func() error) func(io.Writer) error {
		return func(w io.Writer) error {
			_, err := io.WriteString(w, text)
			require.NoError(t, err)
			return then()
		}
	}
	holds := func(want string) {
		t.Helper()
		got, err := os.ReadFile(path)
		require.NoError(t, err)
		assert.Equal(t, want, string(got))
		files, err := os.ReadDir(dir)
		require.NoError(t, err)
		assert.Len(t, files, 1, "no partial file is left")
	}
	succeed, fail := func() error { return nil }, func() error { return assert.AnError }

	require.ErrorIs(t, archive.WriteFile(path, false, writing("half", fail)), assert.AnError)
	assert.NoFileExists(t, path)

	overtake := func() error { return os.WriteFile(path, []byte("first"), 0o600) }
	require.ErrorIs(t, archive.WriteFile(path, false, writing("second", overtake)), fs.ErrExist)
	require.ErrorIs(t, archive.WriteFile(path, false, writing("second", fail)), fs.ErrExist)
	require.ErrorIs(t, archive.WriteFile(path, true, writing("half", fail)), assert.AnError)
	holds("first")

	require.NoError(t, archive.WriteFile(path, true, writing("second", succeed)))
	holds("second")
	info, err := os.Stat(path)
	require.NoError(t, err)
	assert.Equal(t, fs.FileMode(0o600), info.Mode())

	require.ErrorContains(t, archive.WriteFile(dir, true, writing("", succeed)), "name a file")
	require.ErrorContains(t, archive.WriteFile(filepath.Join(dir, "no", "file"), true, writing("", succeed)), "cannot write in")
}
