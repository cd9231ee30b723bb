package mail

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"net"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/internal/pkg/mail/mailtest"
)

var hello = Message{ID: "id", To: "pat@example.com", Subject: "Hello", Text: "text", HTML: "html"}

// piped returns a sender whose connections lead to the relay, whatever host its URL names.
func piped(t *testing.T, relay *mailtest.Relay, url string) *SMTP {
	s, err := NewSMTP(url, "Shop <shop@example.com>", "app.example.com")
	require.NoError(t, err)
	s.dial = func(context.Context, string, string) (net.Conn, error) {
		ours, theirs := net.Pipe()
		go relay.Serve(theirs)
		return ours, nil
	}
	return s
}

func answering(command, answer string) func(mailtest.Turn) string {
	return func(turn mailtest.Turn) string {
		if strings.HasPrefix(turn.Command, command) {
			return answer
		}
		return ""
	}
}

func commands(relay *mailtest.Relay, prefix string) (lines []string) {
	for _, turn := range relay.Seen(prefix) {
		lines = append(lines, turn.Command)
	}
	return lines
}

func TestTheSenderSignsInByAnyMechanismThatWorks(t *testing.T) {
	t.Parallel()
	for _, offer := range []string{"AUTH LOGIN", "AUTH=LOGIN", "AUTH NTLM CRAM-MD5 login", "AUTH PLAIN LOGIN"} {
		relay := &mailtest.Relay{Extensions: []string{offer}, Answer: answering("AUTH PLAIN", "504 not after all")}
		s, err := NewSMTP("smtp://user:hunter2@"+relay.Start(t), "shop@example.com", "app.example.com")
		require.NoError(t, err)
		for range 2 {
			assert.NoError(t, s.Send(t.Context(), hello), offer)
		}
		assert.Len(t, relay.Seen("aHVudGVyMg=="), 2, offer)
		assert.LessOrEqual(t, len(relay.Seen("AUTH")), 3, "the one that worked is remembered")
	}
}

func TestInternationalDomainsAreSentAsPunycode(t *testing.T) {
	t.Parallel()
	relay, m := &mailtest.Relay{}, hello
	s, err := NewSMTP("smtp://"+relay.Start(t), "Bücher <shop@Bücher.example>", "app.example.com")
	require.NoError(t, err)
	m.To = "pat@straße.example"
	require.NoError(t, s.Send(t.Context(), m))
	assert.Equal(t, []string{"EHLO app.example.com", "MAIL FROM:<shop@xn--bcher-kva.example>", "RCPT TO:<pat@xn--strae-oqa.example>"},
		commands(relay, "")[1:4])
	assert.Regexp(t, `^[ -~\s]*To: <pat@xn--strae-oqa.example>[ -~\s]*$`, relay.Seen(mailtest.End)[0].Message)
}

func TestOnlyAnInternationalMailboxNeedsSMTPUTF8(t *testing.T) {
	t.Parallel()
	m := hello
	m.To = "zoë@example.com"
	assert.Equal(t, Undeliverable, FaultOf(piped(t, &mailtest.Relay{}, "smtp://relay").Send(t.Context(), m)))

	relay := &mailtest.Relay{Extensions: []string{"SMTPUTF8"}}
	for _, message := range []Message{hello, m} {
		require.NoError(t, piped(t, relay, "smtp://relay").Send(t.Context(), message))
	}
	assert.Equal(t, []string{"MAIL FROM:<shop@example.com>", "MAIL FROM:<shop@example.com> SMTPUTF8"}, commands(relay, "MAIL"))
}

func TestTheSenderGreetsWithAFullNameOrAnAddress(t *testing.T) {
	t.Parallel()
	for site, want := range map[string]string{
		"app.example.com": "app.example.com", "192.0.2.1": "[192.0.2.1]", "2001:db8::5": "[IPv6:2001:db8::5]", "localhost": "[127.0.0.1]",
	} {
		relay := &mailtest.Relay{}
		s, err := NewSMTP("smtp://"+relay.Start(t), "shop@example.com", site)
		require.NoError(t, err)
		require.NoError(t, s.Check(t.Context()))
		assert.Equal(t, []string{"EHLO " + want}, commands(relay, "EHLO"))
	}
}

func TestAPasswordLeavesTheMachineOnlyUnderTLS(t *testing.T) {
	t.Parallel()
	const url = "smtp://user:hunter2@example.com"
	plain := &mailtest.Relay{Extensions: []string{"AUTH PLAIN LOGIN"}}
	assert.ErrorContains(t, piped(t, plain, url).Send(t.Context(), hello), "STARTTLS")
	assert.Empty(t, plain.Seen("AUTH"))
	assert.NoError(t, piped(t, plain, url+"?tls=off").Send(t.Context(), hello), "unless the operator says so")

	certified := httptest.NewTLSServer(nil) // for its certificate, which names example.com
	certified.Close()
	secure := &mailtest.Relay{Extensions: []string{"STARTTLS", "AUTH NTLM CRAM-MD5 LOGIN"}, TLS: &tls.Config{Certificates: certified.TLS.Certificates}}
	addr := secure.Start(t)
	s := piped(t, secure, url)
	s.dial = func(ctx context.Context, network, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, network, addr)
	}
	assert.ErrorContains(t, s.Send(t.Context(), hello), "certificate")
	assert.Empty(t, secure.Seen("AUTH"))
	s.tls.RootCAs = x509.NewCertPool()
	s.tls.RootCAs.AddCert(certified.Certificate())
	assert.NoError(t, s.Send(t.Context(), hello))
}

func TestAFailureSaysWhoseFaultItIs(t *testing.T) {
	t.Parallel()
	for want, answers := range map[Fault][][2]string{
		Outage: {{mailtest.Greeting, "421 busy"}, {"AUTH", "454 later"}, {"RCPT", mailtest.HangUp}, {mailtest.End, "451 4.3.0 later"}},
		SetUp: {
			{mailtest.Greeting, "554 go away"}, {"AUTH", "535 no"}, {"MAIL", "550 5.1.1 who?"}, {"RCPT", "530 sign in first"},
			{"RCPT", "550 5.1.8 bad domain"}, {"RCPT", "554 5.7.1 <pat@example.com>: Relay access denied"}, {"RCPT", "550 relay not permitted"},
			{"RCPT", "550 Sender verify failed"}, {"RCPT", "550 5.7.1 Unable to relay"}, {"RCPT", "554 5.7.1 Client host rejected: Access denied"},
			{mailtest.End, "554 Message rejected: not verified: Shop@example.com"},
		},
		Refused: {
			{"RCPT", "550 no"}, {"RCPT", "552 5.2.2 full"}, {"DATA", "554 no"}, {mailtest.End, "554 spam"}, {mailtest.End, mailtest.HangUp},
			{"RCPT", "550 <workshop@example.com> is unknown"}, {"RCPT", "550 User unknown in relay recipient table"},
		},
		Undeliverable: {{"RCPT", "550 5.1.1 no"}, {"RCPT", "550-5.1.10 no\r\n550 5.1.10 such person"}, {"RCPT", "553 5.1.3 bad"}},
	} {
		for _, a := range answers {
			relay := &mailtest.Relay{Extensions: []string{"AUTH PLAIN"}, Answer: answering(a[0], a[1])}
			err := piped(t, relay, "smtp://user:hunter2@localhost").Send(t.Context(), hello)
			require.Error(t, err, a)
			assert.Equal(t, want, FaultOf(err), a)
		}
	}
}

func TestARelayThatEchoesThePasswordDoesNotGetItIntoAnError(t *testing.T) {
	t.Parallel()
	relay := &mailtest.Relay{Extensions: []string{"AUTH PLAIN"}, Answer: func(turn mailtest.Turn) string {
		return answering("AUTH", "500 hunter2? "+turn.Command)(turn)
	}}
	assert.ErrorContains(t, piped(t, relay, "smtp://user:hunter2@localhost").Check(t.Context()), "500 [hidden]? AUTH PLAIN [hidden]")
}

func TestASlowOrRudeRelayGetsOneCopy(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		command, answer string
		takes, stopAt   time.Duration
		sent            bool
	}{
		"slow to answer":         {mailtest.End, "", 9 * time.Minute, time.Hour, true},
		"silent":                 {mailtest.End, "", 11 * time.Minute, time.Hour, false},
		"slow to check":          {"RCPT", "", 4 * time.Minute, time.Hour, true},
		"odd in its answer":      {mailtest.End, "251 will forward", 0, time.Hour, true},
		"rude at QUIT":           {"QUIT", mailtest.HangUp, 0, time.Hour, true},
		"silent at QUIT":         {"QUIT", "", time.Hour, time.Hour, true},
		"slow while we stop":     {mailtest.End, "", 22 * time.Second, time.Second, true},
		"silent while we stop":   {mailtest.End, "", time.Minute, time.Second, false},
		"not begun when we stop": {"RCPT", "", 22 * time.Second, time.Second, false},
	} {
		synctest.Test(t, func(t *testing.T) { // Its clock is not real.
			relay := &mailtest.Relay{Answer: func(turn mailtest.Turn) string {
				if strings.HasPrefix(turn.Command, c.command) {
					time.Sleep(c.takes)
					return c.answer
				}
				return ""
			}}
			ctx, stop := context.WithCancel(t.Context())
			time.AfterFunc(c.stopAt, stop)
			err := piped(t, relay, "smtp://relay").Send(ctx, hello)
			assert.Equal(t, c.sent, err == nil, "%s: %v", name, err)
			time.Sleep(time.Hour) // until the relay has ended
		})
	}
}
