package schema

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/pkg/pg"
)

// StaleVersions lists the schemas whose own version tables disagree with the central copy, as after the restore of a
// single schema. With mend, it corrects the copy. progress may be nil.
func (m *Manager) StaleVersions(ctx context.Context, mend bool, progress func(done, total int)) ([]string, error) {
	names, err := pg.Column[string](ctx, m.pool,
		"SELECT name FROM central.schemas JOIN pg_namespace ON nspname = name WHERE state = 'claimed'")
	if err != nil {
		return nil, err
	}
	var (
		mu    sync.Mutex
		stale []string
	)
	err = m.eachLocked(ctx, names, progress, m.Hold, func(ctx context.Context, tx pgx.Tx, name string) error {
		differs, err := checkVersions(ctx, tx, name, mend)
		if differs {
			mu.Lock()
			defer mu.Unlock()
			stale = append(stale, name)
		}
		return err
	})
	slices.Sort(stale)
	return stale, err
}

func checkVersions(ctx context.Context, tx pgx.Tx, name string, mend bool) (bool, error) {
	var (
		copied Versions
		tables []string
	)
	err := tx.QueryRow(ctx, `SELECT versions, ARRAY(
			SELECT relname::text FROM (SELECT (SELECT relname FROM pg_class WHERE oid = objid AND relkind = 'r') FROM pg_depend
				WHERE refclassid = 'pg_namespace'::regclass AND refobjid = to_regnamespace($1) AND classid = 'pg_class'::regclass) c
			WHERE starts_with(relname, $2))
		FROM central.schemas WHERE name = $1`, name, versionTablePrefix).Scan(&copied, &tables)
	if err != nil {
		return false, pg.IfNoRows(err, nil)
	}
	own := Versions{}
	for _, table := range tables {
		var version uint64
		err := tx.QueryRow(ctx, "SELECT version FROM "+quote(name, table), pgx.QueryExecModeExec).Scan(&version)
		if err != nil {
			return false, fmt.Errorf("read %s: %w", table, err)
		}
		own[strings.TrimPrefix(table, versionTablePrefix)] = version
	}
	if !own.Behind(copied) && !copied.Behind(own) {
		return false, nil
	}
	if mend {
		_, err = tx.Exec(ctx, "UPDATE central.schemas SET versions = $2, fingerprint = NULL WHERE name = $1", name, own)
	}
	return true, err
}
