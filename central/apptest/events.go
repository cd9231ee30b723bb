package apptest

import (
	"bufio"
	"bytes"
	"io"
	"net/http"
)

// Events opens a stream of server-sent events, and ends the test if that is refused. next waits for an event, and returns it
// as an answer whose Body is the data and whose header Event is the name. It returns nil once the stream has ended.
func (c *Client) Events(path string) (next func() *Response) {
	t := c.app.t
	t.Helper()
	opened := &Response{t: t}
	stream, err := c.open(opened, http.MethodGet, path, nil)
	if err != nil {
		t.Fatalf("GET %s: %v", path, err)
	}
	t.Cleanup(func() { _ = stream.Close() }) // It is no longer wanted.
	if opened.Status != http.StatusOK {
		opened.Body, _ = io.ReadAll(stream) // It only serves the message.
		opened.Expect(http.StatusOK)
	}
	lines := bufio.NewReader(stream)
	return func() *Response {
		event := &Response{t: t, Request: opened.Request, Status: opened.Status, Header: http.Header{}}
		for {
			line, err := lines.ReadBytes('\n')
			if err != nil {
				return nil
			}
			switch field, value, _ := bytes.Cut(bytes.TrimSpace(line), []byte(": ")); string(field) {
			case "event":
				event.Header.Set("Event", string(value))
			case "data":
				event.Body = value
				return event
			}
		}
	}
}
