package mail

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	netmail "net/mail"
	"net/textproto"
	"net/url"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/allot/allot/internal/pkg/netname"
)

var errBadURL = errors.New("not a URL such as smtp://user:password@host:587, smtps://user:password@host:465 " +
	"or smtp://host:1025?tls=off")

// When a connection is encrypted. The empty policy is STARTTLS where it is offered.
const (
	tlsOff      = "off"
	tlsRequired = "required"
	tlsAtOnce   = "smtps"
)

// SMTP sends through a relay.
type SMTP struct {
	host, port string
	policy     string
	tls        *tls.Config
	user       *url.Userinfo
	from       *netmail.Address
	site       string
	dial       func(ctx context.Context, network, addr string) (net.Conn, error)
	worked     atomic.Value // the mechanism that last signed in
}

// NewSMTP reads a relay's URL. smtps:// is TLS from the start. smtp:// uses STARTTLS where it is offered, and insists
// on it before a password goes to another machine; ?tls=off and ?tls=required overrule that. site is our own host.
func NewSMTP(rawURL, from, site string) (*SMTP, error) {
	u, err := url.Parse(rawURL)
	if err != nil {
		return nil, errBadURL
	}
	s := &SMTP{
		port: cmp.Or(u.Port(), "587"), policy: strings.ToLower(u.Query().Get("tls")), user: u.User, site: site,
		dial: (&net.Dialer{Timeout: connectTimeout}).DialContext,
	}
	s.host, err = netname.Host(u.Hostname())
	if port, portErr := strconv.ParseUint(s.port, 10, 16); err != nil || s.host == "" || portErr != nil || port == 0 {
		return nil, errBadURL
	}
	switch {
	case u.Scheme == "smtps" && s.policy == "":
		s.policy, s.port = tlsAtOnce, cmp.Or(u.Port(), "465")
	case u.Scheme != "smtp", s.policy != "" && s.policy != tlsOff && s.policy != tlsRequired:
		return nil, errBadURL
	case s.policy == "" && s.user != nil && !s.local():
		s.policy = tlsRequired
	}
	s.tls = &tls.Config{ServerName: s.host, MinVersion: tls.VersionTLS12}
	if s.from, err = asciiDomain(from); err != nil {
		return nil, fmt.Errorf("no relay can send from ALLOT_MAIL_FROM: %w", err)
	}
	return s, nil
}

func (s *SMTP) local() bool {
	return strings.TrimSuffix(s.host, ".") == "localhost" || netname.IP(s.host).IsLoopback()
}

// ExposesPassword reports whether ?tls=off lets a password go to another machine unencrypted.
func (s *SMTP) ExposesPassword() bool { return s.user != nil && s.policy == tlsOff && !s.local() }

// asciiDomain reads an address, and spells its domain in Punycode, which every relay takes.
func asciiDomain(text string) (*netmail.Address, error) {
	a, err := netmail.ParseAddress(text)
	if err != nil || netname.IsASCII(a.Address) {
		return a, err
	}
	at := strings.LastIndexByte(a.Address, '@') + 1
	domain, err := netname.Host(a.Address[at:])
	a.Address = a.Address[:at] + domain
	return a, err
}

// Send delivers a message over a connection of its own. Giving up on a relay that has the whole message would send it
// twice, so from then on ctx's deadline no longer counts, and its cancellation only after a wait.
func (s *SMTP) Send(ctx context.Context, m Message) error {
	to, err := asciiDomain(m.To)
	if err != nil {
		return failure{Undeliverable, err.Error()}
	}
	m.To = to.String()
	if replyTo, err := asciiDomain(m.ReplyTo); err == nil {
		m.ReplyTo = replyTo.String()
	}
	msg, err := compose(s.from.String(), m)
	if err != nil {
		return err
	}
	var data bytes.Buffer
	if _, err := msg.WriteTo(&data); err != nil {
		return err
	}
	c, err := s.open(ctx)
	if err != nil {
		return err
	}
	defer c.close()

	international, _ := c.Extension("SMTPUTF8")
	switch {
	case netname.IsASCII(s.from.Address + to.Address):
		c.SkipSMTPUTF8(true) // With it, every later relay would have to support it too.
	case !international && netname.IsASCII(to.Address):
		return failure{SetUp, "the relay lacks SMTPUTF8, which the name before the @ of ALLOT_MAIL_FROM needs"}
	case !international:
		return failure{Undeliverable, "the relay lacks SMTPUTF8, which the name before the @ of this address needs"}
	}
	path := func(a *netmail.Address) string { return (&netmail.Address{Address: a.Address}).String() }
	c.allow(commandTimeout)
	if err := c.Mail(path(s.from)); err != nil {
		return s.failed(atSender, err)
	}
	c.allow(commandTimeout)
	if err := c.Rcpt(path(to)); err != nil {
		return s.failed(atRecipient, err)
	}
	return s.handOver(ctx, c, data.Bytes())
}

func (s *SMTP) handOver(ctx context.Context, c *session, data []byte) error {
	c.allow(commandTimeout)
	w, err := c.Data()
	if err == nil {
		_, err = w.Write(data)
	}
	if err != nil {
		return s.failed(atData, err)
	}
	c.allow(answerTimeout)
	if !c.detach() {
		return ctx.Err()
	}
	defer context.AfterFunc(ctx, func() {
		if errors.Is(ctx.Err(), context.Canceled) {
			c.allow(stopTimeout)
		}
	})()
	err = w.Close()
	if reply, ok := errors.AsType[*textproto.Error](err); err == nil || ok && reply.Code/100 == 2 { // Not only 250 accepts.
		return nil
	}
	return s.failed(atAnswer, err)
}

// Check connects and signs in, and sends nothing.
func (s *SMTP) Check(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	c, err := s.open(ctx)
	if err == nil {
		c.close()
	}
	return err
}
