package mail

import (
	"context"
	"errors"
	"net"
	"net/url"
	"strconv"
	"time"

	gomail "github.com/wneessen/go-mail"
)

// Timeout is the longest that one delivery takes.
const Timeout = 20 * time.Second

var errBadURL = errors.New("not a URL such as smtp://user:password@host:587, smtps://user:password@host:465 " +
	"or smtp://host:1025?tls=off")

// SMTP sends through a mail server.
type SMTP struct {
	host    string
	from    string
	options []gomail.Option
}

// NewSMTP reads a server's URL. smtps:// is TLS from the start. smtp:// uses STARTTLS where it is offered, and insists
// on it before a password goes to another machine; ?tls=off and ?tls=required overrule that.
func NewSMTP(rawURL, from string) (*SMTP, error) {
	u, err := url.Parse(rawURL)
	if err != nil || u.Hostname() == "" {
		return nil, errBadURL
	}
	s := &SMTP{host: u.Hostname(), from: from, options: []gomail.Option{gomail.WithTimeout(Timeout)}}

	port, policy, auth := 587, gomail.TLSOpportunistic, gomail.SMTPAuthAutoDiscover
	local := s.host == "localhost" || net.ParseIP(s.host).IsLoopback()
	switch tls := u.Query().Get("tls"); {
	case u.Scheme == "smtps" && tls == "":
		port = 465
		s.options = append(s.options, gomail.WithSSL())
	case u.Scheme != "smtp":
		return nil, errBadURL
	case tls == "off":
		policy, auth = gomail.NoTLS, gomail.SMTPAuthPlainNoEnc
	case tls == "required", tls == "" && u.User != nil && !local:
		policy = gomail.TLSMandatory
	case tls != "":
		return nil, errBadURL
	case local:
		auth = gomail.SMTPAuthPlain
	}
	if u.Port() != "" {
		port, _ = strconv.Atoi(u.Port()) // A bad one is refused below.
	}
	s.options = append(s.options, gomail.WithTLSPolicy(policy), gomail.WithPort(port))
	if u.User != nil {
		password, _ := u.User.Password()
		s.options = append(s.options,
			gomail.WithSMTPAuth(auth), gomail.WithUsername(u.User.Username()), gomail.WithPassword(password))
	}
	if _, err := gomail.NewClient(s.host, s.options...); err != nil {
		return nil, errBadURL
	}
	return s, nil
}

// Send delivers a message over a connection of its own.
func (s *SMTP) Send(ctx context.Context, m Message) error {
	msg, err := compose(s.from, m)
	if err != nil {
		return err
	}
	err = s.session(ctx, func(client *gomail.Client) error { return client.Send(msg) })
	if msg.IsDelivered() {
		return nil
	}
	// Only "no such mailbox" is final. Other refusals, such as of our password or of relaying, can be mended.
	if refusal, ok := errors.AsType[*gomail.SendError](err); ok && refusal.Reason == gomail.ErrSMTPRcptTo &&
		refusal.EnhancedStatusCode() == "5.1.1" {
		return errors.Join(ErrRefused, err)
	}
	return err
}

// Check connects and signs in, and sends nothing.
func (s *SMTP) Check(ctx context.Context) error {
	return s.session(ctx, func(*gomail.Client) error { return nil })
}

func (s *SMTP) session(ctx context.Context, use func(*gomail.Client) error) error {
	ctx, cancel := context.WithTimeout(ctx, Timeout)
	defer cancel()
	client, err := gomail.NewClient(s.host, s.options...)
	if err != nil {
		return err
	}
	if err := client.DialWithContext(ctx); err != nil {
		return err
	}
	return errors.Join(use(client), client.Close())
}
