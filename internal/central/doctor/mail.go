package doctor

import (
	"context"
	"time"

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
	if e.Config.PublicURL == "" {
		return found(Warning, "mailed links lead to %s", e.Config.BaseURL()).mend("Set ALLOT_PUBLIC_URL."), nil
	}
	return found(OK, "the SMTP server accepts a connection; nothing was sent"), nil
}

func (e *exam) mailQueue(ctx context.Context) (Finding, error) {
	const patience = 10 * time.Minute
	stuck, err := pg.Value[int](ctx, e.DB, "SELECT count(*) FROM central.outbox WHERE created_at < now() - $1::interval", patience)
	if stuck > 0 {
		return found(Warning, "messages that have waited over %.0f minutes: %d", patience.Minutes(), stuck).
			mend("See that `allot serve` is running. Its log says why a delivery failed."), err
	}
	return found(OK, "nothing is overdue"), err
}
