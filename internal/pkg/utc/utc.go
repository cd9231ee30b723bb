// Package utc has the form in which times leave the program: UTC, to the second.
package utc

import (
	"time"

	"github.com/jackc/pgx/v5/pgtype"
)

// Time is an instant that prints like 2024-01-07T15:30:00Z. Use a *Time for a column that may be null.
type Time struct{ time.Time }

// String returns the instant in RFC 3339 form.
func (t Time) String() string { return t.UTC().Format(time.RFC3339) }

// MarshalJSON returns String in quotes.
func (t Time) MarshalJSON() ([]byte, error) {
	return append(t.UTC().AppendFormat(append(make([]byte, 0, 22), '"'), time.RFC3339), '"'), nil
}

// ScanTimestamptz lets pgx scan into a Time.
func (t *Time) ScanTimestamptz(v pgtype.Timestamptz) error {
	t.Time = v.Time
	return nil
}
