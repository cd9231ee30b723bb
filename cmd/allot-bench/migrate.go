package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/allot/allot/internal/tenancy/schema"
)

const (
	migrateRounds  = 3
	migrateWorkers = schema.DefaultWorkers
	// firstFile gives both migrators their version tables, so that the measured file is an ordinary one.
	firstFile = "SELECT 1;"
	addColumn = "ALTER TABLE orders ADD COLUMN note text;"
	// addColumnOnce asks the catalog first, which holds every tenant's columns.
	addColumnOnce = `DO $$ BEGIN
		IF NOT EXISTS (SELECT FROM information_schema.columns WHERE table_name = 'orders' AND column_name = 'note')
			AND NOT EXISTS (SELECT FROM pg_constraint WHERE conname = 'note_once') THEN ` + addColumn + ` END IF; END $$;`
	// dropColumn undoes it between rounds.
	dropColumn = "ALTER TABLE orders DROP COLUMN note;"
)

// migrateBench adds a column to a small fleet, beside stock golang-migrate, and then to one ten times as large.
func migrateBench(ctx context.Context, b *bench) (err error) {
	in, err := b.installWithFiles(ctx, map[string]string{"001_first.up.sql": firstFile})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, in.drop()) }()
	small, large := b.scaled(1_000), b.scaled(10_000)
	if err := in.fill(ctx, small); err != nil {
		return err
	}
	smallTime, err := b.migrateBesideStock(ctx, in, small)
	if err != nil {
		return err
	}
	smallGuarded, err := in.addColumn(ctx, small, addColumnOnce)
	if err != nil {
		return err
	}
	if err := in.fill(ctx, large); err != nil {
		return err
	}
	var up, status, idle []time.Duration
	var peak float64
	for range migrateRounds {
		round, err := in.addColumn(ctx, large, addColumn)
		if err != nil {
			return err
		}
		up, status, idle = append(up, round.up.elapsed), append(status, round.status.elapsed), append(idle, round.idle.elapsed)
		peak = max(peak, round.up.peakMB)
	}
	b.figure(fmt.Sprintf("add a column to %d tenants: allot migrate", large), "%s", spread(up))
	b.atMost(fmt.Sprintf("  times what %d tenants take", small), median(up).Seconds()/smallTime.Seconds(), 15)
	b.atMost("  peak memory, MB", peak, 200)
	b.figure("migrate status", "%s", spread(status))
	b.atMost("  status as a share of the migration", median(status).Seconds()/median(up).Seconds(), 0.05)
	b.figure("migrate with nothing to do", "%s", spread(idle))
	b.atMost("  nothing to do as a share of the migration", median(idle).Seconds()/median(up).Seconds(), 0.05)

	guarded, err := in.addColumn(ctx, large, addColumnOnce)
	if err != nil {
		return err
	}
	b.figure(fmt.Sprintf("the same behind a guard that asks the catalog: %d tenants", small), "%.3f s", smallGuarded.up.elapsed.Seconds())
	b.figure(fmt.Sprintf("  %d tenants", large), "%.3f s", guarded.up.elapsed.Seconds())
	b.atMost("  times the first", guarded.up.elapsed.Seconds()/smallGuarded.up.elapsed.Seconds(), 20)
	return nil
}

// migrateBesideStock alternates the migrators over the same schemas, and returns allot's median.
func (b *bench) migrateBesideStock(ctx context.Context, in *installation, tenants int) (time.Duration, error) {
	stock, err := newStock(ctx, in)
	if err != nil {
		return 0, err
	}
	defer stock.db.Close()
	b.figure("server", "%s; %d workers", stock.server, migrateWorkers)
	var ours, byURL, shared []time.Duration
	for range migrateRounds {
		round, err := in.addColumn(ctx, tenants, addColumn)
		if err != nil {
			return 0, err
		}
		one, err := stock.addColumn(ctx, stock.openByURL)
		if err != nil {
			return 0, err
		}
		other, err := stock.addColumn(ctx, stock.openShared)
		if err != nil {
			return 0, err
		}
		ours, byURL, shared = append(ours, round.up.elapsed), append(byURL, one), append(shared, other)
	}
	b.figure(fmt.Sprintf("add a column to %d tenants: allot migrate", tenants), "%s", spread(ours))
	b.figure("  stock golang-migrate, opened by URL for each schema", "%s", spread(byURL))
	b.atLeast("  times as fast as stock golang-migrate", median(byURL).Seconds()/median(ours).Seconds(), 5)
	b.figure("  stock golang-migrate, on connections kept open", "%s", spread(shared))
	b.atLeast("  times as fast as that", median(shared).Seconds()/median(ours).Seconds(), 5)
	return median(ours), nil
}

// spread returns the median of some rounds, and their range.
func spread(rounds []time.Duration) string {
	middle := median(rounds)
	return fmt.Sprintf("%.3f s (%.3f to %.3f)", middle.Seconds(), rounds[0].Seconds(), rounds[len(rounds)-1].Seconds())
}

// installWithFiles makes an installation whose ALLOT_MIGRATIONS_DIR holds the files.
func (b *bench) installWithFiles(ctx context.Context, files map[string]string) (*installation, error) {
	dir, err := os.MkdirTemp(b.dir, "sql-")
	if err != nil {
		return nil, err
	}
	if err := writeFiles(dir, files); err != nil {
		return nil, err
	}
	in, err := b.install(ctx, "ALLOT_MIGRATIONS_DIR="+dir)
	if err == nil {
		in.cfg.MigrationsDir = dir
	}
	return in, err
}

func writeFiles(dir string, files map[string]string) (err error) {
	for name, sql := range files {
		err = errors.Join(err, os.WriteFile(filepath.Join(dir, name), []byte(sql), 0o600))
	}
	return err
}

type migrateRound struct{ up, status, idle usage }

// addColumn times the real commands, from their start to their exit, and leaves the fleet as it found it.
func (in *installation) addColumn(ctx context.Context, tenants int, sql string) (round migrateRound, err error) {
	dir := in.cfg.MigrationsDir
	if err := writeFiles(dir, map[string]string{"002_note.up.sql": sql, "002_note.down.sql": dropColumn}); err != nil {
		return round, err
	}
	if round.up, err = in.migrate(ctx, tenants); err != nil {
		return round, err
	}
	if round.status, err = in.run(ctx, "migrate", "status"); err != nil {
		return round, err
	}
	if round.idle, err = in.migrate(ctx, 0); err != nil {
		return round, err
	}
	// This fails in any tenant that did not get the column.
	if _, err := in.migrate(ctx, tenants, "down", "--yes"); err != nil {
		return round, err
	}
	return round, errors.Join(os.Remove(filepath.Join(dir, "002_note.up.sql")), os.Remove(filepath.Join(dir, "002_note.down.sql")))
}

// migrate runs `allot migrate`, which must migrate the given number of tenants.
func (in *installation) migrate(ctx context.Context, want int, args ...string) (usage, error) {
	used, err := in.run(ctx, append(append([]string{"migrate"}, args...), "--json", "--workers", strconv.Itoa(migrateWorkers))...)
	if err != nil {
		return used, err
	}
	var report schema.Report
	if err := json.Unmarshal([]byte(used.stdout), &report); err != nil || report.Migrated == want {
		return used, err
	}
	return used, fmt.Errorf("migrated %d tenants, not %d", report.Migrated, want)
}
