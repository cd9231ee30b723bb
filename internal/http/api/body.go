package api

import (
	"bytes"
	"errors"
	"io"
	"mime/multipart"
	"net/http"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"github.com/allot/allot/internal/pkg/form"
	"github.com/allot/allot/pkg/fault"
)

var errSlowBody = &fault.Error{Kind: fault.Unavailable, Message: "The request body took too long to arrive", RetryAfter: 5 * time.Second}

// watchedBody notes that reading ran out of time. net/http then ends the context, just as if the client had left.
type watchedBody struct {
	io.ReadCloser
	late atomic.Bool
}

func (b *watchedBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		b.late.Store(true)
	}
	return n, err
}

// limitBody gives a request that has passed its guard its route's own deadline and size.
func (r *request) limitBody(rule rule) error {
	if rule.timeout != 0 {
		deadline, _ := r.ctx.Deadline()
		connection := http.NewResponseController(r.gin.Writer)
		_ = connection.SetReadDeadline(deadline.Add(100 * time.Millisecond)) // A writer that has no deadlines needs none moved.
		_ = connection.SetWriteDeadline(deadline.Add(5 * time.Second))       // There must be time to answer.
	}
	in := r.gin.Request
	if in.ContentLength == 0 || in.Body == nil {
		return nil
	}
	r.body = &watchedBody{ReadCloser: in.Body}
	if in.Body = r.body; rule.maxBody == 0 {
		return nil
	}
	if in.ContentLength > rule.maxBody {
		return form.TooLarge(rule.maxBody)
	}
	in.Body = http.MaxBytesReader(r.gin.Writer, in.Body, rule.maxBody)
	if in.ContentLength > 0 || rule.maxBody > form.MaxBody {
		return nil
	}
	// Its size is not known yet, and c.PostForm would take one that is too large for an empty one.
	whole, err := io.ReadAll(in.Body)
	in.Body = io.NopCloser(bytes.NewReader(whole))
	return err
}

// explainBody returns nil unless a handler's error comes of what the client sent.
func explainBody(err error) *fault.Error {
	switch over, tooLarge := errors.AsType[*http.MaxBytesError](err); {
	case tooLarge:
		return form.TooLarge(over.Limit)
	case errors.Is(err, multipart.ErrMessageTooLarge):
		return fault.New(fault.TooLarge, "The form has too many parts, or too much text")
	case errors.Is(err, http.ErrMissingFile):
		return fault.New(fault.Malformed, "The form lacks the file, or has it under another name")
	case errors.Is(err, http.ErrNotMultipart), errors.Is(err, http.ErrMissingBoundary), strings.HasPrefix(err.Error(), "multipart: "):
		return fault.New(fault.Malformed, "The request body must be valid multipart/form-data")
	}
	return nil
}
