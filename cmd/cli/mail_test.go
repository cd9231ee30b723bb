package cli_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/internal/operator/doctor"
	"github.com/allot/allot/internal/pkg/mail/mailtest"
)

func TestAnOperatorSeesWhichMailFailedAndWhy(t *testing.T) {
	t.Parallel()
	relay := &mailtest.Relay{Answer: func(turn mailtest.Turn) string {
		return map[string]string{
			"RCPT TO:<gone@example.com>": "550 5.1.10 no such \x1b[31mperson", "RCPT TO:<full@example.com>": "452 mailbox full",
		}[turn.Command]
	}}
	s := newSite(t)
	s.env["ALLOT_SMTP_URL"] = "smtp://" + relay.Start(t)
	assert.JSONEq(t, "[]", s.run("mail", "list", "--json"))
	for _, name := range []string{"gone", "full", "fine"} {
		s.run("user", "create", "--name", name, "--email", name+"@example.com")
	}

	listed := decode[[]struct{ To, Status, Reason string }](s, "mail", "list")
	require.Len(t, listed, 2)
	assert.Regexp(t, "^full@example.com waiting .*452 mailbox full$", listed[0].To+" "+listed[0].Status+" "+listed[0].Reason)
	assert.Regexp(t, `failed .*gone@example.com .*550 5.1.10 no such [ -~]*person\n`, s.run("mail", "list"))
	assert.Len(t, decode[[]struct{}](s, "mail", "list", "--failed"), 1)

	findings := s.examine()
	for check, reason := range map[string]string{"mail queue": "452 mailbox full", "failed mail": "550 5.1.10"} {
		assert.Equal(t, doctor.Warning, findings[check].Status, check)
		assert.Contains(t, strings.Join(findings[check].Items, "\n"), reason)
	}
}
