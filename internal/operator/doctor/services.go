package doctor

import (
	"context"
	"log/slog"

	"github.com/allot/allot/internal/pkg/meter"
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

func (e *exam) secret(ctx context.Context) (Finding, error) {
	if e.redisRefused {
		return found(Warning, "not checked").mend("Mend REDIS_URL first."), nil
	}
	if err := e.Wire(ctx); err != nil {
		return found(Failed, "%v", err).mend("Set ALLOT_SECRET to the value that this database was set up with."), nil
	}
	return found(OK, "opens the signing key"), nil
}
