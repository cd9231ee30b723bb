package api_test

import (
	"io/fs"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/central"
	"github.com/allot/allot/central/apptest"
	"github.com/allot/allot/internal/tenancy/schema"
	"github.com/allot/allot/migrations"
)

// inLocaleC makes the test's database anew in the C locale, where Postgres knows the case of no letter beyond ASCII.
func inLocaleC(t *testing.T, encoding string) func(*central.Config) {
	return func(cfg *central.Config) {
		u, err := url.Parse(cfg.DatabaseURL)
		require.NoError(t, err)
		conn, err := pgx.Connect(t.Context(), os.Getenv("TEST_DATABASE_URL"))
		require.NoError(t, err)
		name := u.Path[1:]
		for _, statement := range []string{"DROP DATABASE " + name, "CREATE DATABASE " + name + " TEMPLATE template0 LOCALE 'C' ENCODING " + encoding} {
			_, err := conn.Exec(t.Context(), statement)
			require.NoError(t, err)
		}
		require.NoError(t, conn.Close(t.Context()))
	}
}

func TestSearchIgnoresCaseAndAccentsInEveryLocale(t *testing.T) {
	t.Parallel()
	for locale, tweaks := range map[string][]func(*central.Config){
		"C": {inLocaleC(t, "UTF8")}, "C and SQL_ASCII": {inLocaleC(t, "SQL_ASCII")}, "the server's": nil,
	} {
		app := newApp(t, tweaks...)
		operator, owner, db := superAdmin(t, app), app.Register("acme"), connect(t, app)
		for name, c := range map[string]struct{ finds, misses []string }{
			"Émile Zola":    {[]string{"émile", "emile", "ÉMILE Z", "e\u0301mile", "ｅｍｉｌｅ\u00a0z", "émile\u200b"}, []string{"amile", "e.ile", "ämile"}},
			"E\u0301mile":   {[]string{"émile", "emile"}, nil},
			"Emile":         {[]string{"Émile"}, []string{"^e", "e|x", "(", `\`, "[a-z]", "***=", "%", "_"}},
			"Łukasz Søren":  {[]string{"lukasz soren", "łukasz"}, nil},
			"Straße Ærø":    {[]string{"STRASSE", "straße", "stras", "aero"}, nil},
			"Strasse":       {[]string{"straße"}, nil},
			"Οδυσσέας":      {[]string{"ΟΔΥΣΣΕΑΣ", "οδυσσεας"}, nil},
			"Пётр":          {[]string{"петр", "ПЁТР"}, []string{"пир"}},
			"İpek Işık":     {[]string{"ipek isik", "IŞIK"}, nil},
			"Nguyễn Đức":    {[]string{"nguyen duc"}, nil},
			"O’Brien (a+b)": {[]string{"o'brien", "(A+B)"}, nil},
			"김민준 がく":        {[]string{"민준", "がく"}, []string{"미", "かく", strings.Repeat("ǽ", 255), strings.Repeat("o", 255), strings.Repeat("ﷺ", 255)}},
		} {
			db.exec("WITH t AS (UPDATE central.tenants SET name = $1) UPDATE central.users SET name = $1 WHERE id = $2", name, owner.UserID)
			for want, texts := range [][]string{c.misses, c.finds} {
				for _, text := range texts {
					query := "?search=" + url.QueryEscape(text)
					for path, by := range map[string]*apptest.Client{"/team": owner, "/admin/users": operator, "/admin/tenants": operator} {
						assert.EqualValues(t, want, by.Get(path+query).Expect(200).Int("meta.total"), "%s: %.20q in %q, %s locale", path, text, name, locale)
					}
				}
			}
		}
	}
}

func TestRoleNamesDifferByMoreThanCaseInEveryLocale(t *testing.T) {
	t.Parallel()
	owner := newApp(t, inLocaleC(t, "UTF8")).Register("acme")
	createRole(owner, "Équipe")
	for _, name := range []string{"équipe", "E\u0301quipe", "owner\u200b"} {
		assert.Equal(t, 422, owner.Post("/team/roles", obj{"name": name, "permissions": []string{}}).Status, name)
	}
}

func TestSignInAndSearchWorkOnALatin1Database(t *testing.T) {
	t.Parallel()
	app := newApp(t, inLocaleC(t, "LATIN1"), func(cfg *central.Config) {
		cfg.Logger = quiet
		// Only an installation that is already there may start on such a database.
		files, err := fs.Sub(migrations.Files, "central")
		require.NoError(t, err)
		require.NoError(t, schema.MigrateCentral(t.Context(), connect(t, &apptest.App{Config: *cfg}).Pool, files, nil))
	})
	owner := app.Register("acme")
	// The plain form of µ is not in LATIN1.
	connect(t, app).exec("UPDATE central.users SET name = 'Émile (Zola)', email = 'µ@bücher.example.com'")
	owner.Post("/auth/login", credentials("nobody@example.com")).Expect(401)
	app.Login("acme", "µ@bücher.example.com")
	app.Login("acme", "µ@xn--bcher-kva.example.com")
	for text, want := range map[string]int64{"ÉMILE (z": 1, "zola": 1, "z.la": 0} {
		assert.Equal(t, want, owner.Get("/team?search="+url.QueryEscape(text)).Expect(200).Int("meta.total"), text)
	}
	owner.Get("/audit-log?actor=pat@xn--e1afmkfd.example.com").Expect(200)
}
