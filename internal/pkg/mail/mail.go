// Package mail delivers messages over SMTP, or into a folder as .eml files.
package mail

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"time"

	gomail "github.com/wneessen/go-mail"
)

// Message is one mail, in text and in HTML.
type Message struct {
	// ID is the same on every try, so that a mailbox can drop a second copy.
	ID      string `json:"id"`
	To      string `json:"to"`
	ReplyTo string `json:"reply_to,omitempty"`
	Subject string `json:"subject"`
	Text    string `json:"text"`
	HTML    string `json:"html"`
}

// Sender delivers a message.
type Sender interface {
	Send(ctx context.Context, m Message) error
}

func compose(from string, m Message) (*gomail.Msg, error) {
	msg := gomail.NewMsg(gomail.WithNoDefaultUserAgent())
	err := errors.Join(msg.From(from), msg.To(m.To))
	if err == nil && m.ReplyTo != "" {
		err = msg.ReplyTo(m.ReplyTo)
	}
	if err != nil {
		return nil, failure{Undeliverable, err.Error()}
	}
	sender := msg.GetFrom()[0].Address
	msg.SetMessageIDWithValue(m.ID + sender[strings.LastIndexByte(sender, '@'):])
	msg.SetGenHeader("Auto-Submitted", "auto-generated")
	msg.Subject(strings.Join(strings.Fields(m.Subject), " "))
	msg.SetBodyString(gomail.TypeTextPlain, m.Text, gomail.WithPartEncoding(encodingOf(m.Text)))
	msg.AddAlternativeString(gomail.TypeTextHTML, m.HTML)
	return msg, nil
}

// encodingOf leaves short ASCII lines as they are, so that a link can be copied from the raw message.
func encodingOf(text string) gomail.Encoding {
	const longestLine = 998
	for line := range strings.Lines(text) {
		if len(line) > longestLine || strings.ContainsFunc(line, func(r rune) bool { return r > '~' }) {
			return gomail.EncodingQP
		}
	}
	return gomail.NoEncoding
}

// Folder writes each message to a file that any mail program opens.
type Folder struct {
	Dir  string
	From string
	Log  *slog.Logger
}

// Send writes the file whole or not at all, readable by its owner alone.
func (f Folder) Send(_ context.Context, m Message) error {
	msg, err := compose(f.From, m)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(f.Dir, 0o700); err != nil {
		return err
	}
	file, err := os.CreateTemp(f.Dir, ".unfinished-*")
	if err != nil {
		return err
	}
	_, err = msg.WriteTo(file)
	path := filepath.Join(f.Dir, fmt.Sprintf("%s-%s.eml", time.Now().UTC().Format("20060102T150405.000000"), m.ID))
	if err = errors.Join(err, file.Sync(), file.Close()); err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	f.Log.Info("mail written to a file, since ALLOT_SMTP_URL is not set", "to", m.To, "file", path)
	return nil
}
