package e2e_test

import (
	"io"
	"net/http"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// newcomer is a folder in which allot runs with no settings but its address.
type newcomer struct {
	dir, addr string
	command   func(args ...string) *exec.Cmd
}

func newNewcomer(t *testing.T) *newcomer {
	// Short enough for a socket, and closed to the user that PostgreSQL runs as under root.
	dir, err := os.MkdirTemp("/tmp", "allot-e2e-") //nolint:usetesting // t.TempDir is too long.
	require.NoError(t, err)
	n := &newcomer{dir: dir, addr: freeAddr()}
	n.command = func(args ...string) *exec.Cmd { return allot(t, dir, []string{"ALLOT_ADDR=" + n.addr}, args...) }
	t.Cleanup(func() {
		eventually(t, "PostgreSQL has stopped", n.postgresStopped)
		assert.NoError(t, os.RemoveAll(dir))
	})
	return n
}

func (n *newcomer) serve(t *testing.T) *process {
	return launch(t, n.addr, func() *exec.Cmd { return n.command("serve") })
}

func (n *newcomer) postgresStopped() bool {
	_, err := os.Stat(filepath.Join(n.dir, "allot-data/postgres/data/postmaster.pid"))
	return os.IsNotExist(err)
}

func TestTheREADMEsCurlLinesWork(t *testing.T) {
	t.Parallel()
	n := newNewcomer(t)
	if os.Geteuid() == 0 { // The other test covers root, so this one covers an ordinary user.
		nobody, err := user.Lookup("nobody")
		require.NoError(t, err)
		uid, err := strconv.Atoi(nobody.Uid)
		require.NoError(t, err)
		own := n.command
		self, err := os.ReadFile(own().Path)
		require.NoError(t, err)
		syscall.ForkLock.RLock() // A child forked now would keep the copy open for writing, and so unrunnable.
		err = os.WriteFile(filepath.Join(n.dir, "allot"), self, 0o755)
		syscall.ForkLock.RUnlock()
		require.NoError(t, err)
		require.NoError(t, os.Chown(n.dir, uid, uid))
		n.command = func(args ...string) *exec.Cmd {
			cmd := own(args...)
			cmd.Path, cmd.SysProcAttr = filepath.Join(n.dir, "allot"), &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: uint32(uid), Gid: uint32(uid)}}
			return cmd
		}
	}
	server := n.serve(t)

	readme, err := os.ReadFile("../README.md")
	require.NoError(t, err)
	script := regexp.MustCompile("(?s)```sh\n(api=.*?)```").FindSubmatch(readme)
	require.NotNil(t, script)
	// Where a person takes a moment before reading the mail, a script must wait for it.
	lines := strings.NewReplacer("127.0.0.1:8080", n.addr,
		"sleep 1", "until grep -qs accept-invitation allot-data/mail/*.eml || [ $SECONDS -gt 120 ]; do sleep 0.1; done").Replace(string(script[1]))
	shell := exec.CommandContext(t.Context(), "bash", "-ec", lines)
	shell.Dir = n.dir
	out, err := shell.CombinedOutput()
	require.NoError(t, err, "%s", out)

	assert.Regexp(t, `(?s)Invitation sent successfully.*"customer_name":"Corner Bakery".*"created_by":2.*"orders":\[\].*not a member`, string(out))
	assert.Contains(t, server.output(), "Allot is listening on http://"+n.addr)
}

func TestThePrivateDatabaseKeepsItsDataThroughAStopAndAKill(t *testing.T) {
	t.Parallel()
	n := newNewcomer(t)
	server := n.serve(t)
	owner := register(t, n.addr, "acme")
	order := func() {
		t.Helper()
		require.Equal(t, 201, owner.call(n.addr, "POST", "/api/v1/orders", obj{"customer_name": "kept", "total_cents": 1}).status)
	}
	listTenants := func() {
		t.Helper()
		out, err := n.command("tenant", "list").CombinedOutput()
		require.NoError(t, err, "%s", out)
		assert.Contains(t, string(out), "acme")
	}
	listTenants()
	order()

	// A request under way is finished, with its database, before the server stops.
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+n.addr+"/api/v1/slow", nil)
	require.NoError(t, err)
	request.Header = http.Header{"Authorization": {"Bearer " + owner.token}, "X-Tenant": {"acme"}}
	begun, err := web.Do(request)
	require.NoError(t, err)
	assert.Zero(t, server.stop(syscall.SIGTERM))
	rest, err := io.ReadAll(begun.Body)
	require.NoError(t, err)
	require.NoError(t, begun.Body.Close())
	assert.JSONEq(t, `{"orders":1}`, string(rest))
	assert.True(t, n.postgresStopped())
	listTenants()
	assert.True(t, n.postgresStopped())

	server.start()
	order()
	server.stop(syscall.SIGKILL)
	eventually(t, "PostgreSQL has followed the server", n.postgresStopped)

	server.start()
	order()
	signalPostgres(t, filepath.Join(n.dir, "allot-data"), syscall.SIGKILL)
	server.stop(syscall.SIGKILL)
	server.start()
	assert.Len(t, owner.call(n.addr, "GET", "/api/v1/orders", nil).fields().Orders, 3)
	assert.Zero(t, server.stop(syscall.SIGINT))
}

func signalPostgres(t *testing.T, dataDir string, signal syscall.Signal) {
	record, err := os.ReadFile(filepath.Join(dataDir, "postgres/data/postmaster.pid"))
	require.NoError(t, err)
	pid, err := strconv.Atoi(strings.Fields(string(record))[0])
	require.NoError(t, err)
	require.NoError(t, syscall.Kill(pid, signal))
}
