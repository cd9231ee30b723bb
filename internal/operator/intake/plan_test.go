package intake_test

import (
	"bytes"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/allot/allot/internal/central/tenant"
	"github.com/allot/allot/internal/operator/intake"
)

const (
	header = "company_name,domain,admin_name,admin_email,admin_password_hash\n"
	clean  = header + "Café Rösti,cafe,Café Owner,cafe@example.com,\nCorner Shop,corner-shop,Shop Owner,shop@example.com,\n"
)

func read(t *testing.T, file string) *intake.Plan {
	t.Helper()
	plan, err := intake.Read(strings.NewReader(file), "")
	require.NoError(t, err)
	return plan
}

func problems(plan *intake.Plan) []string {
	var lines []string
	for _, problem := range plan.Problems {
		lines = append(lines, problem.String())
	}
	return lines
}

func savedForms(t testing.TB) map[string]string {
	t.Helper()
	encode := func(enc encoding.Encoding, text string) string {
		encoded, err := enc.NewEncoder().String(strings.ReplaceAll(text, "\n", "\r\n"))
		require.NoError(t, err)
		return encoded
	}
	return map[string]string{
		"clean":              clean,
		"CSV UTF-8":          encode(unicode.UTF8BOM, clean),
		"Unicode text":       encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), strings.ReplaceAll(clean, ",", "\t")),
		"European Excel":     encode(charmap.Windows1252, strings.ReplaceAll(clean, ",", ";")),
		"title, blank rows":  "New tenants,,,,\n" + strings.ReplaceAll("\n"+clean, "\n", "\n,,,,\n"),
		"typed header":       strings.Replace(clean, header, "Company Name, DOMAIN ,Admin name,Admin E-Mail\n", 1),
		"capitals in values": strings.NewReplacer(",cafe,", ", CAFE ,", "shop@example", "Shop@Example").Replace(clean),
	}
}

func TestAFileGivesTheSameTenantsHoweverItWasSaved(t *testing.T) {
	t.Parallel()
	for name, file := range savedForms(t) {
		plan := read(t, file)
		assert.Empty(t, plan.Problems, name)
		var got [][]string
		for _, e := range plan.Entries {
			got = append(got, []string{e.ID, e.Name, e.Owner})
		}
		assert.Equal(t, [][]string{{"cafe", "Café Rösti", "cafe@example.com"}, {"corner-shop", "Corner Shop", "shop@example.com"}}, got, name)
	}
}

func TestEveryProblemIsNamedByRowAndColumn(t *testing.T) {
	t.Parallel()
	got := problems(read(t, "Tenants\n\n"+header+`Acme,acme,Owner,owner@example.com,`+laravelHash(t, "first")+`
,my_shop,Owner,not an address,

Again,ACME,Someone Else,owner@example.com,`+laravelHash(t, "second")+`
Plain,plain,Owner,plain@example.com,my secret password
Nuts, Bolts,nuts,Owner,nuts@example.com,`+laravelHash(t, "third")+"\n"))
	want := []string{
		`row 5, column A: The company name field is required.`,
		`row 5, column B: The domain field must have 1 to 63 letters, numbers and inner dashes. It holds "my_shop".`,
		`row 5, column D: The admin email field must be a valid email address. It holds "not an address".`,
		`row 7, column B: The domain "acme" is also in row 4.`,
		`row 7, column C: Row 4 gives another name for the same address.`,
		`row 7, column E: Row 4 gives another hash for the same address.`,
		`row 8, column E: The admin password hash field must be a bcrypt hash`,
		`row 9, column F: This cell is under no heading.`,
	}
	require.Len(t, got, len(want))
	for i := range want {
		assert.Contains(t, got[i], want[i])
		assert.NotContains(t, got[i], "my secret password")
	}
}

func TestAFileWithNoRowsIsRefused(t *testing.T) {
	t.Parallel()
	_, err := intake.Read(strings.NewReader(header+",,,,\n"), "")
	assert.ErrorContains(t, err, "no rows under its header")
}

// A problem always names a cell, and a file with none holds only tenants that can be made.
func FuzzRead(f *testing.F) {
	for _, file := range savedForms(f) {
		f.Add([]byte(file))
	}
	f.Add([]byte(clean + "Again,cafe,\"Two\nlines\",cafe@example.com,$argon2id$v=19$m=8,t=1,p=1$c2FsdA$aGFzaA\n"))
	column := regexp.MustCompile(`^[A-Z]+$`)
	f.Fuzz(func(t *testing.T, file []byte) {
		plan, err := intake.Read(bytes.NewReader(file), "")
		if err != nil {
			return
		}
		for _, problem := range plan.Problems {
			require.Greater(t, problem.Row, 1)
			require.True(t, column.MatchString(problem.Column), problem)
		}
		if len(plan.Problems) > 0 {
			return
		}
		seen := map[string]bool{"": true}
		for _, e := range plan.Entries {
			require.False(t, seen[e.ID])
			seen[e.ID] = true
			require.Equal(t, tenant.Normalize(e.ID), e.ID)
			require.NotEmpty(t, e.Name)
			require.Contains(t, e.Owner, "@")
		}
	})
}
