package schema

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/jackc/pgerrcode"

	"github.com/allot/allot/internal/pkg/pg"
)

// asWritten is the unscreened files that must not be corrected. A later file may have made up for one that did the
// wrong thing, and then fails if that one does the right thing. Sign-ups must go on in such an installation.
type asWritten struct {
	mu    sync.Mutex
	files []*file
}

// build is buildOnce, with every correction that the files can bear, and once more if a worker fails under it.
func (m *Manager) build(ctx context.Context, at Versions, finish func(*session) error) error {
	m.asWritten.mu.Lock()
	files := m.asWritten.files
	m.asWritten.mu.Unlock()
	built := false
	noting := func(s *session) error {
		built = true
		return finish(s)
	}
	err := m.buildOnce(ctx, at, files, noting)
	if !built && m.lostWorker(ctx, err) {
		err = m.buildOnce(ctx, at, files, noting)
	}
	if built || files != nil || !isConflict(err) {
		return err
	}
	if files = m.findAsWritten(ctx); files == nil {
		return err
	}
	return m.buildOnce(ctx, at, files, finish)
}

// isConflict recognises such errors as "already exists" and "does not exist".
func isConflict(err error) bool { return pgerrcode.IsSyntaxErrororAccessRuleViolation(pg.Code(err)) }

// findAsWritten starts from no correction, and takes each one with which a schema can still be built.
func (m *Manager) findAsWritten(ctx context.Context) []*file {
	m.asWritten.mu.Lock()
	defer m.asWritten.mu.Unlock()
	try := func(files []*file) error {
		return m.buildOnce(ctx, m.latest, files, func(*session) error { return errLookedAt })
	}
	candidates := slices.DeleteFunc(m.set.between(nil, m.unscreened), func(f *file) bool { return !f.Corrected() })
	if m.asWritten.files != nil || len(candidates) == 0 || !errors.Is(try(candidates), errLookedAt) {
		return m.asWritten.files
	}
	files := candidates
	for _, candidate := range candidates {
		fewer := slices.DeleteFunc(slices.Clone(files), func(f *file) bool { return f == candidate })
		if err := try(fewer); errors.Is(err, errLookedAt) {
			files = fewer
		} else if isConflict(err) {
			m.opts.Log.WarnContext(ctx, "new schemas get this file as it is written, since a file fails once it is corrected",
				"file", candidate.module+"/"+candidate.path, "error", err)
		} else {
			return nil
		}
	}
	if len(files) > 0 {
		m.asWritten.files = files
	}
	return m.asWritten.files
}
