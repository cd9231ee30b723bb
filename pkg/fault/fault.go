// Package fault is the one error type whose text is meant for the caller.
//
// A handler that returns an *Error, wrapped or not, answers with its kind's status and its message. Any other error is
// logged and answered with a bare 500, so internal details never reach a client by accident.
package fault

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

// Kind says what went wrong, in terms that HTTP and the CLI can both report.
type Kind int

// The kinds, each with the status that it becomes.
const (
	Malformed       Kind = iota + 1 // 400
	Unauthenticated                 // 401
	Forbidden                       // 403
	NotFound                        // 404
	Conflict                        // 409
	TooLarge                        // 413
	Invalid                         // 422
	TooMany                         // 429
	Unavailable                     // 503
)

// Error is a failure that the caller may read.
type Error struct {
	Kind    Kind
	Message string
	// Fields becomes the body's "errors".
	Fields Fields
	// Details are further members of the body, beside "message".
	Details map[string]any
	// RetryAfter becomes the Retry-After header.
	RetryAfter time.Duration
}

// New returns an error of the given kind, with a message formatted as by fmt.Sprintf.
func New(kind Kind, format string, args ...any) *Error {
	return &Error{Kind: kind, Message: fmt.Sprintf(format, args...)}
}

// Error returns the field messages if there are any, and the message otherwise.
func (e *Error) Error() string {
	if len(e.Fields) == 0 {
		return e.Message
	}
	var messages []string
	for _, field := range slices.Sorted(maps.Keys(e.Fields)) {
		messages = append(messages, e.Fields[field]...)
	}
	return strings.Join(messages, " ")
}

// Is reports whether err is, or wraps, an *Error of the given kind.
func Is(err error, kind Kind) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && e.Kind == kind
}

// Fields collects what is wrong with each field of an input, so that all of it is reported at once.
type Fields map[string][]string

// Add records a message under a field.
func (f Fields) Add(field, message string) {
	f[field] = append(f[field], message)
}

// Has reports whether the field has a message.
func (f Fields) Has(field string) bool {
	return len(f[field]) > 0
}

// Err returns an Invalid error that holds the messages, or nil if there are none.
func (f Fields) Err() error {
	if len(f) == 0 {
		return nil
	}
	return &Error{Kind: Invalid, Message: "The given data was invalid", Fields: f}
}

// Field returns an Invalid error with one message under one field.
func Field(field, message string) error {
	return Fields{field: {message}}.Err()
}
