package schema

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/golang-migrate/migrate/v4/source"

	"github.com/allot/allot/internal/tenancy/schema/script"
)

// meantAsMigration tells a misnamed migration, which must not be skipped in silence, from a README or a Go file.
var meantAsMigration = regexp.MustCompile(`(?i)\.sql(\.txt)?\s*$|^\d+[_-].*\.(up|down)(\.\w+)?$`)

func readModule(src Source) (*module, error) {
	mod := &module{name: src.Module}
	if src.Files == nil {
		return mod, nil
	}
	paths, err := listFiles(src.Files)
	if err != nil {
		return nil, err
	}
	for _, p := range paths {
		if path.Dir(p) != path.Dir(paths[0]) {
			return nil, fmt.Errorf("%q and %q are in different folders: keep a module's files in one", paths[0], p)
		}
		if err := mod.read(src.Files, p); err != nil {
			return nil, fmt.Errorf("%q: %w", path.Base(p), err)
		}
	}
	for _, m := range mod.migrations {
		if m.up == nil {
			return nil, fmt.Errorf("%q has no up file", m.down.name)
		}
	}
	return mod, nil
}

// listFiles returns the migrations at the root or, if there are none, those in the folders below it.
func listFiles(files fs.FS) ([]string, error) {
	var top, below []string
	err := fs.WalkDir(files, ".", func(p string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil || p == ".":
			return err
		case strings.HasPrefix(entry.Name(), "."): // Editors' and macOS's side files, and Kubernetes's ..data.
			if entry.IsDir() {
				return fs.SkipDir
			}
		case entry.IsDir() || !meantAsMigration.MatchString(entry.Name()):
		case path.Dir(p) == ".":
			top = append(top, p)
		default:
			below = append(below, p)
		}
		return nil
	})
	if top != nil {
		return top, err
	}
	return below, err
}

func (m *module) read(files fs.FS, p string) error {
	name := path.Base(p)
	version, up, err := parseFileName(name)
	if err != nil {
		return err
	}
	parsed, err := readScript(files, p)
	if err != nil {
		return err
	}
	i, found := m.index(version)
	if !found {
		m.migrations = slices.Insert(m.migrations, i, migration{version: version})
	}
	slot := &m.migrations[i].down
	if up {
		slot = &m.migrations[i].up
	}
	if *slot != nil {
		return fmt.Errorf("version %d is also that of %q", version, (*slot).name)
	}
	*slot = &file{Script: parsed, module: m.name, name: name, version: version}
	return nil
}

func parseFileName(name string) (version uint64, up bool, err error) {
	parsed, err := source.Parse(name)
	if err != nil || !strings.EqualFold(path.Ext(name), ".sql") ||
		!strings.HasSuffix(strings.TrimSuffix(name, path.Ext(name)), "."+string(parsed.Direction)) {
		return 0, false, errors.New("name it like 001_add_orders.up.sql or 001_add_orders.down.sql")
	}
	if parsed.Version == 0 || parsed.Version > math.MaxInt {
		return 0, false, fmt.Errorf("a version must be from 1 to %d", math.MaxInt)
	}
	return uint64(parsed.Version), parsed.Direction == source.Up, nil
}

func readScript(files fs.FS, p string) (*script.Script, error) {
	f, err := files.Open(p)
	if err != nil {
		return nil, err
	}
	raw, err := io.ReadAll(io.LimitReader(f, script.MaxSize+1))
	if err := errors.Join(err, f.Close()); err != nil {
		return nil, err
	}
	return script.Parse(raw)
}
