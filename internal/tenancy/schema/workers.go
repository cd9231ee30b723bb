package schema

import (
	"context"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
	"golang.org/x/sync/errgroup"
)

const (
	// DefaultWorkers is how many schemas are worked on at once.
	DefaultWorkers = 4
	// MaxWorkers keeps a slip of the finger from taking all of the server's connections.
	MaxWorkers = 64
	// visitsPerConnection bounds a backend's catalog cache, which grows with each schema and is never trimmed.
	visitsPerConnection = 400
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
	visits int
}

func (w *worker) prepare(ctx context.Context) (err error) {
	if w.conn == nil || w.conn.IsClosed() || w.visits == visitsPerConnection {
		w.close(ctx)
		w.visits = 0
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
