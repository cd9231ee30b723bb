package meter

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/maintnotifications"
)

// timeout is the default for each step of a call. Falling back is cheap, so a call is never retried either.
const timeout = 500 * time.Millisecond

// The parser's own error may quote the password.
var errBadURL = errors.New("not a URL such as redis://:password@host:6379/0, rediss://… or " +
	"redis-sentinel://host:26379/0?master_name=NAME&addr=host2:26379")

func newClient(url string, onConnect func(context.Context, *redis.Conn) error) (*redis.Client, error) {
	if scheme, rest, ok := strings.Cut(url, "-sentinel://"); ok {
		opts, err := redis.ParseFailoverURL(scheme + "://" + rest)
		if err != nil || opts.MasterName == "" {
			return nil, errBadURL
		}
		opts.OnConnect, opts.MaxRetries, opts.DialerRetries = onConnect, -1, 1
		shorten(&opts.DialTimeout, &opts.ReadTimeout, &opts.WriteTimeout, &opts.PoolTimeout)
		return redis.NewFailoverClient(opts), nil
	}
	opts, err := redis.ParseURL(url)
	if err != nil {
		return nil, errBadURL
	}
	opts.OnConnect, opts.MaxRetries, opts.DialerRetries = onConnect, -1, 1
	opts.MaintNotificationsConfig = &maintnotifications.Config{Mode: maintnotifications.ModeDisabled}
	shorten(&opts.DialTimeout, &opts.ReadTimeout, &opts.WriteTimeout, &opts.PoolTimeout)
	return redis.NewClient(opts), nil
}

// shorten sets the timeouts that the URL did not.
func shorten(timeouts ...*time.Duration) {
	for _, t := range timeouts {
		*t = cmp.Or(*t, timeout)
	}
}
