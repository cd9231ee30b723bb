package api_test

import (
	"net/url"
	"testing"

	"github.com/stretchr/testify/assert"
)

// A team's search matches each member, and the console's looks users up in an index first.
func TestTheIndexOfUsersMissesNoFormOfAnyLetter(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	operator, owner := superAdmin(t, app), app.Register("acme")
	connect(t, app).exec(`WITH added AS (
			INSERT INTO central.users (name, email) SELECT repeat('-', n % 2) || 'Qz' || chr(n) || 'zQ', 'user' || n FROM generate_series(1, 65533) n
			WHERE n NOT BETWEEN x'3400'::int AND x'9fff'::int AND n NOT BETWEEN x'ac00'::int AND x'f8ff'::int RETURNING id)
		INSERT INTO central.members SELECT key, added.id, 4 FROM added, central.tenants`)
	texts := []string{"qzzq", "qzsszq", "qzaezq", "qzfizq", "qzs", "user1234", "ser1234", "qzжzq"}
	for c := ' '; c <= '~'; c++ {
		if c < 'A' || c > 'Z' {
			texts = append(texts, "qz"+string(c)+"zq")
		}
	}
	for _, text := range texts {
		query := "?per_page=1&search=" + url.QueryEscape(text)
		want := owner.Get("/team" + query).Expect(200).Int("meta.total")
		assert.Positive(t, want, text)
		assert.Equal(t, want, operator.Get("/admin/users"+query).Expect(200).Int("meta.total"), text)
	}
}
