package api

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/gin-gonic/gin"
)

const (
	// heartbeat keeps proxies from closing a quiet stream, and is how soon one ends after its caller has lost access.
	heartbeat = 5 * time.Second
	// firstBeat is how long the headers wait for a first event, or for an error that can still get its status.
	firstBeat = time.Second
	// slowestReader is how long an event may wait for a client that does not read.
	slowestReader = 30 * time.Second
)

var errAccessChanged = errors.New("the caller's access has changed")

// streams knows when to end them.
type streams struct {
	once   sync.Once
	closed chan struct{}
	// servers has, for each *http.Server, a channel that its Shutdown closes. Shutdown would wait for a stream for ever.
	servers sync.Map
}

// EndStreams ends all streams for good.
func (a *API) EndStreams() { a.streams.once.Do(func() { close(a.streams.closed) }) }

func (s *streams) shutdownOf(ctx context.Context) <-chan struct{} {
	server, ok := ctx.Value(http.ServerContextKey).(*http.Server)
	if !ok {
		return nil
	}
	value, known := s.servers.LoadOrStore(server, make(chan struct{}))
	shutdown, _ := value.(chan struct{})
	if !known {
		server.RegisterOnShutdown(sync.OnceFunc(func() { close(shutdown) }))
	}
	return shutdown
}

// stream is one answer of server-sent events.
type stream struct {
	*visit
	ctx context.Context //nolint:containedctx // It lives as long as its stream.
	end context.CancelFunc
	out gin.ResponseWriter
	mu  sync.Mutex
}

// Stream is tenancy.Stream.
func (v *visit) Stream(c *gin.Context, fn func(context.Context, func(string, any) error) error) error {
	parent := v.untimed
	if v.rule.timeout != 0 || v.rule.foreign {
		parent = c.Request.Context()
	}
	ctx, end := context.WithCancel(parent)
	defer end()
	s := &stream{visit: v, ctx: ctx, end: end, out: c.Writer}
	c.Request = c.Request.WithContext(ctx)
	c.Header("Content-Type", "text/event-stream")
	c.Header("Cache-Control", "no-store")
	c.Header("X-Accel-Buffering", "no") // For nginx.
	if c.Request.Method == http.MethodHead {
		return nil
	}
	shutdown := v.api.streams.shutdownOf(parent)
	_ = http.NewResponseController(c.Writer).SetReadDeadline(time.Time{}) // A writer that has no deadlines needs none moved.

	var watcher sync.WaitGroup
	defer func() { // Also after a panic. Gin gives the writer to another request, so nothing may still be writing.
		end()
		watcher.Wait()
		s.mu.Lock()
		defer s.mu.Unlock()
	}()
	watcher.Go(func() { s.watch(shutdown) })
	if err := fn(ctx, s.send); ctx.Err() == nil {
		return err
	}
	return nil
}

func (s *stream) watch(shutdown <-chan struct{}) {
	defer s.end()
	for wait := firstBeat; ; wait = heartbeat {
		select {
		case <-time.After(wait):
			if s.write(":\n\n") == nil {
				continue
			}
		case <-s.ctx.Done():
		case <-shutdown:
		case <-s.api.streams.closed:
		}
		return
	}
}

func (s *stream) send(event string, data any) error {
	if strings.ContainsAny(event, "\r\n") {
		return fmt.Errorf("the name of an event must be one line, not %q", event)
	}
	line, err := json.Marshal(data)
	if err != nil {
		return err
	}
	if event != "" {
		event = "event: " + event + "\n"
	}
	return s.write(event + "data: " + string(line) + "\n\n")
}

// write ends the stream on any failure, even one to find out about the access. The client then connects again, and gets the
// usual error.
func (s *stream) write(text string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	err := s.ctx.Err()
	if err == nil {
		err = s.stillAllowed()
	}
	if err == nil {
		_ = http.NewResponseController(s.out).SetWriteDeadline(time.Now().Add(slowestReader))
		_, err = s.out.WriteString(text)
	}
	if err != nil {
		s.end()
		return err
	}
	s.out.Flush()
	return nil
}

func (s *stream) stillAllowed() error {
	if s.tenant.Key == 0 {
		return nil
	}
	if s.Grant == nil {
		now, err := s.api.Tenants.Find(s.ctx, s.tenant.StableKey)
		return errors.Join(err, now.Usable())
	}
	now, err := s.api.Gate.Again(s.ctx, s.Grant)
	if err != nil {
		return err
	}
	if now.Tenant.Key != s.tenant.Key || !slices.Equal(now.Permissions, s.Permissions) {
		return errAccessChanged
	}
	return errors.Join(now.Admit(), now.Tenant.Usable())
}
