package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// archiveMemory exports a tenant and imports it into another installation, at two sizes, and compares the peak memory
// of the real commands. Go's collector makes one run vary, so each figure is the median of three.
func archiveMemory(ctx context.Context, b *bench) error {
	const tolerance = 1.2
	small, large := b.scaled(100_000), b.scaled(1_000_000)
	var exports, imports [2]float64
	for i, rows := range []int{small, large} {
		var err error
		if exports[i], imports[i], err = moveTenant(ctx, b, rows); err != nil {
			return err
		}
	}
	b.atMost(fmt.Sprintf("export: memory for %d rows over that for %d", large, small), exports[1]/exports[0], tolerance)
	b.atMost(fmt.Sprintf("import: memory for %d rows over that for %d", large, small), imports[1]/imports[0], tolerance)
	return nil
}

func moveTenant(ctx context.Context, b *bench, rows int) (exportMB, importMB float64, err error) {
	const runs = 3
	from, err := installWithOrders(ctx, b, "store", rows)
	if err != nil {
		return 0, 0, err
	}
	defer func() { err = errors.Join(err, from.drop()) }()
	// The tenant that is already there has the owner's user id, so every row has to be rewritten.
	to, err := installWithOrders(ctx, b, "other", 0)
	if err != nil {
		return 0, 0, err
	}
	defer func() { err = errors.Join(err, to.drop()) }()

	file := filepath.Join(from.cfg.DataDir, "store.allot")
	var exports, imports []usage
	for run := range runs {
		exported, err := from.run(ctx, "tenant", "export", "store", "-o", file, "--force")
		if err != nil {
			return 0, 0, err
		}
		id := fmt.Sprint("store-", run)
		imported, err := to.run(ctx, "tenant", "import", file, "--as", id)
		if err != nil {
			return 0, 0, err
		}
		if err := sameOrders(ctx, from, to, id); err != nil {
			return 0, 0, err
		}
		exports, imports = append(exports, exported), append(imports, imported)
	}
	info, err := os.Stat(file)
	if err != nil {
		return 0, 0, err
	}
	b.figure(fmt.Sprintf("archive of %d rows", rows), "%.1f MB", float64(info.Size())/1e6)
	return b.medianUsage(fmt.Sprintf("export of %d rows", rows), exports), b.medianUsage(fmt.Sprintf("import of %d rows", rows), imports), nil
}

func installWithOrders(ctx context.Context, b *bench, id string, rows int) (*installation, error) {
	in, err := b.install(ctx)
	if err != nil {
		return nil, err
	}
	for _, args := range [][]string{
		{"tenant", "create", id, "--name", id, "--owner-name", "Store Owner", "--owner-email", id + "@example.com"},
		{"tenant", "sql", id, "--write", "--yes", fmt.Sprintf(`INSERT INTO orders (customer_name, total_cents, created_by)
			SELECT 'Customer ' || md5(n::text), n, 1 FROM generate_series(1, %d) n`, rows)},
	} {
		if _, err := in.run(ctx, args...); err != nil {
			return nil, errors.Join(err, in.drop())
		}
	}
	return in, nil
}

// sameOrders checks that every order arrived, and names the owner by the id that they have there.
func sameOrders(ctx context.Context, from, to *installation, id string) error {
	const digest = `SELECT count(*), sum(hashtext((id, customer_name, total_cents, status, created_at)::text)) FROM orders WHERE created_by = `
	want, err := from.run(ctx, "tenant", "sql", "store", digest+"1", "--json")
	if err != nil {
		return err
	}
	got, err := to.run(ctx, "tenant", "sql", id, digest+"2", "--json")
	if err == nil && strings.Replace(got.stdout, id, "store", 1) != want.stdout {
		err = fmt.Errorf("the imported orders differ: %s, not %s", strings.Fields(got.stdout), strings.Fields(want.stdout))
	}
	return err
}

// medianUsage prints the median time and peak memory of some runs, and returns the memory.
func (b *bench) medianUsage(what string, runs []usage) float64 {
	var seconds, peaks []float64
	for _, run := range runs {
		seconds, peaks = append(seconds, run.elapsed.Seconds()), append(peaks, run.peakMB)
	}
	b.figure(what, "%.2f s, peak %.1f MB", median(seconds), median(peaks))
	return median(peaks)
}
