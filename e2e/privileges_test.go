package e2e_test

import (
	"log/slog"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/central"
	"github.com/allot/allot/central/apptest"
	"github.com/allot/allot/internal/pkg/localpg"
	"github.com/allot/allot/internal/pkg/secret"
	"github.com/allot/allot/shop"
)

func TestWithoutCreateRoleStartUpNamesBothRemediesAndEachWorks(t *testing.T) {
	t.Parallel()
	cfg := central.DefaultConfig()
	cfg.DataDir, cfg.Secret, cfg.Logger = newNewcomer(t).dir, secret.New(), slog.New(slog.DiscardHandler)
	postgres, err := localpg.Open(t.Context(), cfg.DataDir, cfg.Logger)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, postgres.Close()) })
	admin, err := pgx.Connect(t.Context(), postgres.URL())
	require.NoError(t, err)
	defer func() { assert.NoError(t, admin.Close(t.Context())) }()
	run := func(statement string) {
		_, err := admin.Exec(t.Context(), statement)
		require.NoError(t, err)
	}
	use := func(database string) {
		run("CREATE DATABASE " + database + " OWNER managed")
		cfg.DatabaseURL = strings.Replace(postgres.URL(), "allot@/postgres", "managed@/"+database, 1)
	}
	run("CREATE ROLE managed LOGIN")

	use("without_roles")
	_, err = central.Open(t.Context(), cfg, shop.Module)
	require.ErrorContains(t, err, "CREATEROLE, or set ALLOT_ISOLATION=schema")
	cfg.Isolation = "schema"
	apptest.Open(t, cfg, shop.Module).Register("acme").Get("/orders").Expect(200)

	use("with_roles")
	run("ALTER ROLE managed CREATEROLE")
	cfg.Isolation = "role"
	apptest.Open(t, cfg, shop.Module).Register("acme").Get("/orders").Expect(200)
}
