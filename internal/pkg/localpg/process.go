package localpg

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/gofrs/flock"
	"github.com/jackc/pgx/v5/pgconn"
)

// watchdog runs the server, and asks it for a fast shutdown once nobody holds the lifeline, which is descriptor 4.
// Descriptor 5 is the server's lock, which the waiting half must not keep.
const watchdog = `"$@" 4<&- & server=$!
(exec 5<&-; read _ <&4; kill -INT $server) &
wait $server; kill $! 2>/dev/null`

// command returns a program that runs as the owner, with the postgres folder open as descriptor 3.
func (s *Server) command(ctx context.Context, folder *os.File, name string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, name, args...) //nolint:gosec // PostgreSQL's own programs.
	// No PG variable may redirect it, and on macOS it refuses to start without a locale.
	cmd.Dir, cmd.Env = "/", []string{"PATH=" + os.Getenv("PATH"), "LC_ALL=C"}
	cmd.ExtraFiles = []*os.File{folder}
	// A session of its own keeps Ctrl-C from stopping it before the requests under way have finished.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Credential: s.owner.credential}
	return cmd
}

// inside returns a path as the server must spell it. When root runs it as another user, that user may be unable to
// enter the folders above, such as /root, but can go through a descriptor that it inherits.
func (s *Server) inside(path string) string {
	rest, within := strings.CutPrefix(path, s.path("postgres"))
	if within && s.owner.credential != nil && runtime.GOOS == "linux" {
		return "/proc/self/fd/3" + rest
	}
	return path
}

func (s *Server) running() bool {
	lock := flock.New(s.path("run/server"))
	free, err := lock.TryRLock()
	return errors.Join(err, lock.Unlock()) == nil && !free
}

func (s *Server) ensureRunning(ctx context.Context) error {
	for started := false; ; time.Sleep(poll) {
		if !s.running() {
			if started {
				return fmt.Errorf("it stopped at once. The end of %s:\n%s", s.path("postgres.log"), s.logTail())
			}
			if err := s.start(ctx); err != nil {
				return err
			}
			started = true
		}
		conn, err := pgconn.Connect(ctx, s.URL())
		if err == nil {
			return conn.Close(ctx)
		}
		if ctx.Err() != nil {
			return err
		}
	}
}

func (s *Server) start(ctx context.Context) error {
	folder, err := os.Open(s.path("postgres"))
	if err != nil {
		return err
	}
	defer closeAll(folder)
	bin, err := s.cluster(ctx, folder)
	if err != nil {
		return err
	}
	// Postgres would take a reused process id, or its own unreaped remains in a container, for a running server.
	if _, alive := s.postmaster(); !alive {
		_ = os.Remove(s.path("postgres/data/postmaster.pid"))
		_ = os.Remove(filepath.Join(s.sockets, ".s.PGSQL.5432.lock"))
	}
	lifeline, err1 := os.Open(s.path("run/lifeline"))
	lock, err2 := os.OpenFile(s.path("run/server"), os.O_CREATE|os.O_RDONLY, 0o600)
	log, err3 := os.OpenFile(s.path("postgres.log"), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	defer closeAll(lifeline, lock, log)
	if err := errors.Join(err1, err2, err3); err != nil {
		return err
	}
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX); err != nil {
		return err
	}
	cmd := s.command(context.WithoutCancel(ctx), folder, "/bin/sh", "-c", watchdog, "allot-postgres", filepath.Join(bin, "postgres"),
		"-D", s.inside(s.path("postgres/data")), "-c", "listen_addresses=", "-c", "port=5432", "-c", "unix_socket_permissions=0700",
		"-c", `unix_socket_directories="`+strings.ReplaceAll(s.inside(s.sockets), `"`, `""`)+`"`,
		"-c", "log_checkpoints=off", "-c", "log_min_error_statement=panic")
	for _, setting := range s.settings {
		cmd.Args = append(cmd.Args, "-c", setting)
	}
	cmd.ExtraFiles = append(cmd.ExtraFiles, lifeline, lock)
	cmd.Stdout, cmd.Stderr = log, log
	if err := cmd.Start(); err != nil {
		return err
	}
	go func() { _ = cmd.Wait() }() // Its lock says when it has ended, and its log why.
	return nil
}

// cluster makes the cluster if there is none, and returns the folder of the programs that can run it.
func (s *Server) cluster(ctx context.Context, folder *os.File) (string, error) {
	version, err := os.ReadFile(s.path("postgres/data/PG_VERSION"))
	if err == nil {
		major, err := strconv.Atoi(string(bytes.TrimSpace(version)))
		if err != nil {
			return "", fmt.Errorf("%s is damaged", s.path("postgres/data/PG_VERSION"))
		}
		return s.find.programs(ctx, major, s.log)
	}
	if !errors.Is(err, fs.ErrNotExist) {
		return "", err
	}
	bin, err := s.find.programs(ctx, anyVersion, s.log)
	if err != nil {
		return "", err
	}
	s.log.Info("making a private PostgreSQL", "folder", s.path("postgres"), "programs", bin)
	// Under another name until it is whole, so that a kill leaves nothing half-made.
	fresh := s.path("postgres/new")
	var out []byte
	for _, locale := range []string{"C.UTF-8", "en_US.UTF-8", "C"} {
		if err := os.RemoveAll(fresh); err != nil {
			return "", err
		}
		if out, err = s.command(ctx, folder, filepath.Join(bin, "initdb"), "-D", s.inside(fresh), "-U", superuser, "-E", "UTF8",
			"--locale", locale, "--auth-local", "trust", "--auth-host", "reject").CombinedOutput(); err == nil {
			return bin, os.Rename(fresh, s.path("postgres/data"))
		}
	}
	return "", fmt.Errorf("initdb: %w\n%s", err, out)
}

// postmaster returns the process id that the cluster has on record, and whether that may still be a PostgreSQL.
func (s *Server) postmaster() (int, bool) {
	record, _ := os.ReadFile(s.path("postgres/data/postmaster.pid"))
	line, _, _ := strings.Cut(string(record), "\n")
	pid, err := strconv.Atoi(line)
	if err != nil || pid <= 1 {
		return 0, false
	}
	if runtime.GOOS != "linux" {
		return pid, syscall.Kill(pid, 0) == nil
	}
	command, _ := os.ReadFile("/proc/" + line + "/cmdline") //nolint:gosec // It is a number.
	program, _, _ := bytes.Cut(command, []byte{0})
	return pid, bytes.HasSuffix(program, []byte("postgres"))
}

func (s *Server) stop(ctx context.Context) error {
	for asked := false; s.running(); time.Sleep(poll) {
		if pid, alive := s.postmaster(); alive && !asked {
			asked = syscall.Kill(pid, syscall.SIGINT) == nil
		}
		if ctx.Err() != nil {
			return fmt.Errorf("it has not stopped: %w", ctx.Err())
		}
	}
	return nil
}

func (s *Server) logTail() string {
	log, _ := os.ReadFile(s.path("postgres.log"))
	lines := strings.Split(strings.TrimSpace(string(log)), "\n")
	return strings.Join(lines[max(len(lines)-5, 0):], "\n")
}

// closeAll closes files that were only handed to a child, so nothing is lost if that fails.
func closeAll(files ...*os.File) {
	for _, file := range files {
		_ = file.Close()
	}
}
