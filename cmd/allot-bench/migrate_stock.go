package main

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"testing/fstest"
	"time"

	"github.com/golang-migrate/migrate/v4"
	"github.com/golang-migrate/migrate/v4/database"
	stockpgx "github.com/golang-migrate/migrate/v4/database/pgx/v5"
	"github.com/golang-migrate/migrate/v4/source/iofs"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"
	"golang.org/x/sync/errgroup"

	"github.com/allot/allot/internal/pkg/pg"
)

var stockFiles = fstest.MapFS{
	"001_first.up.sql": {Data: []byte(firstFile)},
	"002_note.up.sql":  {Data: []byte(addColumn)},
}

// stock is the baseline: golang-migrate's own pgx driver, looping over an installation's schemas. It runs inside this
// process, so unlike allot it pays nothing to start, or to list the tenants.
type stock struct {
	db      *pgxpool.Pool
	address url.URL
	server  string
	schemas []string
}

// stockOpener gives the stock driver one schema.
type stockOpener func(ctx context.Context, schema string) (database.Driver, error)

func newStock(ctx context.Context, in *installation) (*stock, error) {
	address, err := url.Parse(in.cfg.DatabaseURL)
	if err != nil {
		return nil, err
	}
	s := &stock{address: *address}
	if s.db, err = pg.Open(ctx, in.cfg.DatabaseURL, pg.Options{Size: migrateWorkers}); err != nil {
		return nil, err
	}
	err = s.db.QueryRow(ctx, `SELECT format('PostgreSQL %s, fsync %s, shared_buffers %s', split_part(version(), ' ', 2),
			current_setting('fsync'), current_setting('shared_buffers')),
		ARRAY(SELECT schema FROM central.tenants ORDER BY id)`).Scan(&s.server, &s.schemas)
	if err == nil {
		err = s.each(ctx, func(ctx context.Context, schema string) error { return s.migrate(ctx, s.openShared, schema, 1) })
	}
	if err != nil {
		s.db.Close()
		return nil, err
	}
	return s, nil
}

// openByURL is how the library and its command line are documented to reach a schema: search_path in the URL.
func (s *stock) openByURL(_ context.Context, schema string) (database.Driver, error) {
	address := s.address
	query := address.Query()
	query.Set("search_path", schema)
	address.RawQuery = query.Encode()
	return new(stockpgx.Postgres).Open(address.String())
}

// openShared spares the stock driver a new connection for each schema. The driver closes the sql.DB that it is given, so each schema
// gets one of its own, over a pool whose connections and their caches stay.
func (s *stock) openShared(ctx context.Context, schema string) (database.Driver, error) {
	db := stdlib.OpenDBFromPool(s.db)
	db.SetMaxIdleConns(1) // So the driver is given the connection that has the search path.
	if _, err := db.ExecContext(ctx, "SET search_path = "+pgx.Identifier{schema}.Sanitize()); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return stockpgx.WithInstance(db, &stockpgx.Config{DatabaseName: s.address.Path, SchemaName: schema})
}

func (s *stock) migrate(ctx context.Context, open stockOpener, schema string, version uint) error {
	files, err := iofs.New(stockFiles, ".")
	if err != nil {
		return err
	}
	driver, err := open(ctx, schema)
	if err != nil {
		return err
	}
	engine, err := migrate.NewWithInstance("iofs", files, "pgx5", driver)
	if err == nil {
		err = engine.Migrate(version)
	}
	return errors.Join(err, driver.Close())
}

func (s *stock) each(ctx context.Context, visit func(ctx context.Context, schema string) error) error {
	defer s.db.Reset() // Each run starts on new connections, as allot's does.
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(migrateWorkers)
	for _, schema := range s.schemas {
		group.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			return visit(ctx, schema)
		})
	}
	return group.Wait()
}

// addColumn times one loop, and leaves the schemas as it found them. That fails in any that did not get the column.
func (s *stock) addColumn(ctx context.Context, open stockOpener) (time.Duration, error) {
	start := time.Now()
	if err := s.each(ctx, func(ctx context.Context, schema string) error { return s.migrate(ctx, open, schema, 2) }); err != nil {
		return 0, fmt.Errorf("stock golang-migrate: %w", err)
	}
	elapsed := time.Since(start)
	return elapsed, s.each(ctx, func(ctx context.Context, schema string) error {
		_, err := s.db.Exec(ctx, "SET LOCAL search_path = "+pgx.Identifier{schema}.Sanitize()+"; "+dropColumn+
			" UPDATE schema_migrations SET version = 1")
		return err
	})
}
