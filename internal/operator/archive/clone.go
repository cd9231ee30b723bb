package archive

import (
	"context"
	"io"
	"os"

	"github.com/allot/allot/internal/central/audit"
)

// Clone copies a tenant to the id in opts.As. No API key or invitation link of the original opens the copy.
func (s *Store) Clone(ctx context.Context, by audit.Actor, id string, opts Options) (Report, error) {
	if _, err := s.freeID(ctx, opts.As); err != nil {
		return Report{}, err
	}
	// A pipe would hold the original's snapshot for as long as the load takes, and need two connections at once.
	// The file has no name, so not even a kill leaves it behind.
	file, err := os.CreateTemp("", "allot-clone-")
	if err != nil {
		return Report{}, err
	}
	defer file.Close() //nolint:errcheck // Nothing in it is kept.
	if err := os.Remove(file.Name()); err != nil {
		return Report{}, err
	}
	w, err := newWriter(file)
	if err != nil {
		return Report{}, err
	}
	ex, err := s.export(ctx, id, w, half(opts.Progress, 0))
	if err != nil {
		return Report{}, err
	}
	if err := w.end(); err != nil {
		return Report{}, err
	}
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return Report{}, err
	}
	opts.WithoutTokens, opts.Progress = true, half(opts.Progress, int(ex.report.Rows))
	report, err := (&importer{Store: s, by: by, opts: opts, original: ex.key}).run(ctx, file)
	if err == nil && !opts.AllowDrift {
		ex.warnOfDrift(ctx, &report)
	}
	return report, err
}

// half reports one of two passes over the same rows.
func half(progress Progress, before int) Progress {
	if progress == nil {
		return nil
	}
	return func(done, total int) { progress(before+done, 2*max(total, before)) }
}
