package schema

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Versions holds the version of each module in one schema. A module that is missing is at 0.
type Versions map[string]uint64

// Behind reports whether any module lacks a migration of latest. To be ahead, as a schema is for the older binary
// in a rolling deploy, is not to be behind.
func (v Versions) Behind(latest Versions) bool {
	for module, version := range latest {
		if v[module] < version {
			return true
		}
	}
	return false
}

// String returns such as "allot 1, shop 3".
func (v Versions) String() string {
	var parts []string
	for _, module := range slices.Sorted(maps.Keys(v)) {
		if v[module] > 0 {
			parts = append(parts, fmt.Sprintf("%s %d", module, v[module]))
		}
	}
	if parts == nil {
		return "none"
	}
	return strings.Join(parts, ", ")
}
