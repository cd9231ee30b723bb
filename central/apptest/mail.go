package apptest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"mime"
	netmail "net/mail"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	gomail "github.com/wneessen/go-mail"

	"github.com/allot/allot/internal/pkg/pg"
)

// Mail is a message that was sent.
type Mail struct {
	To      string
	ReplyTo string
	Subject string
	Text    string
	HTML    string
	// Token is the token in its link, if it has one.
	Token string
}

var linkToken = regexp.MustCompile(`#token=(\w+)`)

// Mail returns the newest message to an address whose subject contains the given text. It ends the test if there is none.
func (a *App) Mail(to, subject string) Mail {
	a.t.Helper()
	for _, m := range slices.Backward(a.Mails(to)) {
		if strings.Contains(m.Subject, subject) {
			return m
		}
	}
	a.t.Fatalf("no mail to %s has %q in its subject", to, subject)
	return Mail{}
}

// Mails waits until no mail is queued, and returns all that was sent to an address, oldest first.
func (a *App) Mails(to string) []Mail {
	a.t.Helper()
	if err := a.awaitMail(); err != nil {
		a.t.Fatalf("wait for queued mail: %v", err)
	}
	files, _ := filepath.Glob(filepath.Join(a.Config.DataDir, "mail", "*.eml")) // The pattern is valid.
	var mails []Mail
	for _, file := range files {
		m, err := readMail(file)
		if err != nil {
			a.t.Fatalf("read %s: %v", file, err)
		}
		if m.To == to {
			mails = append(mails, m)
		}
	}
	return mails
}

func (a *App) awaitMail() error {
	ctx, cancel := context.WithTimeout(a.t.Context(), time.Minute)
	defer cancel()
	conn, err := pgx.Connect(ctx, a.Config.DatabaseURL)
	if err != nil {
		return err
	}
	for {
		queued, err := pg.Value[bool](ctx, conn, "SELECT EXISTS (SELECT FROM central.outbox)", pgx.QueryExecModeExec)
		if err != nil || !queued {
			return errors.Join(err, conn.Close(ctx))
		}
		time.Sleep(20 * time.Millisecond)
	}
}

func readMail(file string) (m Mail, err error) {
	msg, err := gomail.EMLToMsgFromFile(file)
	if err != nil {
		return m, err
	}
	to, subject := msg.GetTo(), msg.GetGenHeader(gomail.HeaderSubject)
	if len(to) != 1 || len(subject) != 1 {
		return m, fmt.Errorf("%d recipients and %d subjects", len(to), len(subject))
	}
	m.To = to[0].Address
	if m.ReplyTo, err = replyTo(file); err != nil {
		return m, err
	}
	if m.Subject, err = new(mime.WordDecoder).DecodeHeader(subject[0]); err != nil {
		return m, err
	}
	for _, part := range msg.GetParts() {
		content, err := part.GetContent()
		if err != nil {
			return m, err
		}
		if part.GetContentType() == gomail.TypeTextHTML {
			m.HTML = string(content)
		} else {
			m.Text = string(content)
		}
	}
	if match := linkToken.FindStringSubmatch(m.Text); match != nil {
		m.Token = match[1]
	}
	return m, nil
}

func replyTo(file string) (string, error) {
	text, err := os.ReadFile(file) //nolint:gosec // It is in the test's own folder.
	if err != nil {
		return "", err
	}
	msg, err := netmail.ReadMessage(bytes.NewReader(text))
	if err != nil {
		return "", err
	}
	if list, _ := msg.Header.AddressList("Reply-To"); len(list) > 0 {
		return list[0].Address, nil
	}
	return "", nil
}
