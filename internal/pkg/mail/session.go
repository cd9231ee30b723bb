package mail

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/wneessen/go-mail/smtp"

	"github.com/allot/allot/internal/pkg/netname"
)

const (
	connectTimeout = 20 * time.Second
	// RFC 5321, section 4.5.3.2, gives a relay this long to answer a command, and the end of a message.
	commandTimeout = 5 * time.Minute
	answerTimeout  = 10 * time.Minute
	// stopTimeout is how long a process that is stopping still waits for the answer to a message.
	stopTimeout = 30 * time.Second
	quitTimeout = 2 * time.Second
)

// session is a connection to a relay. It is cut when the context that opened it ends, until detach is called.
type session struct {
	*smtp.Client
	conn   net.Conn
	detach func() bool
}

// allow sets how long the relay has from now.
func (c *session) allow(d time.Duration) { _ = c.conn.SetDeadline(time.Now().Add(d)) } // The next read fails too.

// close has no error: whatever the relay says to QUIT, what it has accepted stays accepted.
func (c *session) close() {
	c.detach()
	if c.Client != nil {
		c.allow(quitTimeout)
		_ = c.Quit()
	}
	_ = c.conn.Close()
}

// open connects and signs in. Relays offer mechanisms that they cannot use for a given account, so each is tried in
// turn, on a connection of its own.
func (s *SMTP) open(ctx context.Context) (*session, error) {
	c, err := s.connect(ctx)
	if err != nil || s.user == nil {
		return c, err
	}
	var refusal error
	for i, name := range s.mechanisms(c) {
		if i > 0 {
			c.close()
			if c, err = s.connect(ctx); err != nil {
				return nil, refusal
			}
		}
		if err = c.Auth(s.auth(name)); err == nil {
			s.worked.Store(name)
			return c, nil
		}
		refusal = cmp.Or(refusal, s.failed(atSignIn, err))
	}
	c.close()
	return nil, cmp.Or[error](refusal, failure{SetUp, "the relay offers no way to sign in with a password"})
}

func (s *SMTP) connect(ctx context.Context) (*session, error) {
	conn, err := s.dial(ctx, "tcp", net.JoinHostPort(s.host, s.port))
	if err != nil {
		return nil, s.failed(atGreeting, err)
	}
	c := &session{conn: conn, detach: context.AfterFunc(ctx, func() { _ = conn.Close() })}
	c.allow(commandTimeout)
	if err := s.greet(c); err != nil {
		c.close()
		return nil, s.failed(atGreeting, cmp.Or(ctx.Err(), err))
	}
	return c, nil
}

func (s *SMTP) greet(c *session) (err error) {
	conn := c.conn
	if s.policy == tlsAtOnce {
		conn = tls.Client(conn, s.tls)
	}
	if c.Client, err = smtp.NewClient(conn, s.host); err != nil {
		return err
	}
	if err := c.Hello(helloName(s.site, conn.LocalAddr())); err != nil || s.policy == tlsOff || s.policy == tlsAtOnce {
		return err
	}
	if offered, _ := c.Extension("STARTTLS"); offered {
		return c.StartTLS(s.tls)
	}
	if s.policy == tlsRequired {
		return errors.New("it does not offer STARTTLS")
	}
	return nil
}

// helloName is a full name or an address in brackets, since RFC 5321 allows nothing else and strict relays check.
func helloName(site string, local net.Addr) string {
	addr := netname.IP(site)
	if !addr.IsValid() && !strings.Contains(site, ".") {
		addr = netname.IP(local.String())
	}
	switch {
	case addr.Is4():
		return "[" + addr.String() + "]"
	case addr.Is6():
		return "[IPv6:" + addr.String() + "]"
	}
	return site
}

// mechanisms returns those that both sides know, best first. PLAIN and LOGIN work however a relay stores its
// passwords, so they lead wherever nobody can listen in.
func (s *SMTP) mechanisms(c *session) []string {
	plain := []string{"PLAIN", "LOGIN"}
	hashed := []string{"SCRAM-SHA-256", "SCRAM-SHA-1", "CRAM-MD5", "NTLM"}
	known := slices.Concat(plain, hashed)
	if s.ExposesPassword() {
		known = slices.Concat(hashed, plain)
	}
	if worked, ok := s.worked.Load().(string); ok {
		known = append([]string{worked}, slices.DeleteFunc(known, func(name string) bool { return name == worked })...)
	}
	_, offer := c.Extension("AUTH")
	return slices.DeleteFunc(known, func(name string) bool {
		oldStyle, _ := c.Extension("AUTH=" + name)
		return !oldStyle && !slices.Contains(strings.Fields(strings.ToUpper(offer)), name)
	})
}

func (s *SMTP) auth(name string) smtp.Auth {
	user := s.user.Username()
	password, _ := s.user.Password()
	unencrypted := s.local() || s.policy == tlsOff
	switch name {
	case "PLAIN":
		return smtp.PlainAuth("", user, password, s.host, unencrypted)
	case "LOGIN":
		return smtp.LoginAuth(user, password, s.host, unencrypted)
	case "SCRAM-SHA-256":
		return smtp.ScramSHA256Auth(user, password)
	case "SCRAM-SHA-1":
		return smtp.ScramSHA1Auth(user, password)
	case "CRAM-MD5":
		return smtp.CRAMMD5Auth(user, password)
	default:
		return smtp.NTLMAuth(user, password, "")
	}
}
