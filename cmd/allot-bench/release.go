package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

// noSlower leaves room for the noise between two runs of one binary.
const noSlower = 0.95

// benchRelease has this binary and the newest release's take turns on the same installations.
func benchRelease(ctx context.Context, b *bench) error {
	build := exec.CommandContext(ctx, "scripts/build-release")
	build.Stderr = os.Stderr
	folder, err := build.Output()
	if err != nil {
		return fmt.Errorf("build the release: %w", err)
	}
	released := filepath.Join(strings.TrimSpace(string(folder)), "allot")
	if err := b.readBeside(ctx, released); err != nil {
		return err
	}
	return b.migrateBeside(ctx, released)
}

func (b *bench) readBeside(ctx context.Context, released string) (err error) {
	s, err := b.newSite(ctx, b.scaled(1000))
	defer func() { err = errors.Join(err, s.close()) }()
	if err != nil {
		return err
	}
	var contenders []contender
	for _, one := range [][2]string{{"the release", released}, {"this binary", b.allot}} {
		s.binary = one[1]
		started, err := s.launch(ctx)
		if err != nil {
			return err
		}
		contenders = append(contenders, contender{"GET /orders/{id}: " + one[0], load{to: started, calls: s.get(orderPath), clients: clients}})
	}
	// Twice, in both orders, since the second of a pair may find the machine warmer.
	r, err := b.alternate(ctx, b.seconds(8), contenders[0], contenders[1], contenders[1], contenders[0])
	if err != nil {
		return err
	}
	b.atLeast("  rate against the release's", (r[1].rate+r[2].rate)/(r[0].rate+r[3].rate), noSlower)
	for i := range contenders {
		contenders[i].name, contenders[i].calls = strings.Replace(contenders[i].name, "GET /orders/{id}", "POST /orders", 1), s.orders()
	}
	if r, err = b.alternate(ctx, b.seconds(8), contenders...); err == nil {
		b.atLeast("  rate against the release's", r[1].rate/r[0].rate, noSlower)
	}
	return err
}

func (b *bench) migrateBeside(ctx context.Context, released string) (err error) {
	const rounds = 9
	in, err := b.installWithFiles(ctx, map[string]string{"001_first.up.sql": firstFile})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, in.drop()) }()
	tenants := b.scaled(1000)
	if err := in.fill(ctx, tenants); err != nil {
		return err
	}
	times := map[string][]time.Duration{}
	for i := range 2 * rounds {
		in.binary = []string{released, b.allot, b.allot, released}[i%4]
		round, err := in.addColumn(ctx, tenants, addColumn)
		if err != nil {
			return err
		}
		times[in.binary] = append(times[in.binary], round.up.elapsed)
	}
	b.figure(fmt.Sprintf("add a column to %d tenants: the release", tenants), "%s", spread(times[released]))
	b.figure("  this binary", "%s", spread(times[b.allot]))
	b.atLeast("  speed against the release's", median(times[released]).Seconds()/median(times[b.allot]).Seconds(), noSlower)
	return nil
}
