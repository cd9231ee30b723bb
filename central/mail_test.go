package central_test

import (
	"errors"
	"io"
	"net"
	"net/mail"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/emersion/go-smtp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/central"
)

// mailServer is an SMTP server that can be out of order.
type mailServer struct {
	down     atomic.Bool
	refusals atomic.Int64
	received chan *mail.Message
}

func (s *mailServer) Reset()        {}
func (s *mailServer) Logout() error { return nil }

func (s *mailServer) Mail(string, *smtp.MailOptions) error {
	if s.down.Load() {
		s.refusals.Add(1)
		return errors.New("out of order")
	}
	return nil
}

func (s *mailServer) Rcpt(to string, _ *smtp.RcptOptions) error {
	if strings.HasPrefix(to, "unknown@") {
		return &smtp.SMTPError{Code: 550, EnhancedCode: smtp.EnhancedCode{5, 1, 1}, Message: "no such mailbox"}
	}
	return nil
}

func (s *mailServer) Data(r io.Reader) error {
	text, err := io.ReadAll(r)
	if err != nil {
		return err
	}
	message, err := mail.ReadMessage(strings.NewReader(string(text)))
	s.received <- message
	return err
}

func TestAMailOutageLosesNothingAndFailsNoRequest(t *testing.T) {
	t.Parallel()
	box := &mailServer{received: make(chan *mail.Message, 10)}
	box.down.Store(true)
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	server := smtp.NewServer(smtp.BackendFunc(func(*smtp.Conn) (smtp.Session, error) { return box, nil }))
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { assert.NoError(t, server.Close()) })
	app := newApp(t, func(cfg *central.Config) {
		cfg.SMTPURL, cfg.MailFrom, cfg.Logger = "smtp://"+listener.Addr().String(), "Shop <shop@example.com>", quiet
	})

	owner := app.Register("acme")
	for _, email := range []string{"new@example.com", "unknown@example.com"} {
		owner.Post("/team/invite", obj{"email": email, "role_id": viewerRole}).Expect(201)
	}
	require.Eventually(t, func() bool { return box.refusals.Load() >= 3 }, time.Minute, 20*time.Millisecond)
	assert.Equal(t, "3", metric(t, app, "allot_mail_queued"))
	assert.False(t, connect(t, app).holds("#token="), "queued mail is sealed")

	box.down.Store(false)
	app.Mails("") // It waits for the queue to empty.
	var recipients []string
	for len(box.received) > 0 {
		message := <-box.received
		recipients = append(recipients, message.Header.Get("To"))
		assert.Equal(t, `"Shop" <shop@example.com>`, message.Header.Get("From"))
		assert.Contains(t, message.Header.Get("Content-Type"), "multipart/alternative")
	}
	assert.ElementsMatch(t, []string{"<" + owner.Email + ">", "<new@example.com>"}, recipients)
}

func TestNamesReachMailAsText(t *testing.T) {
	t.Parallel()
	app := newApp(t)
	const name = "<script>é</script>\r\nBcc: x@example.com\r\n\r\n=1+1"
	made := app.Guest().Post("/tenants", with(registration("acme", "owner@example.com"), "company_name", name, "admin_name", name))
	assert.Equal(t, name, made.Expect(201).Text("tenant.name"))
	owner := app.Guest().In("acme").WithToken(made.Text("access_token")).WithHeader("X-Forwarded-Host", "evil.example.com")
	invite(app, owner, "new@example.com", viewerRole)

	sent := app.Mail("new@example.com", "invited")
	const flat = "<script>é</script> Bcc: x@example.com =1+1"
	assert.Equal(t, "You are invited to join "+flat, sent.Subject)
	assert.Contains(t, sent.Text, flat+" has invited you")
	assert.NotContains(t, sent.HTML, "<script>")
	assert.Contains(t, sent.HTML, "&lt;script&gt;é")
	assert.Contains(t, sent.Text, "http://127.0.0.1:8080/accept-invitation#token=")
}
