package meter

import (
	"cmp"
	"context"
	"errors"
	"fmt"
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

// client is the calls that a Meter makes. It holds functions, and not the *redis.Client, since the compiler spends five
// seconds on that type's methods in every package that can reach it, even through a private field.
//
// No call takes a context: each has its own short timeout, and a caller that hangs up must not make Redis look down.
type client struct {
	count  func(keys []string, args []any) ([]any, error)
	refund func(key string) error
	delete func(keys []string) error
	close  func() error
}

func newClient(url string, onConnect func()) (*client, error) {
	r, err := dial(url, func(context.Context, *redis.Conn) error {
		onConnect()
		return nil
	})
	if err != nil {
		return nil, err
	}
	ctx, count, refund := context.Background(), redis.NewScript(countScript), redis.NewScript(refundScript)
	return &client{
		count:  func(keys []string, args []any) ([]any, error) { return count.Run(ctx, r, keys, args...).Slice() },
		refund: func(key string) error { return refund.Run(ctx, r, []string{key}).Err() },
		delete: func(keys []string) error { return r.Del(ctx, keys...).Err() },
		close:  r.Close,
	}, nil
}

func dial(url string, onConnect func(context.Context, *redis.Conn) error) (*redis.Client, error) {
	if scheme, rest, ok := strings.Cut(url, "-sentinel://"); ok {
		opts, err := redis.ParseFailoverURL(scheme + "://" + rest)
		if err != nil || opts.MasterName == "" {
			return nil, explainURL(err)
		}
		if opts.RouteRandomly || opts.RouteByLatency || opts.ReplicaOnly {
			return nil, errors.New("leave out route_randomly, route_by_latency and replica_only: " +
				"every call writes, so every call must go to the master")
		}
		opts.OnConnect, opts.MaxRetries, opts.DialerRetries = onConnect, -1, 1
		shorten(&opts.DialTimeout, &opts.ReadTimeout, &opts.WriteTimeout, &opts.PoolTimeout)
		return redis.NewFailoverClient(opts), nil
	}
	opts, err := redis.ParseURL(url)
	if err != nil {
		return nil, explainURL(err)
	}
	opts.OnConnect, opts.MaxRetries, opts.DialerRetries = onConnect, -1, 1
	opts.MaintNotificationsConfig = &maintnotifications.Config{Mode: maintnotifications.ModeDisabled}
	shorten(&opts.DialTimeout, &opts.ReadTimeout, &opts.WriteTimeout, &opts.PoolTimeout)
	return redis.NewClient(opts), nil
}

// explainURL passes on the one error of the parser's that quotes nothing but names.
func explainURL(err error) error {
	if err != nil {
		if names, ok := strings.CutPrefix(err.Error(), "redis: unexpected option: "); ok {
			return fmt.Errorf("there is no option %q", names)
		}
	}
	return errBadURL
}

// shorten sets the timeouts that the URL did not.
func shorten(timeouts ...*time.Duration) {
	for _, t := range timeouts {
		*t = cmp.Or(*t, timeout)
	}
}

// refusal explains an error that no wait will end. It returns nil for any other.
func refusal(err error, sentinel bool) error {
	if err == nil {
		return nil
	}
	says := func(texts ...string) (found bool) {
		for _, text := range texts {
			found = found || strings.Contains(err.Error(), text)
		}
		return found
	}
	switch {
	case says("CROSSSLOT", "MOVED ", "CLUSTERDOWN", "in cluster mode"):
		return errors.New("this Redis is in cluster mode, where one call cannot read a count together with its stamps: " +
			"use one with cluster mode off, or Sentinel")
	case redis.IsPermissionError(err), says("can't run this command", "can't access at least one", "ACL failure", "unknown command"):
		return fmt.Errorf("the Redis user needs scripting and a few other commands, as in the ACL rule "+
			"`~allot:* +eval +evalsha +get +set +del +incr +decr +exists +pttl +pexpire +select`: %w", err)
	case redis.IsAuthError(err) && sentinel:
		return fmt.Errorf("the password before the @ is the Sentinels', and the master's is given as ?password=: %w", err)
	case redis.IsAuthError(err), says("without any password configured"):
		return fmt.Errorf("the user or the password is wrong: %w", err)
	case says("DB index is out of range"):
		return fmt.Errorf("this Redis has no database of that number: %w", err)
	}
	return nil
}
