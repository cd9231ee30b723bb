package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/wiring/config"
)

// signupBench times lone sign-ups over HTTP with few migration files and with many: with the default spare schemas,
// and with none, which is what a burst of sign-ups meets.
func signupBench(ctx context.Context, b *bench) error {
	for _, spares := range []int{config.Default().SpareSchemas, 0} {
		few, many, err := b.compareSignups(ctx, spares)
		if err != nil {
			return err
		}
		b.figure(fmt.Sprintf("a lone sign-up with %d spare schemas: 5 files", spares), "%s", spread(few))
		b.figure("  100 files", "%s", spread(many))
		if ratio := median(many).Seconds() / median(few).Seconds(); spares > 0 {
			b.atMost("  100 files against 5", ratio, 1.5)
		} else {
			b.figure("  100 files against 5", "%.3g", ratio)
		}
	}
	return nil
}

func (b *bench) compareSignups(ctx context.Context, spares int) (few, many []time.Duration, err error) {
	var sites [2]*signupSite
	for i, files := range []int{5, 100} {
		site := &signupSite{spares: spares}
		defer func() { err = errors.Join(err, site.close()) }()
		if err := site.open(ctx, b, files); err != nil {
			return nil, nil, err
		}
		sites[i] = site
	}
	var times [2][]time.Duration
	for n := range 1 + max(b.scaled(21), 5) {
		for i, site := range sites {
			if err := errors.Join(sites[0].settle(ctx), sites[1].settle(ctx)); err != nil {
				return nil, nil, err
			}
			took, err := site.register(ctx, n)
			if err != nil {
				return nil, nil, err
			}
			times[i] = append(times[i], took)
		}
	}
	return times[0][1:], times[1][1:], nil // The first of each warms the server up.
}

// signupSite is a running server whose tenants are made from a number of files.
type signupSite struct {
	spares int
	in     *installation
	server *server
	db     *pgxpool.Pool
}

func (s *signupSite) open(ctx context.Context, b *bench, count int) (err error) {
	const builtIn = 2 // Allot's own file, and the shop's.
	files := map[string]string{}
	for i := range count - builtIn {
		files[fmt.Sprintf("%03d_table.up.sql", i+1)] = fmt.Sprintf(
			"CREATE TABLE table_%d (id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, name text NOT NULL);", i)
	}
	if s.in, err = b.installWithFiles(ctx, files); err != nil {
		return err
	}
	if s.server, err = s.in.serve(ctx, "ALLOT_RATE_REGISTER=1000000", "ALLOT_SPARE_SCHEMAS="+strconv.Itoa(s.spares)); err != nil {
		return err
	}
	s.db, err = pg.Open(ctx, s.in.cfg.DatabaseURL, pg.Options{Size: 1})
	return err
}

func (s *signupSite) close() (err error) {
	if s.db != nil {
		s.db.Close()
	}
	if s.server != nil {
		err = s.server.stop()
	}
	if s.in != nil {
		err = errors.Join(err, s.in.drop())
	}
	return err
}

// settle waits until the server has replaced the spare that the last sign-up took, so that the next one is alone.
func (s *signupSite) settle(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	for {
		time.Sleep(50 * time.Millisecond)
		spares, err := pg.Value[int](ctx, s.db, "SELECT count(*) FROM central.schemas WHERE state = 'spare'")
		if err != nil || spares >= s.spares {
			return err
		}
	}
}

func (s *signupSite) register(ctx context.Context, n int) (time.Duration, error) {
	body, err := json.Marshal(map[string]string{
		"company_name": tenantID(n), "domain": tenantID(n), "admin_name": "Store Owner", "admin_email": ownerEmail(n),
		"admin_password": fleetPassword, "admin_password_confirmation": fleetPassword,
	})
	if err != nil {
		return 0, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, s.server.url+"/api/v1/tenants", bytes.NewReader(body))
	if err != nil {
		return 0, err
	}
	start := time.Now()
	answer, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, err
	}
	text, err := io.ReadAll(answer.Body)
	took := time.Since(start)
	if answer.StatusCode != http.StatusCreated {
		err = fmt.Errorf("a sign-up answered %d: %s", answer.StatusCode, text)
	}
	return took, errors.Join(err, answer.Body.Close())
}
