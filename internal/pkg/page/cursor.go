package page

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"slices"
	"strings"
)

// A cursor is a checksum, and then the key of a page's last row as a JSON array. The checksum covers the list's name,
// and so catches damage and mix-ups. It is no signature: a cursor only says where to go on among the rows that its
// bearer may read anyway.

const checksumSize = 8

var cursorText = base64.RawURLEncoding.Strict()

func checksum(list string, key []byte) []byte {
	sum := sha256.Sum256(append([]byte(list+"\x00"), key...))
	return sum[:checksumSize]
}

func encode(list string, key []any) (string, error) {
	values, err := json.Marshal(key)
	return cursorText.EncodeToString(append(checksum(list, values), values...)), err
}

// decode fills what key points to, and reports whether the cursor is one of the list's.
func decode(cursor, list string, key []any) bool {
	raw, err := cursorText.DecodeString(cursor)
	if err != nil || len(raw) < checksumSize || !bytes.Equal(raw[:checksumSize], checksum(list, raw[checksumSize:])) {
		return false
	}
	var values []json.RawMessage
	if json.Unmarshal(raw[checksumSize:], &values) != nil || len(values) != len(key) {
		return false
	}
	for i, value := range values {
		if json.Unmarshal(value, key[i]) != nil {
			return false
		}
		if text, ok := key[i].(*string); ok && strings.ContainsRune(*text, 0) { // Postgres would refuse it.
			return false
		}
	}
	return true
}

// Order sorts a list by columns that are never null and that, together, no two rows share.
type Order struct {
	Columns    []string
	Descending bool
}

// String returns the order as ORDER BY takes it.
func (o Order) String() string {
	if o.Descending {
		return strings.Join(o.Columns, " DESC, ") + " DESC"
	}
	return strings.Join(o.Columns, ", ")
}

// After returns the condition that a row comes after a key, with a ? for each of the key's values.
func (o Order) After() string { return o.after(slices.Repeat([]string{"?"}, len(o.Columns))) }

func (o Order) after(key []string) string {
	comparison := ") > ("
	if o.Descending {
		comparison = ") < ("
	}
	return "(" + strings.Join(o.Columns, ", ") + comparison + strings.Join(key, ", ") + ")"
}
