package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/allot/allot/internal/pkg/secret"
	"github.com/allot/allot/internal/pkg/testenv"
	"github.com/allot/allot/internal/wiring/config"
)

// installation is a new database, and the settings that lead allot to it.
type installation struct {
	binary string
	// cfg has the same database, Redis, secret and data folder as env, for setting up from inside this process.
	cfg  config.Config
	env  []string
	drop func() error
}

// install makes an installation, which the caller drops. Each setting is NAME=value.
func (b *bench) install(ctx context.Context, settings ...string) (*installation, error) {
	in := &installation{binary: b.allot, cfg: config.Default()}
	cfg := &in.cfg
	if cfg.RedisURL = os.Getenv("TEST_REDIS_URL"); cfg.RedisURL == "" {
		return nil, errors.New("TEST_REDIS_URL is not set")
	}
	var err error
	if cfg.DataDir, err = os.MkdirTemp(b.dir, "data-"); err != nil {
		return nil, err
	}
	if cfg.DatabaseURL, in.drop, err = testenv.NewDatabase(ctx); err != nil {
		return nil, err
	}
	cfg.Secret = secret.New()
	in.env = append([]string{
		"DATABASE_URL=" + cfg.DatabaseURL, "REDIS_URL=" + cfg.RedisURL, "ALLOT_SECRET=" + cfg.Secret, "ALLOT_DATA_DIR=" + cfg.DataDir,
	}, settings...)
	return in, nil
}

func (in *installation) command(ctx context.Context, binary string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, binary, args...) //nolint:gosec // Our own binaries.
	cmd.Dir, cmd.Env = in.cfg.DataDir, append([]string{}, in.env...)
	return cmd
}

// usage is what a command took, from its start to its exit.
type usage struct {
	elapsed time.Duration
	peakMB  float64
	stdout  string
}

// run runs an allot command, which must succeed.
func (in *installation) run(ctx context.Context, args ...string) (usage, error) {
	var stdout, stderr bytes.Buffer
	cmd := in.command(ctx, in.binary, args...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	start := time.Now()
	if err := cmd.Start(); err != nil {
		return usage{}, err
	}
	ended := make(chan error, 1)
	go func() { ended <- cmd.Wait() }()
	// The peak that a process reports at its exit is never below its parent's, so it is read while the process runs.
	for peak := 0.0; ; {
		select {
		case <-time.After(5 * time.Millisecond):
			peak = max(peak, statusMB(cmd.Process.Pid, "VmHWM"))
		case err := <-ended:
			if err != nil {
				return usage{}, fmt.Errorf("allot %s: %w\n%s%s", strings.Join(args, " "), err, &stdout, &stderr)
			}
			return usage{elapsed: time.Since(start), peakMB: peak, stdout: stdout.String()}, nil
		}
	}
}

// server is a running HTTP server, whose log goes to a file.
type server struct {
	url string
	cmd *exec.Cmd
}

// serve starts `allot serve` on a free loopback port, with further settings, and waits until it is ready.
func (in *installation) serve(ctx context.Context, settings ...string) (*server, error) {
	return in.start(ctx, in.command(ctx, in.binary, "serve"), settings)
}

func (in *installation) start(ctx context.Context, cmd *exec.Cmd, settings []string) (*server, error) {
	free, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	addr := free.Addr().String()
	log, err := os.CreateTemp(in.cfg.DataDir, "server-*.log")
	if err := errors.Join(err, free.Close()); err != nil {
		return nil, err
	}
	cmd.Env = append(append(cmd.Env, settings...), "ALLOT_ADDR="+addr)
	cmd.Stdout, cmd.Stderr = log, log
	if err := errors.Join(cmd.Start(), log.Close()); err != nil {
		return nil, err
	}
	s := &server{url: "http://" + addr, cmd: cmd}
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline) && ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
		request, _ := http.NewRequestWithContext(ctx, http.MethodGet, s.url+"/readyz", nil) // The URL is valid.
		if answer, err := http.DefaultClient.Do(request); err == nil && answer.Body.Close() == nil && answer.StatusCode == http.StatusOK {
			return s, nil
		}
	}
	output, _ := os.ReadFile(filepath.Clean(log.Name()))
	return nil, errors.Join(fmt.Errorf("the server did not start:\n%s", output), s.stop())
}

func (s *server) stop() error {
	if err := s.cmd.Process.Signal(syscall.SIGTERM); err != nil {
		return err
	}
	return s.cmd.Wait()
}
