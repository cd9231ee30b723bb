package main

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/pkg/pg"
)

// benchCitus runs 5,000 tenants on the cluster at TEST_CITUS_URL, with no setting made for it.
func benchCitus(ctx context.Context, b *bench) error {
	cluster := os.Getenv("TEST_CITUS_URL")
	if cluster == "" {
		fmt.Println("Not run: TEST_CITUS_URL names no cluster.")
		return nil
	}
	return asPlainUser(ctx, cluster, func(plain string) (err error) {
		s := &site{}
		defer func() { err = errors.Join(err, s.close()) }()
		// It takes a superuser to make a database part of a cluster.
		if err := onServer(cluster, func() (err error) {
			s.installation, err = b.installWithFiles(ctx, map[string]string{"001_first.up.sql": firstFile})
			return err
		}); err != nil {
			return err
		}
		admin, err := pgx.Connect(ctx, s.cfg.DatabaseURL)
		if err != nil {
			return err
		}
		defer func() { err = errors.Join(err, admin.Close(ctx)) }()
		if err := s.handTo(ctx, admin, plain); err != nil {
			return err
		}
		var peak float64
		err = watching(ctx, time.Second, func() error {
			used, err := pg.Value[float64](ctx, admin, `SELECT max(result::float8) FROM run_command_on_workers(
				'SELECT count(*) FROM pg_stat_activity WHERE backend_type = ''client backend''') WHERE success`)
			peak = max(peak, used)
			return err
		}, func() error { return b.runOnCitus(ctx, s) })
		if err == nil {
			b.atMost("most connections to one worker, of the stock 100", peak, 50)
		}
		return err
	})
}

// handTo lets the user of another URL run the installation.
func (in *installation) handTo(ctx context.Context, admin *pgx.Conn, userURL string) error {
	to, err := url.Parse(userURL)
	if err != nil {
		return err
	}
	database := admin.Config().Database
	to.Path = "/" + database
	in.cfg.DatabaseURL, in.env = to.String(), append(in.env, "DATABASE_URL="+to.String())
	_, err = admin.Exec(ctx, "GRANT CREATE ON DATABASE "+database+" TO "+to.User.Username())
	return err
}

func (b *bench) runOnCitus(ctx context.Context, s *site) error {
	tenants, timed := b.scaled(5000), b.scaled(200)
	for _, at := range []int{timed, tenants - timed} {
		if err := s.fill(ctx, at); err != nil {
			return err
		}
		took, err := s.createFromFile(ctx, at, timed)
		if err != nil {
			return err
		}
		b.figure(fmt.Sprintf("tenant create --from, at %d tenants", at), "%.1f ms each", took.Seconds()*1000)
	}
	if err := s.populate(ctx, tenants); err != nil {
		return err
	}
	if _, err := s.run(ctx, "tenant", "sql", tenantID(0), "TABLE central.users"); !strings.Contains(fmt.Sprint(err), "permission denied") {
		return errors.Join(errors.New("a tenant's SQL was not refused the central schema"), err)
	}
	started, err := s.launch(ctx)
	if err != nil {
		return err
	}
	if _, err := b.alternate(ctx, b.seconds(30),
		contender{fmt.Sprintf("GET /orders/{id}, %d tenants", tenants), load{to: started, calls: s.get(orderPath), clients: clients}},
		contender{"POST /orders", load{to: started, calls: s.orders(), clients: clients}}); err != nil {
		return err
	}
	round, err := s.addColumn(ctx, tenants, addColumn) // Beside the server, whose connections stay open.
	if err == nil {
		b.figure(fmt.Sprintf("add a column to %d tenants", tenants), "%.1f s", round.up.elapsed.Seconds())
	}
	return err
}
