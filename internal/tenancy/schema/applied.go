package schema

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/allot/allot/internal/pkg/pg"
)

// recordFiles notes the checksums of files that a tenant now has. A file below a module's newest is not added: it
// came out of order, the tenants that were past it never got it, and its absence here is what shows that.
const recordFiles = `INSERT INTO central.applied_files (module, version, name, checksum, screened, compared)
	SELECT *, true, true FROM json_to_recordset($1::text::json) f (module text, version bigint, name text, checksum text)
	WHERE version > (SELECT coalesce(max(version), 0) FROM central.applied_files a WHERE a.module = f.module)
	ON CONFLICT DO NOTHING`

// forgetFiles removes the files that no tenant has any more, which may then be edited freely.
const forgetFiles = `DELETE FROM central.applied_files f WHERE NOT EXISTS (
	SELECT FROM central.schemas WHERE state = 'claimed' AND (versions ->> f.module)::bigint >= f.version)`

type appliedFile struct {
	Module   string `json:"module"`
	Version  uint64 `json:"version"`
	Name     string `json:"name"`
	Checksum string `json:"checksum"`
}

func describeFiles(files []*file) string {
	described := make([]appliedFile, len(files))
	for i, f := range files {
		described[i] = appliedFile{f.module, f.version, f.name, f.Checksum}
	}
	text, _ := json.Marshal(described) //nolint:errchkjson // Strings and numbers always encode.
	return string(text)
}

// FileChange is a file that is no longer what the tenants were given.
type FileChange struct {
	Module  string `json:"module"`
	File    string `json:"file"`
	Problem string `json:"problem"`
	// Late says that the file was added with a version that tenants were already past.
	Late bool `json:"late"`
}

// ChangedFiles finds applied files that were edited or removed, and new ones with a version that is already past.
func (m *Manager) ChangedFiles(ctx context.Context) ([]FileChange, error) {
	applied, err := pg.All[appliedFile](ctx, m.pool,
		"SELECT module, version, name, checksum FROM central.applied_files ORDER BY module, version")
	changes := []FileChange{}
	previous := Versions{}
	for _, a := range applied {
		mod := m.set.module(a.Module)
		if mod == nil {
			continue
		}
		for _, skipped := range m.set.between(previous, Versions{a.Module: a.Version - 1}) {
			changes = append(changes, FileChange{a.Module, skipped.name,
				fmt.Sprintf("was added after version %d was applied, so older tenants never got it", a.Version), true})
		}
		previous[a.Module] = a.Version
		switch i, found := mod.index(a.Version); {
		case found && mod.migrations[i].up.Checksum != a.Checksum:
			changes = append(changes, FileChange{a.Module, mod.migrations[i].up.name, "was edited after it was applied", false})
		case !found && a.Version < m.latest[a.Module]:
			changes = append(changes, FileChange{a.Module, a.Name, "was removed after it was applied", false})
		}
	}
	return changes, err
}

// AcceptFiles takes the applied files as they are now, so that ChangedFiles no longer reports them.
func (m *Manager) AcceptFiles(ctx context.Context) error {
	_, err := m.pool.Exec(ctx, `WITH now AS (
		SELECT * FROM json_to_recordset($1::text::json) f (module text, version bigint, name text, checksum text)
	), removed AS (
		DELETE FROM central.applied_files a WHERE (module, version) NOT IN (SELECT module, version FROM now)
			AND version < (SELECT max(version) FROM now WHERE module = a.module)
	)
	INSERT INTO central.applied_files (module, version, name, checksum, screened, compared)
	SELECT *, true, true FROM now WHERE version <= (SELECT max(version) FROM central.applied_files WHERE module = now.module)
	ON CONFLICT (module, version) DO UPDATE SET name = excluded.name, checksum = excluded.checksum`, m.files)
	return err
}
