package cli_test

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/central"
	"github.com/allot/allot/central/apptest"
	"github.com/allot/allot/cmd/cli"
	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/pkg/testenv"
	"github.com/allot/allot/shop"
)

// TestMain lets the test binary stand in for allot, so that commands run as real processes under the race detector.
func TestMain(m *testing.M) {
	switch os.Getenv("RUN_AS_ALLOT") {
	case "product":
		product.Main()
	case "1":
		cli.Main(shop.Module)
	}
	os.Exit(m.Run())
}

// site is an installation of its own: an empty database, a data folder, and the environment that names them.
type site struct {
	t   *testing.T
	cfg central.Config
	env map[string]string
}

func newSite(t *testing.T) *site {
	t.Helper()
	testenv.RedisURL(t) // apptest would go without.
	cfg := apptest.Config(t)
	return &site{t: t, cfg: cfg, env: map[string]string{
		"DATABASE_URL": cfg.DatabaseURL, "REDIS_URL": cfg.RedisURL, "ALLOT_SECRET": cfg.Secret, "ALLOT_DATA_DIR": cfg.DataDir,
		"ALLOT_POOLER": cfg.Pooler, "ALLOT_DIRECT_DATABASE_URL": cfg.DirectDatabaseURL, "ALLOT_SPARE_SCHEMAS": "0",
	}}
}

// serve starts a server on the installation, inside the test's process.
func (s *site) serve() *apptest.App {
	s.t.Helper()
	return apptest.Open(s.t, s.cfg, shop.Module)
}

// db connects to the installation's database.
func (s *site) db() *pgxpool.Pool {
	s.t.Helper()
	pool, err := pg.Open(s.t.Context(), s.cfg.DatabaseURL, pg.Options{Size: 4, Pooled: s.cfg.Pooler == "transaction"})
	require.NoError(s.t, err)
	s.t.Cleanup(pool.Close)
	return pool
}

// command returns an allot process that has not been started. It is killed when the test ends.
func (s *site) command(args ...string) *exec.Cmd {
	self, err := os.Executable()
	require.NoError(s.t, err)
	ctx, cancel := context.WithCancel(s.t.Context())
	s.t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, self, args...)
	cmd.Args[0] = "allot"
	cmd.Dir = s.cfg.DataDir
	cmd.Env = []string{"RUN_AS_ALLOT=1", "GORACE=atexit_sleep_ms=0 halt_on_error=1", "PATH=" + os.Getenv("PATH")}
	for name, value := range s.env {
		cmd.Env = append(cmd.Env, name+"="+value)
	}
	return cmd
}

type outcome struct {
	stdout, stderr string
	code           int
}

// try runs a command to its end, with the given standard input.
func (s *site) try(stdin string, args ...string) outcome {
	s.t.Helper()
	var stdout, stderr bytes.Buffer
	cmd := s.command(args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(stdin), &stdout, &stderr
	if err := cmd.Run(); cmd.ProcessState == nil {
		require.NoError(s.t, err)
	}
	return outcome{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
}

// run returns the standard output of a command that must succeed.
func (s *site) run(args ...string) string {
	s.t.Helper()
	o := s.try("", args...)
	require.Zero(s.t, o.code, "allot %s\n%s%s", strings.Join(args, " "), o.stdout, o.stderr)
	return o.stdout
}

// fail returns all output of a command that must fail.
func (s *site) fail(args ...string) string {
	s.t.Helper()
	o := s.try("", args...)
	require.Equal(s.t, 1, o.code, "allot %s\n%s%s", strings.Join(args, " "), o.stdout, o.stderr)
	return o.stdout + o.stderr
}

// decode runs a command with --json.
func decode[T any](s *site, args ...string) T {
	s.t.Helper()
	var value T
	require.NoError(s.t, json.Unmarshal([]byte(s.run(append(args, "--json")...)), &value))
	return value
}

// create makes a tenant whose owner is owner@ID.example.com, with the password apptest.Password.
func (s *site) create(id string) {
	s.t.Helper()
	o := s.try(apptest.Password, "tenant", "create", id, "--name", id, "--owner-name", "Store Owner",
		"--owner-email", "owner@"+id+".example.com", "--password-stdin")
	require.Zero(s.t, o.code, o.stderr)
}
