package e2e_test

import (
	"bytes"
	"cmp"
	"os/exec"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/allot/allot/internal/pkg/secret"
)

// site is an installation's settings. The first two are its database and its secret.
type site struct {
	t        *testing.T
	dir      string
	settings []string
	// binary, if set, runs in place of this one.
	binary string
}

func newSite(t *testing.T, databaseURL string, more ...string) *site {
	return &site{t: t, dir: t.TempDir(), settings: append([]string{
		"DATABASE_URL=" + databaseURL, "ALLOT_SECRET=" + secret.New(), "ALLOT_SPARE_SCHEMAS=0", "ALLOT_POOL_SIZE=3",
		"ALLOT_RATE_API=1000000", "ALLOT_RATE_REGISTER=1000000", "ALLOT_RATE_LOGIN=1000000",
	}, more...)}
}

// site makes a database, for a new user of the same name who is no superuser.
func (p *postgres) site(name string, more ...string) *site {
	p.exec("postgres", "postgres", "CREATE ROLE "+name+" LOGIN CREATEROLE", "CREATE DATABASE "+name+" OWNER "+name)
	return newSite(p.t, p.url(name, name), more...)
}

func (s *site) with(settings ...string) *site {
	changed := *s
	changed.settings = slices.Concat(s.settings, settings)
	return &changed
}

func (s *site) command(args ...string) *exec.Cmd {
	cmd := allot(s.t, s.dir, s.settings, args...)
	cmd.Path = cmp.Or(s.binary, cmd.Path)
	return cmd
}

func (s *site) run(args ...string) string {
	s.t.Helper()
	return succeed(s.t, s.command(args...))
}

// fail also ends a server that starts where it should not.
func (s *site) fail(args ...string) string {
	s.t.Helper()
	var output bytes.Buffer
	cmd := s.with("ALLOT_ADDR=" + freeAddr()).command(args...)
	cmd.Stdout, cmd.Stderr = &output, &output
	require.NoError(s.t, cmd.Start())
	defer time.AfterFunc(patience, func() { _ = cmd.Process.Kill() }).Stop()
	_ = cmd.Wait() // The exit code tells.
	require.Equal(s.t, 1, cmd.ProcessState.ExitCode(), "%s: %s", args, &output)
	return output.String()
}

func (s *site) create(id string) {
	s.t.Helper()
	s.run("tenant", "create", id, "--name", id, "--owner-name", "Owner", "--owner-email", "owner@"+id+".example.com")
}

func (s *site) serve() *process {
	addr := freeAddr()
	return launch(s.t, addr, func() *exec.Cmd { return s.with("ALLOT_ADDR=" + addr).command("serve") })
}
