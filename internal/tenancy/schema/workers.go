package schema

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"golang.org/x/sync/errgroup"

	"github.com/allot/allot/internal/pkg/pg"
)

const (
	// DefaultWorkers is how many schemas are worked on at once.
	DefaultWorkers = 4
	// MaxWorkers keeps a slip of the finger from taking all of the server's connections.
	MaxWorkers = 64
	// A backend's catalog cache grows with each schema, and is never trimmed. So a connection is replaced after some visits,
	// but not so soon that its start counts: a new backend lists the user's memberships, one for each tenant.
	visitsPerConnection = 400
	shortestConnection  = 5 * time.Second
)

// inParallel calls visit for each item. The workers have connections of their own, which leaves the pool to requests.
// The first error stops them all.
func inParallel[T any](
	ctx context.Context, config *pgx.ConnConfig, workers int, items []T, visit func(context.Context, *pgx.Conn, T) error,
) error {
	if workers <= 0 {
		workers = DefaultWorkers
	}
	var taken atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	for range min(workers, MaxWorkers, len(items)) {
		group.Go(func() error {
			w := worker{config: config}
			defer w.close(ctx)
			for i := taken.Add(1); i <= int64(len(items)); i = taken.Add(1) {
				if err := w.prepare(ctx); err != nil {
					return err
				}
				if err := visit(ctx, w.conn, items[i-1]); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return group.Wait()
}

type worker struct {
	config *pgx.ConnConfig
	conn   *pgx.Conn
	opened time.Time
	visits int
}

func (w *worker) prepare(ctx context.Context) (err error) {
	if w.conn == nil || w.conn.IsClosed() || w.visits >= visitsPerConnection && time.Since(w.opened) > shortestConnection {
		w.close(ctx)
		w.opened, w.visits = time.Now(), 0
		if w.conn, err = pgx.ConnectConfig(ctx, w.config); err != nil {
			return err
		}
	}
	w.visits++
	return ctx.Err()
}

func (w *worker) close(ctx context.Context) {
	if w.conn != nil {
		hangUp(ctx, w.conn)
	}
}

// tally returns a function for workers to call with each finished item. One at a time, it runs note and reports
// progress, which may be nil.
func tally(total int, progress func(done, total int)) func(note func()) {
	var (
		mu   sync.Mutex
		done int
	)
	return func(note func()) {
		mu.Lock()
		defer mu.Unlock()
		note()
		if done++; progress != nil {
			progress(done, total)
		}
	}
}

type schemaStep func(ctx context.Context, tx pgx.Tx, name string) error

// eachLocked gives each schema a transaction of its own, and carries on past those that fail.
func (m *Manager) eachLocked(ctx context.Context, names []string, progress func(done, total int), lock, step schemaStep) error {
	failed, finished := map[string]error{}, tally(len(names), progress)
	err := inParallel(ctx, m.direct, DefaultWorkers, names, func(ctx context.Context, conn *pgx.Conn, name string) error {
		err := pg.InTx(ctx, conn, func(tx pgx.Tx) error {
			if err := lock(ctx, tx, name); err != nil {
				return err
			}
			return step(ctx, tx, name)
		})
		finished(func() {
			if err != nil {
				failed[name] = err
			}
		})
		return nil
	})
	if err != nil || len(failed) == 0 {
		return err
	}
	first := slices.Min(slices.Collect(maps.Keys(failed)))
	return fmt.Errorf("%d of %d schemas failed, among them %s: %w", len(failed), len(names), first, failed[first])
}
