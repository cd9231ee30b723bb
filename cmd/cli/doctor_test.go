package cli_test

import (
	"bytes"
	"encoding/json"
	"net"
	"net/http"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/internal/operator/doctor"
	"github.com/allot/allot/internal/pkg/secret"
)

// examine returns the findings by check, having seen that the exit code agrees with them.
func (s *site) examine(flags ...string) map[string]doctor.Finding {
	s.t.Helper()
	o := s.try("", append([]string{"doctor", "--json"}, flags...)...)
	var list []doctor.Finding
	require.NoError(s.t, json.Unmarshal([]byte(o.stdout), &list), o.stderr)
	findings, code := map[string]doctor.Finding{}, 0
	for _, f := range list {
		findings[f.Check] = f
		if f.Status == doctor.Failed {
			code = 1
		}
		require.Equal(s.t, f.Status == doctor.Failed || f.Status == doctor.Warning, f.Mend != "", "%+v", f)
	}
	require.Equal(s.t, code, o.code, o.stdout)
	return findings
}

func (f *fleet) hasRole(name string) bool {
	f.t.Helper()
	return fleetValue[bool](f, "SELECT to_regrole($1) IS NOT NULL", name)
}

func TestDoctorFixesAChangeOfIsolation(t *testing.T) {
	t.Parallel()
	f := newFleet(t, "a", "b")
	assert.Regexp(t, `roles +ok`, f.run("doctor"))
	for _, isolation := range []string{"schema", "shared", "role"} {
		f.env["ALLOT_ISOLATION"] = isolation
		assert.Contains(t, f.fail("doctor"), "a ("+f.schemaOf("a")+")")
		assert.Equal(t, doctor.Fixed, f.examine("--fix", "--yes")["roles"].Status)
		f.run("doctor")
		assert.Equal(t, isolation == "role", f.hasRole(f.schemaOf("a")))
		f.placeOrder("a")
		if isolation != "schema" {
			assert.Contains(t, f.fail("tenant", "sql", "a", "SELECT * FROM "+f.schemaOf("b")+".orders"), "permission denied")
		}
	}
	assert.Equal(t, 3, f.events("installation.repaired"))
}

func TestAnInstallationKeepsItsKindOfRoleUntilDoctorChangesIt(t *testing.T) {
	t.Parallel()
	f := newFleet(t, "a")
	for _, modes := range [][2]string{{"shared", "role"}, {"role", "shared"}} {
		f.env["ALLOT_ISOLATION"] = modes[0]
		f.run("doctor", "--fix", "--yes")
		delete(f.env, "ALLOT_ISOLATION")
		f.run("tenant", "sql", "a", "TABLE orders")
		assert.Contains(t, f.run("doctor"), "ALLOT_ISOLATION="+modes[0]+" needs")

		f.env["ALLOT_ISOLATION"] = modes[1]
		for _, command := range [][]string{{"migrate"}, {"tenant", "sql", "a", "TABLE orders"}, {"serve"}} {
			assert.Contains(t, f.fail(command...), "set ALLOT_ISOLATION="+modes[0]+", or stop")
		}
		assert.Contains(t, f.fail("doctor"), "To mend: Set ALLOT_ISOLATION="+modes[0])
		assert.Contains(t, f.fail("doctor", "--fix"), "not confirmed, so nothing was changed")
		assert.Equal(t, modes[0] == "shared", f.hasRole(fleetValue[string](f, "SELECT shared_role FROM central.installation")))
	}
}

func TestDoctorFixesARestoreThatHasNoRoles(t *testing.T) {
	t.Parallel()
	source := newFleet(t, "a", "b")
	source.placeOrder("a")
	dump, err := exec.CommandContext(t.Context(), "pg_dump", "--format=custom", "--schema=central|extensions|tenant_*", source.cfg.DatabaseURL).Output()
	require.NoError(t, err, "this test needs a pg_dump on the PATH that is as new as the server")
	source.env["ALLOT_ISOLATION"] = "schema"
	source.run("doctor", "--fix")
	require.False(t, source.hasRole(source.schemaOf("a")), "the server is now as one that never had the roles")

	f := &fleet{site: newSite(t)}
	f.pool, f.env["ALLOT_SECRET"] = f.db(), source.cfg.Secret
	restore := exec.CommandContext(t.Context(), "pg_restore", "--no-owner", "--no-acl", "--exit-on-error", "--dbname", f.cfg.DatabaseURL)
	restore.Stdin = bytes.NewReader(dump)
	output, err := restore.CombinedOutput()
	require.NoError(t, err, string(output))

	roles := f.examine()["roles"]
	assert.Equal(t, doctor.Failed, roles.Status)
	assert.Contains(t, roles.Items, "a ("+f.schemaOf("a")+"): it has no role")
	f.run("doctor", "--fix")
	if f.onCitus() {
		assert.Contains(t, f.examine()["placement"].Mend, "allot rebalance --block-writes")
		f.run("rebalance", "--block-writes")
		assert.Equal(t, doctor.OK, f.examine()["placement"].Status)
	}
	f.requireWhole()
	assert.Equal(t, http.StatusOK, f.replica().orders(source.owners["a"]))
	f.placeOrder("a")
	assert.Equal(t, 2, fleetValue[int](f, "SELECT count(*) FROM "+f.schemaOf("a")+".orders"))
	assert.Contains(t, f.fail("tenant", "sql", "b", "SELECT * FROM "+f.schemaOf("a")+".orders"), "permission denied")
}

func TestDoctorNamesOrphansAndDropsNoData(t *testing.T) {
	t.Parallel()
	f := newFleet(t, "a", "b", "c")
	orphan, missing := f.schemaOf("a"), f.schemaOf("b")
	role := missing + "_old"
	f.exec("DELETE FROM central.tenants WHERE id = 'a'; DELETE FROM central.schemas WHERE name = '" + orphan + "'")
	f.exec("DROP SCHEMA " + missing + " CASCADE")
	f.exec("CREATE ROLE " + role)
	defer f.exec("DROP ROLE " + role)
	f.exec("INSERT INTO central.schemas (name, state) VALUES ('tenant_hollow', 'spare')")
	f.exec(`UPDATE central.schemas SET versions = '{"allot": 1}' WHERE name = '` + f.schemaOf("c") + "'")

	findings := f.examine()
	assert.Equal(t, []string{orphan}, findings["orphan schemas"].Items)
	assert.Contains(t, findings["orphan roles"].Items, role)
	assert.NotContains(t, findings["orphan roles"].Items, orphan)
	assert.Equal(t, []string{"b (" + missing + ")"}, findings["missing schemas"].Items)
	for _, check := range []string{"unclaimed schemas", "versions", "migrations"} {
		assert.Equal(t, doctor.Failed, findings[check].Status, check)
	}

	f.run("tenant", "purge", "b", "--yes")
	f.run("doctor", "--fix")
	assert.Equal(t, doctor.OK, f.examine()["unclaimed schemas"].Status)
	assert.Zero(t, fleetValue[int](f, "SELECT count(*) FROM "+orphan+".orders"), "the orphan is still there")
}

func TestDoctorNamesTheSettingThatIsWrong(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	assert.Contains(t, s.examine()["central schema"].Mend, "allot migrate")
	s.create("a")

	// A server of the test's own, which hangs up on everyone.
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { assert.NoError(t, listener.Close()) }()
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			assert.NoError(t, conn.Close())
		}
	}()
	rude := "user:hunter2@" + listener.Addr().String()

	for _, wrong := range []struct{ check, setting, value string }{
		{"settings", "ALLOT_ISOLATION", "both"},
		{"database", "DATABASE_URL", "postgres://" + rude},
		{"database", "ALLOT_DIRECT_DATABASE_URL", newSite(t).cfg.DatabaseURL},
		{"redis", "REDIS_URL", "redis://" + rude},
		{"mail", "ALLOT_SMTP_URL", "smtp://" + rude},
		{"secret", "ALLOT_SECRET", secret.New()},
	} {
		before := s.env[wrong.setting]
		s.env[wrong.setting] = wrong.value
		finding := s.examine()[wrong.check]
		assert.Equal(t, doctor.Failed, finding.Status, wrong.setting)
		assert.Contains(t, finding.Detail+finding.Mend, wrong.setting)
		assert.NotContains(t, finding.Detail+strings.Join(finding.Items, ""), "hunter2")
		s.env[wrong.setting] = before
	}
}
