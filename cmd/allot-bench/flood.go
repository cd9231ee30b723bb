package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/allot/allot/internal/wiring/platform"
)

// benchFlood measures one tenant's requests while the server is quiet, and while others flood it.
func benchFlood(ctx context.Context, b *bench) (err error) {
	s, err := b.newSite(ctx, 4)
	defer func() { err = errors.Join(err, s.close()) }()
	if err != nil {
		return err
	}
	// Every read of tenant 1's orders waits for 100 ms, and every read of tenant 2's computes for a good while.
	if err := s.setUp(ctx, func(p *platform.Platform) error {
		for i, slow := range []string{"SELECT pg_sleep(0.1)", "SELECT max(md5(n::text)) FROM generate_series(1, 50000) n"} {
			if _, err := p.DB.Exec(ctx, fmt.Sprintf(`SET LOCAL ROLE %[1]s; SET LOCAL search_path = %[1]s; ALTER TABLE orders RENAME TO stored;
				CREATE VIEW orders AS SELECT * FROM stored WHERE (%[2]s) IS NOT NULL`, s.schemas[i+1], slow)); err != nil {
				return err
			}
		}
		return nil
	}); err != nil {
		return err
	}
	started, err := s.launch(ctx)
	if err != nil {
		return err
	}
	const flooders = 64
	reads := s.get(orderPath)
	login := newCall("POST", "/auth/login", tenantID(3), "", `{"email":"`+ownerEmail(3)+`","password":"`+fleetPassword+`"}`, "access_token")
	floods := []contender{
		{name: "quiet"},
		{"beside a flood of queries that wait", load{to: started, calls: reads[1:2], clients: flooders}},
		{"beside a flood of queries that compute", load{to: started, calls: reads[2:3], clients: flooders}},
		{"beside a flood of logins", load{to: started, calls: []call{login}, clients: flooders}},
	}
	victim := load{to: started, calls: reads[:1], clients: 2, pause: 5 * time.Millisecond}

	p99s := make([][]float64, len(floods))
	for range 5 {
		for i, flood := range floods {
			r, err := victim.beside(ctx, flood.load, b.seconds(3))
			if err != nil {
				return fmt.Errorf("%s: %w", flood.name, err)
			}
			p99s[i] = append(p99s[i], r.p99)
		}
	}
	for i, flood := range floods {
		b.figure("p99 of another tenant, "+flood.name, "%.2f ms", median(p99s[i]))
	}
	b.atMost("p99 beside queries that wait, over its quiet value", median(p99s[1])/median(p99s[0]), 3)
	b.figure("peak memory of the server, logins included", "%.0f MB", started.peakMB())
	return nil
}

// beside runs a load once another is under way.
func (l load) beside(ctx context.Context, other load, d time.Duration) (result, error) {
	const headStart = 300 * time.Millisecond
	var flood errgroup.Group
	if other.clients > 0 {
		flood.Go(func() error {
			_, err := other.run(ctx, headStart+d)
			return err
		})
	}
	time.Sleep(headStart)
	r, err := l.run(ctx, d)
	return r, errors.Join(err, flood.Wait())
}
