package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/url"

	"golang.org/x/sync/errgroup"

	"github.com/allot/allot/internal/central/audit"
	"github.com/allot/allot/internal/central/tenant"
	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/wiring/platform"
	"github.com/allot/allot/shop"
)

// fleetPassword is the password of every owner that fill makes.
const fleetPassword = "correct horse battery staple"

// tenantID names the tenants that fill makes, counting from 0.
func tenantID(i int) string { return fmt.Sprintf("store-%05d", i) }

func ownerEmail(i int) string { return "owner@" + tenantID(i) + ".example.com" }

// setUp runs fn on the installation from inside this process. It is not for what is measured: its commits do not
// wait for the disk.
func (in *installation) setUp(ctx context.Context, fn func(*platform.Platform) error) (err error) {
	cfg := in.cfg
	cfg.Logger = slog.New(slog.DiscardHandler)
	address, err := url.Parse(cfg.DatabaseURL)
	if err != nil {
		return err
	}
	query := address.Query()
	query.Set("synchronous_commit", "off")
	address.RawQuery = query.Encode()
	cfg.DatabaseURL = address.String()

	p, err := platform.Connect(ctx, cfg, shop.Module)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, p.Close()) }()
	if err := p.MigrateCentral(ctx); err != nil {
		return err
	}
	if err := p.Wire(ctx); err != nil {
		return err
	}
	return fn(p)
}

// fill adds tenants until there are total, as `allot tenant create` would: each has the shop's tables and an owner.
func (in *installation) fill(ctx context.Context, total int) error {
	return in.setUp(ctx, func(p *platform.Platform) error {
		hash, err := p.Accounts.Hasher.Hash(ctx, fleetPassword)
		if err != nil {
			return err
		}
		existing, err := pg.Value[int](ctx, p.DB, "SELECT count(*) FROM central.tenants")
		if err != nil {
			return err
		}
		const batch = 500
		for from := existing; from < total; from += batch {
			if err := createTenants(ctx, p, from, min(from+batch, total), hash); err != nil {
				return err
			}
			p.DB.Reset() // A backend slows down as its catalog cache grows.
		}
		// Autovacuum would do this a minute later, in the middle of a measurement.
		_, err = p.DB.Exec(ctx, `VACUUM ANALYZE central.schemas, central.tenants, central.users, central.members,
			central.audit_events, pg_class, pg_attribute, pg_attrdef, pg_constraint, pg_depend, pg_index, pg_namespace, pg_type`)
		return err
	})
}

func createTenants(ctx context.Context, p *platform.Platform, from, to int, hash string) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(4)
	for i := from; i < to; i++ {
		group.Go(func() error {
			_, err := p.Tenants.Create(ctx, audit.Actor{Type: audit.ByOperator, Name: "benchmark"}, tenant.New{
				Founding:     tenant.Founding{CompanyName: tenantID(i), Domain: tenantID(i), AdminName: "Store Owner", AdminEmail: ownerEmail(i)},
				PasswordHash: hash,
			})
			return err
		})
	}
	return group.Wait()
}
