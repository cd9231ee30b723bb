package archive_test

import (
	"fmt"
	"net/http"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/internal/operator/archive"
)

// released returns an archive that the first release wrote. It stands for those that operators keep, so it is never
// written again: a new format gets a file of its own beside it.
func released(t testing.TB) []byte {
	t.Helper()
	file, err := os.ReadFile("testdata/format1.allot")
	require.NoError(t, err)
	return file
}

func TestAnArchiveOfTheFirstReleaseStillImports(t *testing.T) {
	t.Parallel()
	// What the throwaway installation that wrote it knew.
	const (
		itsSecret = "the secret of the installation that wrote format 1"
		password  = "correct horse battery staple"
		totpKey   = "7IPDX7KERQH5GCUAGASSSSBP2JB6JQSW"
		apiKey    = "allot_c365b9e0042173709990bc6b1107a02270d2242c4544529e1b1528343e7ab8de"
	)
	s := newSite(t, tasks())
	report := s.mustImport(released(t), archive.Options{SourceSecret: itsSecret})
	assert.Equal(t, archive.Report{
		ID: "acme", Name: "acme", Status: "active", Tables: 3, Rows: 4, Members: 2, NewAccounts: 2, Roles: 1, Invitations: 1,
		APIKeys: 1, AuditEvents: 10, Warnings: []string{},
	}, report)

	owner := s.login("acme", "owner@acme.example.com", password, code(t, totpKey, 0)).Expect(http.StatusOK)
	clerk := s.login("acme", "member1@acme.example.com", password, "").Expect(http.StatusOK)
	assert.Equal(t, "Clerk", clerk.Text("user.role"))
	assert.Equal(t, "dark", s.Guest().In("acme").WithToken(clerk.Text("access_token")).Get("/settings").Text("settings.theme"))
	s.Guest().In("acme").WithToken(apiKey).Get("/team").Expect(http.StatusOK)
	assert.Equal(t, []string{fmt.Sprintf("(\"Café\ttab\",8,%d,%d)", owner.Int("user.id"), clerk.Int("user.id")), "(second,6,,)"},
		s.query("acme", "SELECT title, letters, author, watchers[1] FROM tasks ORDER BY id"))
	assert.Equal(t, []string{"(inbox,2)"}, s.query("acme", "TABLE lists"))
}
