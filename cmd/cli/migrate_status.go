package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/allot/allot/internal/central/tenant"
	"github.com/allot/allot/internal/tenancy/schema"
	"github.com/allot/allot/internal/wiring/platform"
)

func (c *cli) migrateStatusCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "status",
		Short: "Count the tenants at each version, and fail if any is behind, failed or lacks a file",
		Example: `  allot migrate status
  allot migrate status --json`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return c.connect(cmd, c.migrateStatus) },
	}
}

// fleetStatus is the result of migrate status.
type fleetStatus struct {
	tenant.Fleet
	// Unfinished is every tenant that is behind or failed.
	Unfinished []schema.Target `json:"unfinished"`
}

func (c *cli) migrateStatus(ctx context.Context, p *platform.Platform) error {
	if behind, err := p.Behind(ctx); err != nil {
		return err
	} else if behind != "" {
		return fmt.Errorf("%s: run `%s migrate`", behind, c.name)
	}
	late := c.checkFiles(ctx, p)
	fleet, err := tenant.FleetStatus(ctx, p.DB, p.Schemas.Latest())
	if err != nil {
		return err
	}
	status := fleetStatus{Fleet: fleet, Unfinished: []schema.Target{}}
	if fleet.Current == fleet.Total {
		return errors.Join(c.print(status, status.write), late)
	}
	targets, err := tenant.Targets(ctx, p.DB)
	if err != nil {
		return err
	}
	status.Unfinished = slices.DeleteFunc(targets, func(t schema.Target) bool { return t.Failure == nil && !t.Versions.Behind(fleet.Latest) })
	return errors.Join(c.print(status, status.write), late,
		fmt.Errorf("%s behind and %d failed: run `%s migrate`", plural(fleet.Behind, "tenant"), fleet.Failed, c.name))
}

func (s fleetStatus) write(r *report) {
	r.line("Latest: %s", s.Latest)
	r.line("")
	r.row("TENANTS", "STATE", "VERSIONS")
	for _, g := range s.Groups {
		if g.State == "current" && s.Latest.Behind(g.Versions) {
			g.State = "ahead"
		}
		r.row(g.Tenants, g.State, g.Versions)
	}
	r.line("")
	var (
		failed []schema.Target
		behind []string
	)
	for _, t := range s.Unfinished {
		if t.Failure != nil {
			failed = append(failed, t)
		} else {
			behind = append(behind, t.Tenant)
		}
	}
	writeFailures(r, failed)
	if behind != nil {
		r.line("Behind: %s", someOf(behind, ", "))
	}
	r.line("%d of %s up to date.", s.Current, plural(s.Total, "tenant"))
}

// someOf joins the start of a list that may be long. The JSON form has all of it.
func someOf(items []string, separator string) string {
	const shown = 10
	if len(items) > shown {
		items = append(items[:shown:shown], fmt.Sprintf("and %d more (see --json)", len(items)-shown))
	}
	return strings.Join(items, separator)
}
