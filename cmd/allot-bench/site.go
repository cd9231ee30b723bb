package main

import (
	"context"
	"errors"
	"os"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/central/tenant"
	"github.com/allot/allot/internal/pkg/client"
	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/wiring/platform"
)

// site is an installation that is ready for requests: each tenant has ten members, one order that names it, and a
// signed-in owner.
type site struct {
	*installation
	tokens  []string
	schemas []string
	servers []*server
}

// newSite returns a site, which the caller closes even after an error.
func (b *bench) newSite(ctx context.Context, tenants int) (*site, error) {
	in, err := b.install(ctx)
	s := &site{installation: in}
	if err != nil {
		return s, err
	}
	return s, s.populate(ctx, tenants)
}

func (s *site) populate(ctx context.Context, tenants int) error {
	s.env = append(s.env, "ALLOT_RATE_API=1000000000", "ALLOT_RATE_LOGIN=1000000000", "ALLOT_SPARE_SCHEMAS=0")
	if err := s.fill(ctx, tenants); err != nil {
		return err
	}
	return s.setUp(ctx, func(p *platform.Platform) error {
		targets, err := tenant.Targets(ctx, p.DB)
		if err != nil {
			return err
		}
		for i, target := range targets {
			if err := pg.InTx(ctx, p.DB, func(tx pgx.Tx) error { return s.furnish(ctx, p, tx, i, target.Schema) }); err != nil {
				return err
			}
			if i%500 == 499 {
				p.DB.Reset()
			}
		}
		if _, err = p.DB.Exec(ctx, `
			WITH added AS (
				INSERT INTO central.users (name, email, last_login_at)
				SELECT 'Member ' || n, n || '@' || id, now() FROM central.tenants, generate_series(1, 9) n RETURNING id, email)
			INSERT INTO central.members SELECT key, added.id, 4 FROM added JOIN central.tenants t ON t.id = split_part(email, '@', 2)`); err != nil {
			return err
		}
		_, err = p.DB.Exec(ctx, "VACUUM ANALYZE central.users, central.members, central.sessions, central.roles")
		return err
	})
}

func (s *site) furnish(ctx context.Context, p *platform.Platform, tx pgx.Tx, i int, schema string) error {
	owner, err := p.Accounts.Find(ctx, ownerEmail(i))
	if err != nil {
		return err
	}
	token, err := p.Accounts.SignIn(ctx, tx, owner, client.Client{})
	if err != nil {
		return err
	}
	s.tokens, s.schemas = append(s.tokens, token), append(s.schemas, schema)
	_, err = tx.Exec(ctx, "INSERT INTO "+schema+".orders (customer_name, total_cents) VALUES ($1, 1250)", pgx.QueryExecModeExec, tenantID(i))
	return err
}

// launch starts Allot with further settings, or one of the baselines.
func (s *site) launch(ctx context.Context, what ...string) (started *server, err error) {
	if len(what) == 1 && slices.Contains([]string{floor, conventional, wide}, what[0]) {
		self, _ := os.Executable() // Without it, the start fails.
		started, err = s.start(ctx, s.command(ctx, self, "-baseline", what[0]), nil)
	} else {
		started, err = s.serve(ctx, what...)
	}
	if err == nil {
		s.servers = append(s.servers, started)
	}
	return started, err
}

// get returns a GET request for each tenant, whose answer must name it.
func (s *site) get(path string) []call {
	calls := make([]call, len(s.tokens))
	for i, token := range s.tokens {
		calls[i] = newCall("GET", path, tenantID(i), token, "", tenantID(i))
	}
	return calls
}

// orders returns a request for each tenant that places an order.
func (s *site) orders() []call {
	calls := make([]call, len(s.tokens))
	for i, token := range s.tokens {
		calls[i] = newCall("POST", "/orders", tenantID(i), token, `{"customer_name":"`+tenantID(i)+`","total_cents":1250}`, tenantID(i))
	}
	return calls
}

func (s *site) stopServers() (err error) {
	for _, running := range s.servers {
		err = errors.Join(err, running.stop())
	}
	s.servers = nil
	return err
}

func (s *site) close() error {
	if s.installation == nil {
		return nil
	}
	return errors.Join(s.stopServers(), s.drop())
}
