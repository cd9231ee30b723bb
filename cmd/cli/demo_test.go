package cli_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEveryDemoLoginWorksAndASecondDemoIsRefused(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	logins := decode[[]struct{ Tenant, Role, Email, Password string }](s, "demo")
	require.NotEmpty(t, logins)
	app := s.serve()
	for _, l := range logins {
		body := map[string]string{"email": l.Email, "password": l.Password}
		if l.Tenant == "" {
			app.Guest().Post("/admin/login", body).Expect(http.StatusOK)
			continue
		}
		answer := app.Guest().In(l.Tenant).Post("/auth/login", body).Expect(http.StatusOK)
		assert.Equal(t, l.Role, answer.Text("user.role"))
		assert.Positive(t, app.Guest().In(l.Tenant).WithToken(answer.Text("access_token")).Get("/orders").Int("meta.total"))
	}

	assert.Contains(t, s.fail("demo"), "only for a fresh one")
	assert.Len(t, decode[[]shownUser](s, "user", "list"), len(logins))
}
