package doctor

import (
	"context"
	"log/slog"
	"time"

	"github.com/allot/allot/internal/pkg/mail"
	"github.com/allot/allot/internal/pkg/meter"
	"github.com/allot/allot/internal/pkg/pg"
)

func (e *exam) redis(context.Context) (Finding, error) {
	if e.Config.RedisURL == "" {
		return found(OK, "none, which is enough for one replica; set REDIS_URL for more"), nil
	}
	counts, err := meter.Open(e.Config.RedisURL, "allot:doctor:", slog.New(slog.DiscardHandler))
	if e.redisRefused = err != nil; e.redisRefused {
		return found(Failed, "REDIS_URL: %v", err).mend("Correct what is named above, in REDIS_URL or on the Redis server."), nil
	}
	f := found(OK, "answers, and takes writes")
	if !counts.Up() {
		f = found(Failed, "does not answer or takes no writes, so every request reads Postgres").
			mend("Start Redis, or correct the address in REDIS_URL.")
	}
	return f, counts.Close()
}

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

func (e *exam) secret(ctx context.Context) (Finding, error) {
	if e.redisRefused {
		return found(Warning, "not checked").mend("Mend REDIS_URL first."), nil
	}
	if err := e.Wire(ctx); err != nil {
		return found(Failed, "%v", err).mend("Set ALLOT_SECRET to the value that this database was set up with."), nil
	}
	return found(OK, "opens the signing key"), nil
}
