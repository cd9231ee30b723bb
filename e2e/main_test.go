// Package e2e_test runs Allot as real processes, beside servers that the tests start on loopback and may break.
package e2e_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/gin-gonic/gin"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/cmd/cli"
	"github.com/allot/allot/shop"
	"github.com/allot/allot/tenancy"
)

// patience is how long anything may take before it counts as a hang.
const patience = 2 * time.Minute

// TestMain lets the test binary stand in for allot, so that servers run under the race detector too.
func TestMain(m *testing.M) {
	if slices.Contains(os.Environ(), withEcho) {
		cli.Main(shop.Module, echo)
	}
	if os.Getenv("RUN_AS_ALLOT") != "" {
		cli.Main(shop.Module, tenancy.Module{Name: "slow", Routes: func(r *tenancy.Router) {
			r.GET("/slow", "orders.view", func(c *gin.Context) error {
				c.Writer.Flush()
				time.Sleep(time.Second)
				var orders int64
				err := tenancy.DB(c).Table("orders").Count(&orders).Error
				c.JSON(http.StatusOK, gin.H{"orders": orders})
				return err
			})
		}})
	}
	os.Exit(m.Run())
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(50 * time.Millisecond) {
		require.True(t, time.Now().Before(deadline), "gave up waiting until %s", what)
	}
}

var lastPort atomic.Int32

// freeAddr returns a loopback address that stays free across a restart, since it is below the ports given to clients.
func freeAddr() string {
	lastPort.CompareAndSwap(0, 10000+rand.Int32N(9000))
	for {
		if addr := fmt.Sprint("127.0.0.1:", lastPort.Add(1)); !listening("tcp", addr) {
			return addr
		}
	}
}

func listening(network, addr string) bool {
	conn, err := new(net.Dialer).DialContext(context.Background(), network, addr)
	return err == nil && conn.Close() == nil
}

// process is a server that listens on addr. It can be stopped and started again, and is killed when the test ends.
type process struct {
	t       *testing.T
	addr    string
	command func() *exec.Cmd
	log     string

	cmd   *exec.Cmd
	ended chan struct{}
}

func launch(t *testing.T, addr string, command func() *exec.Cmd) *process {
	t.Helper()
	p := &process{t: t, addr: addr, command: command, log: filepath.Join(t.TempDir(), "log")}
	t.Cleanup(func() {
		if p.ended != nil {
			p.stop(syscall.SIGKILL)
		}
		if output := p.output(); !assert.False(t, strings.Contains(output, "DATA RACE")) || t.Failed() {
			output = regexp.MustCompile(`.* status=(2\d\d|503) .*\n`).ReplaceAllString(output, "")
			t.Logf("%s on %s:\n%s", p.cmd.Args[0], addr, output[max(len(output)-4000, 0):])
		}
	})
	p.start()
	return p
}

func (p *process) start() {
	p.t.Helper()
	log, err := os.OpenFile(p.log, os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	require.NoError(p.t, err)
	cmd, ended := p.command(), make(chan struct{})
	p.cmd, cmd.Stdout, cmd.Stderr = cmd, log, log
	require.NoError(p.t, cmd.Start(), "`make test` installs the programs that these tests need")
	require.NoError(p.t, log.Close())
	p.ended = ended
	go func() {
		_ = cmd.Wait() // stop reads the outcome.
		close(ended)
	}()
	eventually(p.t, cmd.Args[0]+" listens", func() bool {
		select {
		case <-ended:
			p.t.Fatalf("%s ended at once", cmd.Args[0])
		default:
		}
		return listening("tcp", p.addr)
	})
}

// stop signals the process, and returns its exit code.
func (p *process) stop(signal syscall.Signal) int {
	_ = p.cmd.Process.Signal(signal) // It may have ended.
	<-p.ended
	return p.cmd.ProcessState.ExitCode()
}

func (p *process) output() string {
	text, _ := os.ReadFile(p.log)
	return string(text)
}

// allot returns a command that runs in dir, with no settings but the given ones.
func allot(t *testing.T, dir string, settings []string, args ...string) *exec.Cmd {
	self, err := os.Executable()
	require.NoError(t, err)
	cmd := exec.CommandContext(context.WithoutCancel(t.Context()), self, args...)
	cmd.Args[0], cmd.Dir = "allot", dir
	cmd.Env = append([]string{"RUN_AS_ALLOT=1", "GORACE=atexit_sleep_ms=0", "PATH=" + os.Getenv("PATH")}, settings...)
	return cmd
}

func startRedis(t *testing.T, config string, args ...string) *process {
	addr, dir := freeAddr(), t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "redis.conf"),
		[]byte("bind 127.0.0.1\nport "+strings.Split(addr, ":")[1]+"\n"+config+"\n"), 0o600))
	return launch(t, addr, func() *exec.Cmd {
		cmd := exec.CommandContext(t.Context(), "redis-server", append([]string{"./redis.conf"}, args...)...)
		cmd.Dir = dir
		return cmd
	})
}

type obj = map[string]any

// caller is a token in a tenant.
type caller struct{ token, tenant string }

// answer has the status 0, and the reason in err, if none came.
type answer struct {
	status int
	header http.Header
	body   []byte
	err    error
}

var web = &http.Client{Timeout: patience}

func (c caller) call(addr, method, path string, body any) answer {
	payload, _ := json.Marshal(body)
	if body == nil {
		payload = nil
	}
	request, err := http.NewRequestWithContext(context.Background(), method, "http://"+addr+path, bytes.NewReader(payload))
	if err != nil {
		return answer{err: err}
	}
	request.Header = http.Header{"Authorization": {"Bearer " + c.token}, "X-Tenant": {c.tenant}}
	response, err := web.Do(request)
	if err != nil {
		return answer{err: err}
	}
	defer func() { _ = response.Body.Close() }()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		return answer{err: err}
	}
	return answer{status: response.StatusCode, header: response.Header, body: text}
}

func registration(id string) obj {
	return obj{
		"company_name": id, "domain": id, "admin_name": "Owner", "admin_email": "owner@" + id + ".example.com",
		"admin_password": "correct horse", "admin_password_confirmation": "correct horse",
	}
}

// fields are the parts of answers that these tests read.
type fields struct {
	AccessToken string `json:"access_token"`
	Token       string
	APIKey      struct{ ID int64 } `json:"api_key"`
	Orders      []struct {
		CustomerName string `json:"customer_name"`
	}
}

func (a answer) fields() (f fields) {
	_ = json.Unmarshal(a.body, &f) // What is missing fails the test that needs it.
	return f
}

func register(t *testing.T, addr, id string) caller {
	t.Helper()
	a := caller{}.call(addr, "POST", "/api/v1/tenants", registration(id))
	require.Equal(t, 201, a.status, "%s %v", a.body, a.err)
	return caller{a.fields().AccessToken, id}
}
