package archive_test

import (
	"bytes"
	"fmt"
	"net/http"
	"testing"
	"testing/fstest"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/pquerna/otp/totp"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/central"
	"github.com/allot/allot/central/apptest"
	"github.com/allot/allot/internal/central/audit"
	"github.com/allot/allot/internal/operator/archive"
	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/wiring/config"
	"github.com/allot/allot/internal/wiring/platform"
	"github.com/allot/allot/tenancy"
)

var operator = audit.Actor{Type: audit.ByOperator, Name: "command line"}

// tasksSQL is what the archive in testdata was made with, so it must stay as it is.
const tasksSQL = `
	CREATE TABLE lists (name text PRIMARY KEY, top bigint);
	INSERT INTO lists VALUES ('inbox'), ('someday');
	CREATE TABLE tasks (
		id       bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
		list     text NOT NULL DEFAULT 'inbox' REFERENCES lists,
		title    text NOT NULL,
		letters  int GENERATED ALWAYS AS (length(title)) STORED,
		author   allot_user_id,
		watchers allot_user_id[]
	);
	ALTER TABLE lists ADD FOREIGN KEY (top) REFERENCES tasks;`

// tasks returns a module that has further migrations after tasksSQL.
func tasks(later ...string) tenancy.Module {
	files := fstest.MapFS{"1_tasks.up.sql": {Data: []byte(tasksSQL)}}
	for i, sql := range later {
		files[fmt.Sprintf("%d_later.up.sql", i+2)] = &fstest.MapFile{Data: []byte(sql)}
	}
	return tenancy.Module{Name: "tasks", Migrations: files}
}

// site is an installation with a server, and with the store that a command would open beside it.
type site struct {
	*apptest.App

	t     *testing.T
	p     *platform.Platform
	store *archive.Store
}

func newSite(t *testing.T, module tenancy.Module, tweaks ...func(*central.Config)) *site {
	t.Helper()
	cfg := apptest.Config(t)
	for _, tweak := range tweaks {
		tweak(&cfg)
	}
	app := apptest.Open(t, cfg, module)
	p, err := platform.Connect(t.Context(), config.Config(cfg), module)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, p.Close()) })
	require.NoError(t, p.Wire(t.Context()))
	return &site{app, t, p, &archive.Store{DB: p.DB, Schemas: p.Schemas, Box: p.Box, Reserved: p.Hosts.Reserved, NeedsVerifiedEmail: p.Config.NeedsVerifiedEmail()}}
}

func (s *site) export(id string) []byte {
	s.t.Helper()
	var file bytes.Buffer
	_, err := s.store.Export(s.t.Context(), operator, id, &file, nil)
	require.NoError(s.t, err)
	return file.Bytes()
}

func (s *site) mustImport(file []byte, opts archive.Options) archive.Report {
	s.t.Helper()
	report, err := s.store.Import(s.t.Context(), operator, bytes.NewReader(file), opts)
	require.NoError(s.t, err)
	return report
}

// refuse returns the error of an import that must fail, and leave nothing behind.
func (s *site) refuse(file []byte, opts archive.Options) error {
	s.t.Helper()
	const everything = `SELECT (SELECT count(*) FROM central.users), (SELECT count(*) FROM central.tenants),
		(SELECT count(*) FROM central.schemas), (SELECT count(*) FROM pg_namespace WHERE nspname LIKE 'tenant%')`
	before := s.central(everything)
	_, err := s.store.Import(s.t.Context(), operator, bytes.NewReader(file), opts)
	require.Error(s.t, err)
	require.Equal(s.t, before, s.central(everything))
	return err
}

// central returns the rows of a statement as text.
func (s *site) central(sql string, args ...any) []string {
	s.t.Helper()
	return s.rows(s.p.DB, sql, args...)
}

func (s *site) rows(q pg.Querier, sql string, args ...any) []string {
	s.t.Helper()
	rows, err := pg.Column[string](s.t.Context(), q, "WITH r AS ("+sql+") SELECT r::text FROM r",
		append([]any{pgx.QueryExecModeExec}, args...)...)
	require.NoError(s.t, err)
	return rows
}

// begin starts a transaction in a tenant's schema.
func (s *site) begin(id string) pgx.Tx {
	s.t.Helper()
	tx, err := s.p.DB.Begin(s.t.Context())
	require.NoError(s.t, err)
	s.t.Cleanup(func() { _ = tx.Rollback(s.t.Context()) })
	require.NoError(s.t, s.p.Schemas.Enter(s.t.Context(), tx, s.schema(tx, id)))
	return tx
}

func (s *site) schema(q pg.Querier, id string) string {
	s.t.Helper()
	name, err := pg.Value[string](s.t.Context(), q, "SELECT schema FROM central.tenants WHERE id = $1", id)
	require.NoError(s.t, err)
	return name
}

func (s *site) execInAcme(format string, args ...any) {
	s.t.Helper()
	tx := s.begin("acme")
	_, err := tx.Exec(s.t.Context(), fmt.Sprintf(format, args...))
	require.NoError(s.t, err)
	require.NoError(s.t, tx.Commit(s.t.Context()))
}

// query returns the rows of a statement in a tenant's schema as text.
func (s *site) query(id, sql string) []string {
	s.t.Helper()
	tx := s.begin(id)
	rows := s.rows(tx, sql)
	require.NoError(s.t, tx.Commit(s.t.Context()))
	return rows
}

// register makes a tenant whose owner has the given address, and has not verified it.
func (s *site) register(id, email, password string) int64 {
	s.t.Helper()
	return s.Guest().Post("/tenants", map[string]string{
		"company_name": id, "domain": id, "admin_name": "Local Owner", "admin_email": email,
		"admin_password": password, "admin_password_confirmation": password,
	}).Expect(http.StatusCreated).Int("user.id")
}

func (s *site) login(id, email, password, code string) *apptest.Response {
	s.t.Helper()
	return s.Guest().In(id).Post("/auth/login", map[string]string{"email": email, "password": password, "code": code})
}

func newKey(creator *apptest.Client) string {
	return creator.Post("/api-keys", map[string]any{"name": "reports", "permissions": []string{"team.view"}}).
		Expect(http.StatusCreated).Text("token")
}

// invite returns the token that is mailed to guest@example.com.
func (s *site) invite(by *apptest.Client, role int64) string {
	s.t.Helper()
	by.Post("/team/invite", map[string]any{"email": "guest@example.com", "role_id": role}).Expect(http.StatusCreated)
	return s.Mail("guest@example.com", "invited").Token
}

func (s *site) accept(token string) *apptest.Response {
	s.t.Helper()
	return s.Guest().Post("/invitations/accept", map[string]string{
		"token": token, "name": "Guest", "password": apptest.Password, "password_confirmation": apptest.Password,
	})
}

// turnOnTwoFactor returns the TOTP secret and a backup code.
func turnOnTwoFactor(t *testing.T, user *apptest.Client) (secret, backup string) {
	t.Helper()
	secret = user.Post("/2fa/enable", map[string]string{"password": apptest.Password}).Expect(http.StatusOK).Text("secret")
	return secret, user.Post("/2fa/confirm", map[string]string{"code": code(t, secret, 0)}).Expect(http.StatusOK).Text("backup_codes.0")
}

func code(t *testing.T, secret string, ahead time.Duration) string {
	t.Helper()
	code, err := totp.GenerateCode(secret, time.Now().Add(ahead))
	require.NoError(t, err)
	return code
}
