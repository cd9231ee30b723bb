// Package settings holds a tenant's free-form settings, in the tenant's own schema.
package settings

import (
	"bytes"
	"database/sql"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"gorm.io/gorm"

	"github.com/allot/allot/internal/pkg/form"
	"github.com/allot/allot/pkg/fault"
	"github.com/allot/allot/tenancy"
)

// All settings are read at once, so their number and size are bounded.
const (
	maxKeyLength = 255
	maxKeys      = 1000
	maxBytes     = 2 << 20
)

// Values are settings by key, each any JSON value, exactly as it was sent.
type Values map[string]json.RawMessage

// Read returns all settings.
func Read(db *gorm.DB) (Values, error) {
	var rows []struct {
		Key   string
		Value []byte
	}
	err := db.Raw("SELECT key, value FROM allot_settings").Scan(&rows).Error
	values := make(Values, len(rows))
	for _, row := range rows {
		values[row.Key] = row.Value
	}
	return values, err
}

// Patch is the input of Merge.
type Patch struct {
	form.Decoded
	Settings Values `json:"settings" validate:"required,max=1000"`
}

// Merge sets the given keys, removes those that are null, and returns all settings.
func Merge(db *gorm.DB, in Patch) (all Values, err error) {
	if err := check(&in); err != nil {
		return nil, err
	}
	keys := slices.Sorted(maps.Keys(in.Settings)) // One order of locking for all.
	err = db.Transaction(func(tx *gorm.DB) error {
		for _, key := range keys {
			if err := set(tx, key, string(in.Settings[key])); err != nil {
				return err
			}
		}
		if all, err = Read(tx); err != nil || len(keys) == 0 {
			return err
		}
		if all.tooLarge() {
			return fault.Field("settings", fmt.Sprintf("The settings must not pass %d keys or %d MiB in all.", maxKeys, maxBytes>>20))
		}
		// Not the values, which may be secrets.
		return tenancy.Audit(tx, tenancy.Event{Action: "settings.updated", Details: map[string]any{"keys": keys}})
	}, &sql.TxOptions{Isolation: sql.LevelReadCommitted})
	return all, err
}

func set(tx *gorm.DB, key, value string) error {
	if value == "null" {
		return tx.Exec("DELETE FROM allot_settings WHERE key = ?", key).Error
	}
	return tx.Exec("INSERT INTO allot_settings VALUES (?, ?) ON CONFLICT (key) DO UPDATE SET value = excluded.value", key, value).Error
}

func (v Values) tooLarge() bool {
	size := 0
	for key, value := range v {
		size += len(key) + len(value)
	}
	return len(v) > maxKeys || size > maxBytes
}

func check(in *Patch) error {
	problems := form.Check(in)
	for key, value := range in.Settings {
		switch {
		case problems.Has("settings"):
		case key == "" || utf8.RuneCountInString(key) > maxKeyLength:
			problems.Add("settings", fmt.Sprintf("Each key must have 1 to %d characters.", maxKeyLength))
		case hasNUL(value):
			problems.Add("settings", fmt.Sprintf("The value of %q must not hold a NUL character.", key))
		}
	}
	return problems.Err()
}

// hasNUL finds what would break any SQL that looks into the value.
func hasNUL(value json.RawMessage) bool {
	tokens := json.NewDecoder(bytes.NewReader(value))
	tokens.UseNumber()
	for {
		token, err := tokens.Token()
		if err != nil {
			return false
		}
		if text, ok := token.(string); ok && strings.ContainsRune(text, 0) {
			return true
		}
	}
}
