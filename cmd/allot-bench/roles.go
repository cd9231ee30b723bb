package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/allot/allot/internal/central/audit"
	"github.com/allot/allot/internal/wiring/platform"
)

// roleRounds are needed because one timing differs from the next by as much as the targets allow.
const roleRounds = 3

// benchRoles measures what a fleet's roles cost the database user, who is a member of them all.
func benchRoles(ctx context.Context, b *bench) (err error) {
	small, large := b.scaled(1_000), b.scaled(10_000)
	s, err := b.newSite(ctx, 1)
	defer func() { err = errors.Join(err, s.close()) }()
	if err != nil {
		return err
	}
	var each []float64
	for _, tenants := range []int{small, large} {
		rows := b.scaled(500)
		first := tenants - rows*(roleRounds/2) // The middle round starts at the size that is named.
		if err := s.fill(ctx, first); err != nil {
			return err
		}
		var rounds []float64
		for round := range roleRounds {
			took, err := s.createFromFile(ctx, first+round*rows, rows)
			if err != nil {
				return err
			}
			rounds = append(rounds, took.Seconds()*1000)
		}
		each = append(each, median(rounds))
		b.figure(fmt.Sprintf("tenant create --from, at %d tenants", tenants), "%.1f ms each", each[len(each)-1])
	}
	b.atMost("  times the first", each[1]/each[0], 1.5)
	return b.readBesideSignUps(ctx, s)
}

// createFromFile returns what each of some more tenants takes, with the command's start shared among them.
func (in *installation) createFromFile(ctx context.Context, first, count int) (time.Duration, error) {
	rows := []string{"domain,company_name,admin_name,admin_email"}
	for i := first; i < first+count; i++ {
		rows = append(rows, fmt.Sprintf("%[1]s,%[1]s,Store Owner,%s", tenantID(i), ownerEmail(i)))
	}
	file := filepath.Join(in.cfg.DataDir, "tenants.csv")
	if err := os.WriteFile(file, []byte(strings.Join(rows, "\n")), 0o600); err != nil {
		return 0, err
	}
	used, err := in.run(ctx, "tenant", "create", "--from", file, "--yes")
	return used.elapsed / time.Duration(count), err
}

// readBesideSignUps has one tenant read while another signs up over HTTP, and a third is purged, each second.
func (b *bench) readBesideSignUps(ctx context.Context, s *site) error {
	started, err := s.launch(ctx, "ALLOT_RATE_REGISTER=1000000", "ALLOT_SPARE_SCHEMAS=3")
	if err != nil {
		return err
	}
	reader, signUps := load{to: started, calls: s.get(orderPath), clients: 2, pause: 5 * time.Millisecond}, signupSite{server: started}
	return s.setUp(ctx, func(p *platform.Platform) error {
		if _, err := reader.run(ctx, b.seconds(5)); err != nil { // It warms up.
			return err
		}
		const fresh = 1_000_000 // No tenant has such a number.
		var quiets, busies []float64
		done := 0
		for range roleRounds {
			quiet, err := reader.run(ctx, b.seconds(15))
			if err != nil {
				return err
			}
			var busy result
			running, stop := context.WithCancel(ctx)
			var group errgroup.Group
			group.Go(func() (err error) {
				defer stop()
				busy, err = reader.run(ctx, b.seconds(60))
				return err
			})
			for tick := time.Tick(time.Second); err == nil && running.Err() == nil; <-tick {
				if _, err = signUps.register(ctx, fresh+done); err == nil {
					done++
					_, err = p.Tenants.Purge(ctx, audit.Actor{Type: audit.ByOperator, Name: "benchmark"}, tenantID(done))
				}
			}
			if err := errors.Join(err, group.Wait()); err != nil {
				return err
			}
			quiets, busies = append(quiets, quiet.p99), append(busies, busy.p99)
		}
		b.figure("p99 of a tenant: quiet", "%.2f ms %.2f", median(quiets), quiets)
		b.figure(fmt.Sprintf("  beside %d sign-ups and as many purges", done/roleRounds), "%.2f ms %.2f", median(busies), busies)
		b.atMost("  times the quiet value", median(busies)/median(quiets), 2)
		return nil
	})
}
