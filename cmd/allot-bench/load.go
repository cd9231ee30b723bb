package main

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
)

// call is a request, written out in advance so that the client takes little from the cores that it shares.
type call struct {
	wire []byte
	// want is in every right answer, and in no other tenant's.
	want []byte
}

func newCall(method, path, tenant, token, body, want string) call {
	return call{
		wire: fmt.Appendf(nil, "%s /api/v1%s HTTP/1.1\r\nHost: bench\r\nAuthorization: Bearer %s\r\nX-Tenant: %s\r\nContent-Length: %d\r\n\r\n%s",
			method, path, token, tenant, len(body), body),
		want: []byte(want),
	}
}

// load is clients that each send one of the calls, chosen at random, as soon as they have their last answer.
type load struct {
	to      *server
	calls   []call
	clients int
	pause   time.Duration
}

// result is what a load got, per second and in milliseconds.
type result struct{ rate, p50, p99 float64 }

func (r result) String() string {
	return fmt.Sprintf("%6.0f/s  p50 %5.2f ms  p99 %6.2f ms", r.rate, r.p50, r.p99)
}

// run ends with an error at the first wrong answer.
func (l load) run(ctx context.Context, d time.Duration) (result, error) {
	times := make([][]float64, l.clients)
	group, ctx := errgroup.WithContext(ctx)
	start := time.Now()
	for i := range times {
		group.Go(func() (err error) {
			times[i], err = l.client(ctx, start.Add(d))
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return result{}, err
	}
	all := slices.Concat(times...)
	return result{float64(len(all)) / time.Since(start).Seconds(), median(all), percentile(all, 0.99)}, nil
}

func (l load) client(ctx context.Context, until time.Time) (times []float64, err error) {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", strings.TrimPrefix(l.to.url, "http://"))
	if err != nil {
		return nil, err
	}
	defer func() { _ = conn.Close() }() // Every answer has been read.
	in := bufio.NewReader(conn)
	var body bytes.Buffer
	for ; len(times) == 0 || time.Now().Before(until) && ctx.Err() == nil; time.Sleep(l.pause) {
		c, start := l.calls[rand.IntN(len(l.calls))], time.Now() //nolint:gosec // It only spreads the load.
		if _, err := conn.Write(c.wire); err != nil {
			return nil, err
		}
		answer, err := http.ReadResponse(in, nil) //nolint:bodyclose // It is read to its end.
		if err != nil {
			return nil, err
		}
		body.Reset()
		if _, err := body.ReadFrom(answer.Body); err != nil {
			return nil, err
		}
		if answer.StatusCode > http.StatusCreated || !bytes.Contains(body.Bytes(), c.want) {
			return nil, fmt.Errorf("want %s, and got %d %s", c.want, answer.StatusCode, &body)
		}
		times = append(times, float64(time.Since(start).Microseconds())/1000)
	}
	return times, ctx.Err()
}

// contender is a load with a name.
type contender struct {
	name string
	load
}

// alternate warms each contender up, runs them in turn several times, and returns each one's medians.
func (b *bench) alternate(ctx context.Context, warmUp time.Duration, contenders ...contender) ([]result, error) {
	const rounds = 5
	rates, p50s, p99s := make([][]float64, len(contenders)), make([][]float64, len(contenders)), make([][]float64, len(contenders))
	for round := range 1 + rounds {
		for i, c := range contenders {
			d := b.seconds(3)
			if round == 0 {
				d = warmUp
			}
			r, err := c.run(ctx, d)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", c.name, err)
			}
			if round > 0 {
				rates[i], p50s[i], p99s[i] = append(rates[i], r.rate), append(p50s[i], r.p50), append(p99s[i], r.p99)
			}
		}
	}
	results := make([]result, len(contenders))
	for i, c := range contenders {
		results[i] = result{median(rates[i]), median(p50s[i]), median(p99s[i])}
		b.figure(c.name, "%s  %3.0f MB  (%.0f to %.0f/s)", results[i], c.to.peakMB(), slices.Min(rates[i]), slices.Max(rates[i]))
	}
	return results, nil
}

// seconds returns a full-size duration as -scale has it, but at least a third of it.
func (b *bench) seconds(n float64) time.Duration {
	return time.Duration(n * min(max(b.scale, 1.0/3), 1) * float64(time.Second))
}

// peakMB is the most resident memory that the server has had.
func (s *server) peakMB() float64 { return statusMB(s.cmd.Process.Pid, "VmHWM") }

// statusMB reads one of Linux's figures on a process. It is 0 if there is no such process.
func statusMB(pid int, name string) (mb float64) {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	_, value, _ := strings.Cut(string(status), "\n"+name+":")
	_, _ = fmt.Sscan(value, &mb)
	return mb * 1024 / 1e6
}
