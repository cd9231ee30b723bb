package cli_test

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/central/apptest"
	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/tenancy/schema"
)

// fleet is a site with a folder of migrations. Its app was started before any file was written, so it is the older
// binary of a rolling deploy.
type fleet struct {
	*site
	app    *apptest.App
	pool   *pgxpool.Pool
	owners map[string]*apptest.Client
}

func newFleet(t *testing.T, ids ...string) *fleet {
	t.Helper()
	f := &fleet{site: newSite(t), owners: map[string]*apptest.Client{}}
	f.env["ALLOT_MIGRATIONS_DIR"] = t.TempDir()
	f.app, f.pool = f.serve(), f.db()
	for _, id := range ids {
		f.owners[id] = f.app.Register(id)
	}
	return f
}

func (f *fleet) file(name, sql string) {
	f.t.Helper()
	require.NoError(f.t, os.WriteFile(filepath.Join(f.env["ALLOT_MIGRATIONS_DIR"], name), []byte(sql), 0o600))
}

func (f *fleet) exec(sql string) {
	f.t.Helper()
	_, err := f.pool.Exec(f.t.Context(), sql)
	require.NoError(f.t, err)
}

// placeOrder writes to a tenant, as its role.
func (f *fleet) placeOrder(id string) {
	f.t.Helper()
	f.run("tenant", "sql", id, "INSERT INTO orders (customer_name, total_cents) VALUES ('Ann', 1)", "--write", "--yes")
}

func fleetValue[T any](f *fleet, sql string, args ...any) T {
	f.t.Helper()
	value, err := pg.Value[T](f.t.Context(), f.pool, sql, args...)
	require.NoError(f.t, err)
	return value
}

func (f *fleet) schemaOf(id string) string {
	f.t.Helper()
	return fleetValue[string](f, "SELECT schema FROM central.tenants WHERE id = $1", id)
}

// having lists the tenants whose orders have a column.
func (f *fleet) having(column string) string {
	f.t.Helper()
	return fleetValue[string](f, `SELECT coalesce(string_agg(id, ' ' ORDER BY id), '') FROM central.tenants
		JOIN pg_attribute ON attrelid = to_regclass(schema || '.orders') AND attname = $1`, column)
}

func (f *fleet) events(action string) int {
	f.t.Helper()
	return fleetValue[int](f, "SELECT count(*) FROM central.audit_events WHERE action = $1", action)
}

// hold keeps a statement's locks until the function that it returns is called. That is how a test stops a process at
// an exact step.
func (f *fleet) hold(sql string) (release func()) {
	f.t.Helper()
	tx, err := f.pool.Begin(f.t.Context())
	require.NoError(f.t, err)
	release = func() { _ = tx.Rollback(context.WithoutCancel(f.t.Context())) } // The second time, it is over already.
	f.t.Cleanup(release)
	_, err = tx.Exec(f.t.Context(), sql)
	require.NoError(f.t, err)
	return release
}

// await waits until a query answers true.
func (f *fleet) await(sql string) {
	f.t.Helper()
	for deadline := time.Now().Add(time.Minute); !fleetValue[bool](f, sql); time.Sleep(10 * time.Millisecond) {
		require.True(f.t, time.Now().Before(deadline), "never true: %s", sql)
	}
}

const someoneWaits = "SELECT EXISTS (SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock')"

// requireWhole checks that each schema is exactly what its recorded versions say.
func (f *fleet) requireWhole() {
	f.t.Helper()
	f.run("migrate", "drift")
	require.Equal(f.t, "ok", string(f.examine()["versions"].Status))
}

// running is a command that has been started.
type running struct {
	t              *testing.T
	cmd            *exec.Cmd
	stdout, stderr bytes.Buffer
}

func (f *fleet) start(args ...string) *running {
	f.t.Helper()
	r := &running{t: f.t, cmd: f.command(args...)}
	r.cmd.Stdout, r.cmd.Stderr = &r.stdout, &r.stderr
	require.NoError(f.t, r.cmd.Start())
	return r
}

func (r *running) wait() outcome {
	_ = r.cmd.Wait() // The exit code tells.
	return outcome{r.stdout.String(), r.stderr.String(), r.cmd.ProcessState.ExitCode()}
}

func (r *running) end(signal os.Signal) outcome {
	r.t.Helper()
	require.NoError(r.t, r.cmd.Process.Signal(signal))
	return r.wait()
}

func (r *running) report() (report schema.Report) {
	r.t.Helper()
	o := r.wait()
	require.Zero(r.t, o.code, o.stderr)
	require.NoError(r.t, json.Unmarshal([]byte(o.stdout), &report))
	return report
}

// replica is a real `allot serve`.
type replica struct {
	*running
	URL string
}

func (f *fleet) replica(flags ...string) *replica {
	f.t.Helper()
	r := &replica{running: &running{t: f.t, cmd: f.command(append([]string{"serve", "--json"}, flags...)...)}}
	r.cmd.Env, r.cmd.Stderr = append(r.cmd.Env, "ALLOT_ADDR=127.0.0.1:0", "ALLOT_RATE_REGISTER=1000"), &r.stderr
	stdout, err := r.cmd.StdoutPipe()
	require.NoError(f.t, err)
	require.NoError(f.t, r.cmd.Start())
	f.t.Cleanup(func() { r.wait() })
	if err := json.NewDecoder(stdout).Decode(r); err != nil {
		f.t.Fatalf("the server did not start: %s", r.wait().stderr)
	}
	return r
}

// status returns that of the answer, or 0 if none came.
func (r *replica) status(as *apptest.Client, method, path, body string) int {
	request, _ := http.NewRequestWithContext(r.t.Context(), method, r.URL+"/api/v1"+path, strings.NewReader(body)) // It is valid.
	if as != nil {
		request.Header = http.Header{"Authorization": {"Bearer " + as.Token}, "X-Tenant": {as.Tenant}}
	}
	answer, err := http.DefaultClient.Do(request)
	if err != nil || answer.Body.Close() != nil {
		return 0
	}
	return answer.StatusCode
}

func (r *replica) orders(as *apptest.Client) int { return r.status(as, http.MethodGet, "/orders", "") }

func (r *replica) signUp(id string) int {
	return r.status(nil, http.MethodPost, "/tenants", `{"company_name": "Store", "domain": "`+id+`", "admin_name": "Owner",
		"admin_email": "owner@`+id+`.example.com", "admin_password": "`+apptest.Password+`", "admin_password_confirmation": "`+apptest.Password+`"}`)
}
