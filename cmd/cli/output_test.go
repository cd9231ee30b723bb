package cli_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestNamesReachATerminalAsText(t *testing.T) {
	t.Parallel()
	const (
		name  = "Red\x1b[31m\tand\r\nnew\u009b2J\u202e 100%s é"
		spelt = `Red\x1b[31m\tand\r\nnew\u009b2J\u202e 100%s é`
	)
	s := newSite(t)
	s.run("tenant", "create", "acme", "--name", name, "--owner-name", name, "--owner-email", "owner@example.com")
	s.run("tenant", "sql", "acme", "--write", "INSERT INTO orders (customer_name, total_cents) VALUES ('"+name+"', 1)")
	s.run("tenant", "export", "acme", "-o", "acme.allot")
	harmless := func(text string) {
		t.Helper()
		assert.False(t, strings.ContainsAny(text, "\x1b\t\r\u009b\u202e"), "%q", text)
	}
	for _, command := range [][]string{
		{"tenant", "list"},
		{"tenant", "show", "acme"},
		{"tenant", "delete", "acme"},
		{"tenant", "sql", "acme", "TABLE orders"},
		{"tenant", "sql", "acme", "SELECT customer_name::int FROM orders"},
		{"tenant", "import", "acme.allot", "--dry-run"},
		{"user", "list"},
	} {
		o := s.try("", command...)
		assert.Contains(t, o.stdout+o.stderr, spelt, command)
		harmless(o.stdout + o.stderr)
	}
	file := "company_name,domain,admin_name,admin_email,\x1b[2J\n\"" + name + "\",shop,Owner,shop@example.com\n"
	o := s.try(file, "tenant", "create", "--from", "-", "--dry-run")
	assert.Contains(t, o.stdout, `Red\x1b[31m`)
	harmless(o.stdout + o.stderr)

	harmless(s.run("tenant", "show", "acme", "--json"))
	assert.Equal(t, name, decode[shownTenant](s, "tenant", "show", "acme").Name)
}
