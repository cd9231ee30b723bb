package apptest

import (
	"bytes"
	"cmp"
	"encoding/json"
	"io"
	"net/http"
	"strconv"
	"strings"
	"testing"
)

// Client calls the API as one user in one tenant. Paths are below /api/v1. It is safe for concurrent use.
type Client struct {
	Token  string
	Tenant string
	UserID int64
	Email  string

	app    *App
	header http.Header
}

// In returns a copy of the client that names another tenant, or none.
func (c Client) In(tenant string) *Client {
	c.Tenant = tenant
	return &c
}

// WithToken returns a copy of the client that sends another bearer token, such as an API key.
func (c Client) WithToken(token string) *Client {
	c.Token = token
	return &c
}

// WithHeader returns a copy of the client that also sends a header, which may be Host.
func (c Client) WithHeader(name, value string) *Client {
	if c.header = c.header.Clone(); c.header == nil {
		c.header = http.Header{}
	}
	c.header.Add(name, value)
	return &c
}

// Via returns a copy of the client that calls another replica.
func (c Client) Via(replica *App) *Client {
	c.app = replica
	return &c
}

// Get sends a GET request.
func (c *Client) Get(path string) *Response { return c.Do(http.MethodGet, path, nil) }

// Post sends a POST request.
func (c *Client) Post(path string, body any) *Response { return c.Do(http.MethodPost, path, body) }

// Put sends a PUT request.
func (c *Client) Put(path string, body any) *Response { return c.Do(http.MethodPut, path, body) }

// Patch sends a PATCH request.
func (c *Client) Patch(path string, body any) *Response { return c.Do(http.MethodPatch, path, body) }

// Delete sends a DELETE request.
func (c *Client) Delete(path string) *Response { return c.Do(http.MethodDelete, path, nil) }

// Do sends a request. A string, a []byte or an io.Reader is sent as it is, and any other body as JSON. If no answer comes, the test is marked as
// failed and the Status is 0.
func (c *Client) Do(method, path string, body any) *Response {
	t := c.app.t
	t.Helper()
	r := &Response{t: t}
	if err := c.send(r, method, path, body); err != nil {
		t.Errorf("%s %s: %v", method, path, err)
	} else if c.app.OnResponse != nil {
		c.app.OnResponse(r)
	}
	return r
}

func encode(body any) (io.Reader, error) {
	switch body := body.(type) {
	case nil:
		return http.NoBody, nil
	case string:
		return strings.NewReader(body), nil
	case []byte:
		return bytes.NewReader(body), nil
	case io.Reader:
		return body, nil
	}
	payload, err := json.Marshal(body)
	return bytes.NewReader(payload), err
}

func (c *Client) send(r *Response, method, path string, body any) error {
	answer, err := c.open(r, method, path, body)
	if err != nil {
		return err
	}
	defer func() { _ = answer.Close() }() // It has been read to its end.
	r.Body, err = io.ReadAll(answer)
	return err
}

// open fills in all of r but its Body.
func (c *Client) open(r *Response, method, path string, body any) (io.ReadCloser, error) {
	payload, err := encode(body)
	if err != nil {
		return nil, err
	}
	if r.Request, err = http.NewRequestWithContext(r.t.Context(), method, c.app.URL+"/api/v1"+path, payload); err != nil {
		return nil, err
	}
	if c.header != nil {
		r.Request.Header = c.header.Clone()
	}
	r.Request.Host = cmp.Or(c.header.Get("Host"), r.Request.Host)
	if c.Token != "" {
		r.Request.Header.Set("Authorization", "Bearer "+c.Token)
	}
	if c.Tenant != "" {
		r.Request.Header.Add("X-Tenant", c.Tenant)
	}
	answer, err := c.app.server.Client().Do(r.Request)
	if err != nil {
		return nil, err
	}
	r.Status, r.Header = answer.StatusCode, answer.Header
	return answer.Body, nil
}

// Response is an answer. Its methods end the test if the answer is not what they need, so call them from the test's
// own goroutine.
type Response struct {
	Request *http.Request
	Status  int
	Header  http.Header
	Body    []byte

	t testing.TB
}

// Expect ends the test unless the answer has the given status.
func (r *Response) Expect(status int) *Response {
	r.t.Helper()
	if r.Status != status {
		r.fatalf("want status %d", status)
	}
	return r
}

func (r *Response) fatalf(format string, args ...any) {
	r.t.Helper()
	if r.Request == nil {
		r.t.FailNow() // Do has said why.
	}
	r.t.Fatalf("%s %s answered %d %s: "+format, append([]any{r.Request.Method, r.Request.URL.Path, r.Status, r.Body}, args...)...)
}

// Decode unmarshals the body into dst.
func (r *Response) Decode(dst any) {
	r.t.Helper()
	if err := json.Unmarshal(r.Body, dst); err != nil {
		r.fatalf("%v", err)
	}
}

// Value returns the part of the body at a path such as "orders.0.id", as encoding/json decodes it into an any, or nil
// if there is none.
func (r *Response) Value(path string) any {
	r.t.Helper()
	var value any
	r.Decode(&value)
	for step := range strings.SplitSeq(path, ".") {
		object, _ := value.(map[string]any)
		list, _ := value.([]any)
		value = object[step]
		if i, err := strconv.Atoi(step); err == nil && i >= 0 && i < len(list) {
			value = list[i]
		}
	}
	return value
}

// Text returns the string at a path.
func (r *Response) Text(path string) string {
	r.t.Helper()
	text, ok := r.Value(path).(string)
	if !ok {
		r.fatalf("want a string at %s", path)
	}
	return text
}

// Int returns the number at a path.
func (r *Response) Int(path string) int64 {
	r.t.Helper()
	number, ok := r.Value(path).(float64)
	if !ok {
		r.fatalf("want a number at %s", path)
	}
	return int64(number)
}
