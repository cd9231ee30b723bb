// Package mailtest is an SMTP relay for tests, whose every answer can be replaced.
package mailtest

import (
	"cmp"
	"crypto/tls"
	"net"
	"net/textproto"
	"slices"
	"strings"
	"sync"
	"testing"
)

// What stands for a command where the client sends none, and for an answer where the relay gives none.
const (
	Greeting = "(greeting)"
	End      = "(end of the message)"
	HangUp   = "(hang up)"
)

// Turn is a point at which the relay answers. To and Message hold what the client has sent so far.
type Turn struct{ Command, To, Message string }

// Relay takes every message, and any password by PLAIN or LOGIN.
type Relay struct {
	Extensions []string
	TLS        *tls.Config // for STARTTLS
	// Answer may block. Where it returns "", the usual answer is given.
	Answer func(Turn) string

	mu    sync.Mutex
	turns []Turn
}

// Start serves on loopback until the test ends, and returns the address.
func (r *Relay) Start(t testing.TB) string {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go r.Serve(conn)
		}
	}()
	return listener.Addr().String()
}

// Seen returns the turns whose command starts with a prefix, answered or not.
func (r *Relay) Seen(prefix string) []Turn {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(r.turns), func(turn Turn) bool { return !strings.HasPrefix(turn.Command, prefix) })
}

// Serve talks to one client.
func (r *Relay) Serve(conn net.Conn) {
	defer func() { _ = conn.Close() }()
	text, turn, prompts := textproto.NewConn(conn), Turn{Command: Greeting}, []string(nil)
	for {
		r.mu.Lock()
		r.turns = append(r.turns, turn)
		r.mu.Unlock()
		if len(prompts) == 0 {
			prompts = r.usual(turn.Command)
		}
		answer := prompts[0]
		if prompts = prompts[1:]; r.Answer != nil {
			answer = cmp.Or(r.Answer(turn), answer)
		}
		if answer == HangUp || text.PrintfLine("%s", answer) != nil {
			return
		}
		if turn.Command == "STARTTLS" {
			text = textproto.NewConn(tls.Server(conn, r.TLS))
		}
		var err error
		if strings.HasPrefix(answer, "354") {
			var message []byte
			message, err = text.ReadDotBytes()
			turn.Command, turn.Message = End, string(message)
		} else if turn.Command, err = text.ReadLine(); strings.HasPrefix(turn.Command, "RCPT TO:") {
			turn.To = strings.Trim(turn.Command[len("RCPT TO:"):], "<>")
		}
		if err != nil {
			return
		}
	}
}

// usual returns the answer to a command, and to the lines that belong to it.
func (r *Relay) usual(command string) []string {
	switch verb, _, _ := strings.Cut(command, " "); {
	case verb == Greeting, verb == "STARTTLS":
		return []string{"220 ready"}
	case verb == "EHLO":
		return []string{strings.Join(append([]string{"250-relay"}, r.Extensions...), "\r\n250-") + "\r\n250 HELP"}
	case command == "AUTH LOGIN":
		return []string{"334 VXNlcm5hbWU6", "334 UGFzc3dvcmQ6", "235 welcome"}
	case strings.HasPrefix(command, "AUTH PLAIN "):
		return []string{"235 welcome"}
	case verb == "AUTH":
		return []string{"535 not this way"}
	case verb == "DATA":
		return []string{"354 go on"}
	case verb == "QUIT":
		return []string{"221 bye"}
	}
	return []string{"250 ok"}
}
