// Package isolation says as which database role a tenant's SQL runs, and what keeps it out of other tenants' schemas.
package isolation

import (
	"crypto/rand"
	"slices"
	"strings"
)

// Mode is a value of ALLOT_ISOLATION.
type Mode string

// The modes. docs/architecture.md says what each guarantees.
const (
	// Role gives each schema a role of the same name.
	Role Mode = "role"
	// Shared gives all schemas one role.
	Shared Mode = "shared"
	// Schema leaves them to the database user.
	Schema Mode = "schema"
)

const (
	// Prefix starts the name of every tenant schema and role.
	Prefix     = "tenant_"
	nameLength = len(Prefix) + 16
)

// SharedTables is the schema of the tables that all tenants read. It belongs to the database user.
const SharedTables = "allot_shared"

// NewName returns a name for a schema.
func NewName() string { return (Prefix + strings.ToLower(rand.Text()))[:nameLength] }

// Roles is an installation's mode.
type Roles struct {
	Mode Mode
	// Shared is the name of the role for that mode.
	Shared string
	// HasSharedTables says that some module has any.
	HasSharedTables bool
}

// Path returns the search path of a schema that is in use. Migration files do not get the shared tables on theirs, where a
// tenant's DROP TABLE IF EXISTS might find one.
func (r Roles) Path(schema string) string {
	if r.HasSharedTables && schema != SharedTables {
		return schema + ", " + SharedTables + ", extensions"
	}
	return schema + ", extensions"
}

// Any reports whether tenants' SQL runs as another role than the database user.
func (r Roles) Any() bool { return r.Mode == Role || r.Mode == Shared }

// Of returns the role that owns a schema and runs its SQL, as a value of the setting role.
func (r Roles) Of(schema string) string {
	switch {
	case r.Mode == Role && schema != SharedTables:
		return schema
	case r.Mode == Shared && schema != SharedTables:
		return r.Shared
	default:
		return "none"
	}
}

// Guard returns a statement to run before query, or "". A shared role may use every tenant's schema, so the statement
// fails, as a role of the tenant's own would, if query names another. Only Postgres can tell: a table may be called
// tenant_subscriptionplan.
func (r Roles) Guard(schema, query string) string {
	if r.Mode != Shared {
		return ""
	}
	var checks []string
	for at := len(Prefix) - 1; at < len(query); at++ {
		next := strings.IndexByte(query[at:], '_')
		if next < 0 {
			break
		}
		at += next
		if name := nameAt(query, at+1-len(Prefix)); name != "" && name != schema {
			checks = append(checks, "IF pg_catalog.to_regnamespace('"+name+"') IS NOT NULL THEN "+
				"RAISE insufficient_privilege USING MESSAGE = 'permission denied for schema "+name+"'; END IF;")
		}
	}
	if checks == nil {
		return ""
	}
	slices.Sort(checks)
	return "DO $$BEGIN " + strings.Join(slices.Compact(checks), " ") + " END$$"
}

// nameAt returns, in lower case, what stands at start if it could be a name from NewName.
func nameAt(query string, start int) string {
	end := start + nameLength
	if end > len(query) || !strings.EqualFold(query[start:start+len(Prefix)], Prefix) {
		return ""
	}
	for _, c := range []byte(query[start+len(Prefix) : end]) {
		if (c|0x20 < 'a' || c|0x20 > 'z') && (c < '2' || c > '7') {
			return ""
		}
	}
	return strings.ToLower(query[start:end])
}
