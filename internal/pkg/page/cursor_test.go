package page

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestACursorWithARightChecksumMustStillHoldAKey(t *testing.T) {
	for key, want := range map[string]bool{
		`["2024-01-07T15:30:00.000001Z", 1, "a"]`:            true,
		`["2024-01-07T15:30:00Z", 1]`:                        false,
		`["yesterday", 1, "a"]`:                              false,
		`["2024-01-07T15:30:00Z", 9223372036854775808, "a"]`: false,
		`["2024-01-07T15:30:00Z", 1, "\u0000"]`:              false,
		`{}`:                                                 false,
		``:                                                   false,
	} {
		cursor := cursorText.EncodeToString(append(checksum("list", []byte(key)), key...))
		assert.Equal(t, want, decode(cursor, "list", []any{new(time.Time), new(int64), new(string)}), key)
	}
}
