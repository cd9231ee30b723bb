package doctor

import (
	"context"

	"github.com/allot/allot/internal/pkg/mail"
	"github.com/allot/allot/internal/pkg/pg"
)

func (e *exam) mail(ctx context.Context) (Finding, error) {
	server, ok := e.Mail.(*mail.SMTP)
	if !ok {
		if e.Private() {
			return found(OK, "written to files in %s", e.MailDir()), nil
		}
		return found(Warning, "written to files in %s, so no invitation or reset link reaches anyone", e.MailDir()).
			mend("Set ALLOT_SMTP_URL and ALLOT_MAIL_FROM."), nil
	}
	if err := server.Check(ctx); err != nil {
		return found(Failed, "%v", err).mend("Correct the host, port, user and password in ALLOT_SMTP_URL."), nil
	}
	if server.ExposesPassword() {
		return found(Warning, "the SMTP password may cross the network unencrypted").mend("Remove ?tls=off from ALLOT_SMTP_URL."), nil
	}
	if e.Config.PublicURL == "" {
		return found(Warning, "mailed links lead to %s", e.Config.BaseURL()).mend("Set ALLOT_PUBLIC_URL."), nil
	}
	return found(OK, "the SMTP server accepts a connection; nothing was sent"), nil
}

func (e *exam) mailQueue(ctx context.Context) (Finding, error) {
	reasons, err := e.mailReasons(ctx, "outbox WHERE tries > 0 OR created_at < now() - interval '10 minutes'")
	if len(reasons) > 0 {
		return found(Warning, "mail waits after a failed try, or for over 10 minutes").in(reasons).
			mend("Remove the cause, and see that `allot serve` is running. `allot mail list` shows the messages."), err
	}
	return found(OK, "nothing is overdue"), err
}

func (e *exam) failedMail(ctx context.Context) (Finding, error) {
	reasons, err := e.mailReasons(ctx, "failed_mail WHERE failed_at > now() - interval '1 day'")
	if len(reasons) > 0 {
		return found(Warning, "mail was given up in the last 24 hours").in(reasons).
			mend("`allot mail list --failed` shows to whom. Remove the cause, then resend the invitation or ask for a new link."), err
	}
	return found(OK, "none in the last 24 hours"), err
}

// mailReasons returns the commonest reasons among some messages, each with its count.
func (e *exam) mailReasons(ctx context.Context, messages string) ([]string, error) {
	return pg.Column[string](ctx, e.DB, `SELECT format('%s (%s)', coalesce(nullif(reason, ''), 'not tried yet'), count(*))
		FROM central.`+messages+` GROUP BY reason ORDER BY count(*) DESC, reason LIMIT 20`)
}
