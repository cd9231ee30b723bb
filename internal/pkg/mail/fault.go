package mail

import (
	"encoding/base64"
	"errors"
	"fmt"
	"net/textproto"
	"regexp"
	"slices"
	"strings"
)

// Fault is the kind of a failed delivery, which says whether another try can help.
type Fault int

const (
	// Outage passes by itself: the relay is down, or answers 4xx.
	Outage Fault = iota
	// SetUp holds for all mail until an operator acts: the relay refuses us, our password or our sender.
	SetUp
	// Refused is about this message: any other 5xx, or no answer to it, in which case it may have arrived.
	Refused
	// Undeliverable means that the address cannot get mail.
	Undeliverable
)

// FaultOf returns the kind of an error of Send.
func FaultOf(err error) Fault {
	f, _ := errors.AsType[failure](err)
	return f.fault
}

type failure struct {
	fault Fault
	text  string
}

func (f failure) Error() string { return f.text }

// The stages of a delivery, as errors name them.
const (
	atGreeting  = "connect to the relay"
	atSignIn    = "sign in to the relay"
	atSender    = "MAIL FROM"
	atRecipient = "RCPT TO"
	atData      = "DATA"
	atAnswer    = "after DATA"
)

var (
	// The enhanced codes are those of RFC 3463 and RFC 7505. Relays send them whether or not they announce them.
	noMailbox = regexp.MustCompile(`^5\.1\.(1|2|3|6|10)\b`)
	// Many relays judge the client and the sender only once they know the recipient, or have the message.
	aboutUs = regexp.MustCompile(`(?i)^5\.(1\.[78]|7\.[89])\b|sender (address|verify|identity)|(client host|helo command) rejected|` +
		`authentication (is )?required|relay(ing)? (access )?(denied|not (permitted|allowed))|(unable|not permitted) to relay`)
	mailAddress = regexp.MustCompile(`[\w.+=-]+@[\w.-]*\w`)
)

func (s *SMTP) failed(stage string, err error) error {
	const signInFirst = 530
	reply, answered := errors.AsType[*textproto.Error](err)
	f := failure{Refused, err.Error()}
	if answered {
		f.text = fmt.Sprint(reply.Code, " ", reply.Msg)
	}
	switch {
	case !answered && stage == atAnswer:
		f.text = "no answer, so the message may have arrived: " + f.text
	case !answered || reply.Code/100 != 5:
		f.fault = Outage
	case stage == atGreeting, stage == atSignIn, stage == atSender, reply.Code == signInFirst:
		f.fault = SetUp
	case aboutUs.MatchString(reply.Msg):
		f.fault = SetUp
	case noMailbox.MatchString(reply.Msg):
		f.fault = Undeliverable
	case slices.Contains(mailAddress.FindAllString(strings.ToLower(reply.Msg), -1), strings.ToLower(s.from.Address)):
		f.fault = SetUp
	}
	if password, _ := s.user.Password(); password != "" && stage == atSignIn { // A relay may quote what it was sent.
		encode := func(text string) string { return base64.StdEncoding.EncodeToString([]byte(text)) }
		for _, form := range []string{encode("\x00" + s.user.Username() + "\x00" + password), encode(password), password} {
			f.text = strings.ReplaceAll(f.text, form, hidden)
		}
	}
	f.text = stage + ": " + Reason(f)
	return f
}

const hidden = "[hidden]"

var (
	// A spam filter may quote a link, with its token whole or broken across lines.
	tokenPart   = regexp.MustCompile(`[0-9a-fA-F]{16,}`)
	unprintable = regexp.MustCompile(`[\p{C}\p{Z}]+`)
)

// Reason returns an error as one short line that holds no token, and is safe to store and to print.
func Reason(err error) string {
	const longest = 500
	text := unprintable.ReplaceAllString(tokenPart.ReplaceAllString(err.Error(), hidden), " ")
	return strings.ToValidUTF8(text[:min(len(text), longest)], "\ufffd")
}
