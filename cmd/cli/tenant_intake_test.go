package cli_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/crypto/bcrypt"

	"github.com/allot/allot/central/apptest"
)

func TestAFileOfTenantsIsTriedThenRunThenSkipped(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	hash, err := bcrypt.GenerateFromPassword([]byte(apptest.Password), bcrypt.MinCost)
	require.NoError(t, err)
	file := "New tenants\r\n\r\nCompany Name;Domain;Admin Name;Admin Email;Admin Password Hash\r\n" +
		"Caf\xe9;cafe;Owner;cafe@example.com;$2y$" + string(hash[4:]) + "\r\nShop;shop;Owner;shop@example.com;\r\n"
	require.NoError(t, os.WriteFile(filepath.Join(s.cfg.DataDir, "tenants.csv"), []byte(file), 0o600))

	trial := s.try("", "tenant", "create", "--from", "tenants.csv", "--dry-run")
	assert.Contains(t, trial.stdout, "Would create 2 tenants, and skip 0.")
	assert.Contains(t, trial.stderr, `read as Windows-1252, which gives "Café"`)
	assert.Empty(t, s.tenantIDs())
	assert.JSONEq(t, "[]", s.run("user", "list", "--json"))

	type counts struct{ Created, Skipped int }
	output := s.run("tenant", "create", "--from", "tenants.csv", "--json")
	assert.NotContains(t, output, string(hash[7:]))
	assert.Contains(t, output, `"created": 2`)
	assert.Equal(t, counts{Skipped: 2}, decode[counts](s, "tenant", "create", "--from", "tenants.csv"))

	app := s.serve()
	assert.Equal(t, "Café", app.Login("cafe", "cafe@example.com").Get("/auth/tenants").Text("tenants.0.name"))
	setPasswordByMail(app, "shop@example.com")
	app.Login("shop", "shop@example.com")
	assert.Equal(t, []string{"tenant.created", "tenant.created"}, s.operatorActions())
}

func TestAFileWithAProblemCreatesNothing(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	const file = "company_name,domain,admin_name,admin_email\nGood,good,Owner,good@example.com\nBad,bad,Owner,bad\n"
	o := s.try(file, "tenant", "create", "--from", "-", "--json")
	assert.Equal(t, 1, o.code)
	assert.Contains(t, o.stderr, "row 3, column D: The admin email field must be a valid email address.")
	var result struct {
		Problems []struct{ Column, Field string }
	}
	require.NoError(t, json.Unmarshal([]byte(o.stdout), &result))
	assert.Equal(t, []struct{ Column, Field string }{{"D", "admin_email"}}, result.Problems)
	assert.Empty(t, s.tenantIDs())

	cyrillic := strings.Replace(file, "Good", "\xcc\xee\xf1\xea\xe2\xe0", 1)
	assert.Contains(t, s.try(cyrillic, "tenant", "create", "--from", "-").stderr, "name its encoding with --encoding")
}
