package localpg

import (
	"archive/zip"
	"bytes"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var quiet = slog.New(slog.DiscardHandler)

func ask(t *testing.T, s *Server, query string) (answer string, err error) {
	conn, err := pgx.Connect(t.Context(), s.URL())
	if err != nil {
		return "", err
	}
	defer func() { assert.NoError(t, conn.Close(t.Context())) }()
	return answer, conn.QueryRow(t.Context(), query).Scan(&answer)
}

func TestItRunsUntilItsLastUserLeavesAndComesBackIfItDies(t *testing.T) {
	t.Parallel()
	// Too long for a socket, and awkward in a shell, a list and a URL.
	dir := filepath.Join(t.TempDir(), `a "b", $c & `+strings.Repeat("d", 100))
	first, err := Open(t.Context(), dir, quiet)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, os.RemoveAll(first.sockets)) })
	second, err := Open(t.Context(), dir, quiet)
	require.NoError(t, err)

	require.NoError(t, first.Close())
	addresses, err := ask(t, second, "SHOW listen_addresses")
	require.NoError(t, err)
	assert.Empty(t, addresses)
	info, err := os.Stat(second.sockets)
	require.NoError(t, err)
	assert.Equal(t, os.FileMode(0o700), info.Mode().Perm())

	pid, alive := second.postmaster()
	require.True(t, alive)
	require.NoError(t, syscall.Kill(pid, syscall.SIGKILL))
	require.Eventually(t, func() bool {
		now, _ := second.postmaster()
		_, err := ask(t, second, "SELECT 'up'")
		return now != pid && err == nil
	}, time.Minute, 50*time.Millisecond)

	require.NoError(t, second.Close())
	assert.NoFileExists(t, second.path("postgres/data/postmaster.pid"))
}

func TestItSaysWhatToInstall(t *testing.T) {
	t.Parallel()
	empty := httptest.NewServer(http.NotFoundHandler())
	defer empty.Close()
	nothing := finder{cache: t.TempDir(), repository: empty.URL}

	dir := t.TempDir()
	_, err := open(t.Context(), dir, quiet, nothing)
	require.ErrorContains(t, err, "no PostgreSQL server from 15 to 18 is installed")
	require.ErrorContains(t, err, "apt install postgresql")

	require.NoError(t, os.Mkdir(filepath.Join(dir, "postgres/data"), 0o700))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "postgres/data/PG_VERSION"), []byte("16\n"), 0o600))
	_, err = open(t.Context(), dir, quiet, nothing)
	require.ErrorContains(t, err, "the data folder needs PostgreSQL 16")
}

func TestItDownloadsTheProgramsOnce(t *testing.T) {
	t.Parallel()
	bin := installed(t.Context(), machine().places, anyVersion)
	require.NotEmpty(t, bin, "PostgreSQL's server programs must be installed")
	out, err := exec.CommandContext(t.Context(), filepath.Join(bin, "postgres"), "--version").Output()
	require.NoError(t, err)
	var major int
	_, err = fmt.Sscan(string(majorVersion.FindSubmatch(out)[1]), &major)
	require.NoError(t, err)

	// A download in the repository's format, whose programs pass on to the machine's.
	tree := t.TempDir()
	require.NoError(t, os.Mkdir(filepath.Join(tree, "bin"), 0o755))
	for _, name := range []string{"initdb", "postgres"} {
		require.NoError(t, os.WriteFile(filepath.Join(tree, "bin", name), fmt.Appendf(nil, "#!/bin/sh\nexec '%s/%s' \"$@\"\n", bin, name), 0o755))
	}
	packed, err := exec.CommandContext(t.Context(), "tar", "-cJf", "-", "-C", tree, "bin").Output()
	require.NoError(t, err)
	var jar bytes.Buffer
	zipped := zip.NewWriter(&jar)
	entry, err := zipped.Create("postgres.txz")
	require.NoError(t, err)
	_, err = entry.Write(packed)
	require.NoError(t, err)
	require.NoError(t, zipped.Close())
	repository := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !strings.HasSuffix(r.URL.Path, ".jar") {
			w.WriteHeader(http.StatusNotFound)
		}
		_, _ = w.Write(jar.Bytes())
	}))

	f := finder{cache: t.TempDir(), repository: repository.URL}
	for range 2 {
		got, err := f.programs(t.Context(), major, quiet)
		require.NoError(t, err)
		assert.True(t, strings.HasSuffix(got, fmt.Sprintf("/postgresql-%d/bin", major)), got)
		repository.Close()
	}
}
