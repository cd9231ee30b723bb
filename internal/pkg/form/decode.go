// Package form fills input structs from JSON and query strings, and checks them in Laravel's wording.
//
// A field is named by its json tag and checked by its validate tag. Strings are trimmed, unless the field has the tag
// clean:"none"; with clean:"lower" they are also put in lower case. A field NAME_confirmation must equal NAME.
package form

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"
	"reflect"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/allot/allot/pkg/fault"
)

// MaxBody is the size of the largest request body.
const MaxBody = 1 << 20

// TooLarge returns the refusal of a body that is past a limit.
func TooLarge(limit int64) *fault.Error {
	if limit%(1<<20) == 0 {
		return fault.New(fault.TooLarge, "The request body is larger than %d MiB", limit>>20)
	}
	return fault.New(fault.TooLarge, "The request body is larger than %d bytes", limit)
}

// Decoded is embedded in an input that is decoded in one place and checked in another. It carries the values of the
// wrong type to Check, so that they are reported together with all else that is wrong.
type Decoded struct {
	mistyped fault.Fields
}

func (d *Decoded) decoded() *Decoded { return d }

type carrier interface{ decoded() *Decoded }

// Body fills dst from a request's JSON body, whatever its Content-Type. If dst embeds Decoded, the caller must Check
// it; any other dst is checked here.
func Body(r *http.Request, dst any) error { return Reader{Limit: MaxBody}.Body(r, dst) }

// Reader is Body with other rules.
type Reader struct {
	Limit int64
	// HTMLForms also takes a URL-encoded body. curl claims that for JSON too, so the first character decides.
	HTMLForms bool
}

// Body is the function Body.
func (in Reader) Body(r *http.Request, dst any) error {
	if r.ContentLength > in.Limit {
		return TooLarge(in.Limit)
	}
	var body []byte
	if r.Body != nil {
		var err error
		body, err = io.ReadAll(http.MaxBytesReader(nil, r.Body, in.Limit))
		if over, ok := errors.AsType[*http.MaxBytesError](err); ok {
			return TooLarge(over.Limit)
		} else if err != nil {
			return fault.New(fault.Malformed, "The request body could not be read to its end")
		}
	}
	if in.HTMLForms && strings.HasPrefix(r.Header.Get("Content-Type"), "application/x-www-form-urlencoded") &&
		!bytes.HasPrefix(bytes.TrimLeft(body, "\ufeff \t\r\n"), []byte("{")) {
		values, err := url.ParseQuery(string(body))
		if err != nil {
			return fault.New(fault.Malformed, "The request body is not a valid form")
		}
		return Query(values, dst)
	}
	members, err := parseObject(body)
	if err != nil {
		return err
	}
	return fill(members, dst)
}

// booleans are what a query string or a checkbox says for one.
var booleans = map[string]string{"true": "true", "1": "true", "on": "true", "false": "false", "0": "false", "off": "false"}

// Query is Body for a query string. An empty parameter counts as absent.
func Query(values url.Values, dst any) error {
	members := make(map[string]json.RawMessage, len(values))
	for name := range values {
		if text := values.Get(name); text != "" {
			members[name], _ = json.Marshal(text) // A string always marshals.
		}
	}
	input := reflect.TypeOf(dst).Elem()
	for _, f := range fieldsOf(input) {
		if word, ok := booleans[strings.ToLower(values.Get(f.name))]; ok && pointee(input.FieldByIndex(f.index).Type).Kind() == reflect.Bool {
			members[f.name] = json.RawMessage(word)
		}
	}
	return fill(members, dst)
}

func parseObject(body []byte) (map[string]json.RawMessage, error) {
	body = bytes.TrimSpace(bytes.TrimPrefix(body, []byte("\ufeff")))
	if len(body) == 0 {
		return nil, nil
	}
	if !utf8.Valid(body) {
		return nil, fault.New(fault.Malformed, "The request body is not valid UTF-8")
	}
	var members map[string]json.RawMessage
	err := json.Unmarshal(body, &members)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, fault.New(fault.Malformed, "The request body is not valid JSON: %v, at byte %d", syntax, syntax.Offset)
	}
	if err != nil || members == nil {
		return nil, fault.New(fault.Malformed, "The request body must be a JSON object")
	}
	return members, nil
}

func fill(members map[string]json.RawMessage, dst any) error {
	mistyped := fault.Fields{}
	input := reflect.ValueOf(dst).Elem()
	for _, f := range fieldsOf(input.Type()) {
		raw, ok := members[f.name]
		if !ok || string(raw) == "null" {
			continue
		}
		value := input.FieldByIndex(f.index)
		if !set(value, raw) {
			value.SetZero()
			mistyped.Add(f.name, "The "+label(f.name)+" field must be "+typeName(value.Type())+".")
		}
	}
	if c, ok := dst.(carrier); ok {
		c.decoded().mistyped = mistyped
		return nil
	}
	return check(dst, mistyped).Err()
}

func set(value reflect.Value, raw json.RawMessage) bool {
	if json.Unmarshal(raw, value.Addr().Interface()) == nil {
		return true
	}
	// An integer may come in quotes, as from an HTML form.
	var text string
	if !isInteger(pointee(value.Type())) || json.Unmarshal(raw, &text) != nil {
		return false
	}
	if text = strings.TrimSpace(text); text == "" {
		value.SetZero()
		return true
	}
	n, err := strconv.ParseInt(text, 10, 64)
	return err == nil && json.Unmarshal(strconv.AppendInt(nil, n, 10), value.Addr().Interface()) == nil
}

func pointee(t reflect.Type) reflect.Type {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return t
}

func isInteger(t reflect.Type) bool { return reflect.Int <= t.Kind() && t.Kind() <= reflect.Uint64 }

func typeName(t reflect.Type) string {
	switch t = pointee(t); {
	case t == reflect.TypeFor[time.Time]():
		return "a valid date"
	case isInteger(t):
		return "an integer"
	case t.Kind() == reflect.String:
		return "a string"
	case t.Kind() == reflect.Bool:
		return "true or false"
	case t.Kind() == reflect.Float32 || t.Kind() == reflect.Float64:
		return "a number"
	case t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.String:
		return "an array of strings"
	case t.Kind() == reflect.Slice:
		return "an array"
	default:
		return "an object"
	}
}
