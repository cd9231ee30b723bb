// Package migrations holds Allot's own SQL. A released file is never edited: a change is a new file.
package migrations

import "embed"

// Files has two folders: central, for the central schema, and tenant, for what every tenant's schema starts with.
//
//go:embed central/*.sql tenant/*.sql
var Files embed.FS
