package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/allot/allot/internal/central/audit"
	"github.com/allot/allot/internal/central/platform"
	"github.com/allot/allot/internal/tenancy/schema"
)

func (c *cli) migrateDriftCommand() *cobra.Command {
	var (
		f      fleetFlags
		accept bool
	)
	cmd := &cobra.Command{
		Use:   "drift",
		Short: "Compare each schema with a freshly migrated one, and fail if any differs",
		Example: `  allot migrate drift
  allot migrate drift --tenant my-store --json
  allot migrate drift --accept-files`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return c.connect(cmd, func(ctx context.Context, p *platform.Platform) error {
				result, err := findDrift(ctx, p, f)
				if err == nil && accept {
					err = c.acceptFiles(ctx, p, &result)
				}
				if err != nil {
					return err
				}
				return errors.Join(c.print(result, result.write), result.err())
			})
		},
	}
	c.addFleetFlags(cmd, &f)
	cmd.Flags().BoolVar(&accept, "accept-files", false, "stop reporting the applied files that have changed")
	return cmd
}

// drift is the result of migrate drift.
type drift struct {
	Compared int                 `json:"compared"`
	Tenants  []schema.Drift      `json:"tenants"`
	Files    []schema.FileChange `json:"files"`
}

func findDrift(ctx context.Context, p *platform.Platform, f fleetFlags) (d drift, err error) {
	if err := p.RequireCentral(ctx); err != nil {
		return d, err
	}
	targets, err := f.targets(ctx, p.DB)
	if err != nil {
		return d, err
	}
	if d.Files, err = p.Schemas.ChangedFiles(ctx); err != nil {
		return d, err
	}
	bar := newProgress("Comparing")
	defer bar.end()
	d.Compared = len(targets)
	d.Tenants, err = p.Schemas.Drift(ctx, targets, f.opts.Workers, bar.set)
	return d, err
}

func (c *cli) acceptFiles(ctx context.Context, p *platform.Platform, d *drift) error {
	if len(d.Files) == 0 {
		return nil
	}
	if err := c.confirm(ctx, "Accept %s? No schema is altered.", plural(len(d.Files), "changed file")); err != nil {
		return err
	}
	if err := p.Schemas.AcceptFiles(ctx); err != nil {
		return err
	}
	event := audit.Event{Action: "migrations.accepted", Details: audit.Details{"files": d.Files}}
	d.Files = []schema.FileChange{}
	return recordDone(ctx, p, event)
}

func (d drift) err() (err error) {
	if len(d.Tenants) > 0 {
		err = fmt.Errorf("found drift in %s", plural(len(d.Tenants), "tenant"))
	}
	if len(d.Files) > 0 {
		err = errors.Join(err, fmt.Errorf("found %s: undo the change, or pass --accept-files", plural(len(d.Files), "changed file")))
	}
	return err
}

func (d drift) write(r *report) {
	for _, file := range d.Files {
		r.line("%s/%s %s.", file.Module, file.File, file.Problem)
	}
	if len(d.Tenants) > 0 {
		r.row("TENANT", "KIND", "NAME", "DIFFERENCE")
	}
	for _, t := range d.Tenants {
		if t.Problem != "" {
			r.row(t.Tenant, "schema", "-", t.Problem)
		}
		for _, difference := range t.Differences {
			r.row(t.Tenant, difference.Kind, difference.Name, difference.Detail())
		}
	}
	if d.err() != nil {
		r.line("")
	}
	r.line("Compared %s: %d drifted.", plural(d.Compared, "tenant"), len(d.Tenants))
}
