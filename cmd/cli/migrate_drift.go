package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/allot/allot/internal/central/audit"
	"github.com/allot/allot/internal/tenancy/schema"
	"github.com/allot/allot/internal/tenancy/schema/shape"
	"github.com/allot/allot/internal/wiring/platform"
)

func (c *cli) migrateDriftCommand() *cobra.Command {
	var (
		f           fleetFlags
		accept, fix bool
	)
	cmd := &cobra.Command{
		Use:   "drift",
		Short: "Compare each schema with a freshly migrated one, and fail if any differs",
		Example: `  allot migrate drift
  allot migrate drift --tenant my-store --json
  allot migrate drift --fix
  allot migrate drift --accept-files`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return c.connect(cmd, func(ctx context.Context, p *platform.Platform) error {
				result, err := findDrift(ctx, p, f)
				if err == nil && accept {
					err = c.acceptFiles(ctx, p, &result)
				}
				if err == nil && fix {
					err = c.mendDrift(ctx, p, f, &result)
				}
				if err == nil && f.tenants == nil && !slices.ContainsFunc(result.Tenants, schema.Drift.Lacks) {
					err = p.Schemas.TrustFiles(ctx)
				}
				if err != nil {
					return err
				}
				return errors.Join(c.print(result, func(r *report) { result.write(r, c.name) }), result.err())
			})
		},
	}
	c.addFleetFlags(cmd, &f)
	cmd.Flags().BoolVar(&accept, "accept-files", false, "stop reporting the applied files that have changed")
	cmd.Flags().BoolVar(&fix, "fix", false, "run the SQL that gives each tenant what it lacks")
	return cmd
}

// drift is the result of migrate drift.
type drift struct {
	Compared int                 `json:"compared"`
	Tenants  []schema.Drift      `json:"tenants"`
	Files    []schema.FileChange `json:"files"`
	// Shared is how the shared tables differ.
	Shared []shape.Difference `json:"shared,omitempty"`
	// Accepted counts the files that --accept-files took.
	Accepted int `json:"accepted"`
	// Mended counts the tenants that --fix changed, and NotMended has the errors of those that it could not.
	Mended    int               `json:"mended"`
	NotMended map[string]string `json:"not_mended,omitempty"`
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
	if f.tenants == nil {
		if d.Shared, err = p.Schemas.SharedDrift(ctx); err != nil {
			return d, err
		}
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
	d.Accepted, d.Files = len(d.Files), []schema.FileChange{}
	return recordDone(ctx, p, event)
}

// mendDrift compares the tenants again afterwards, so that the report shows what is left.
func (c *cli) mendDrift(ctx context.Context, p *platform.Platform, f fleetFlags, d *drift) (err error) {
	mendable := slices.DeleteFunc(slices.Clone(d.Tenants), func(t schema.Drift) bool { return t.Mend == nil })
	if len(mendable) == 0 {
		return nil
	}
	previewed := writeReport(os.Stderr, func(r *report) { d.writeMends(r) })
	if err := cmp.Or(previewed, c.confirm(ctx, "Run that in %s?", plural(len(mendable), "tenant"))); err != nil {
		return err
	}
	bar := newProgress("Mending")
	d.NotMended, err = p.Schemas.Mend(ctx, mendable, f.opts.Workers, bar.set)
	bar.end()
	if err != nil {
		return err
	}
	d.Mended = len(mendable) - len(d.NotMended)
	event := audit.Event{Action: "tenants.mended", Details: audit.Details{"mended": d.Mended, "failed": len(d.NotMended)}}
	if err := recordDone(ctx, p, event); err != nil {
		return err
	}
	after, err := findDrift(ctx, p, f)
	d.Tenants = after.Tenants
	return err
}

func (d drift) err() (err error) {
	if len(d.Tenants) > 0 {
		err = fmt.Errorf("found drift in %s", plural(len(d.Tenants), "tenant"))
	}
	if len(d.Shared) > 0 {
		err = errors.Join(err, errors.New("found drift in the shared tables, which --fix leaves to you"))
	}
	if len(d.Files) > 0 {
		err = errors.Join(err, fmt.Errorf("found %s: undo the change, or pass --accept-files", plural(len(d.Files), "changed file")))
	}
	return err
}

func (d drift) write(r *report, binary string) {
	for _, file := range d.Files {
		r.line("%s/%s %s.", file.Module, file.File, file.Problem)
	}
	if len(d.Tenants)+len(d.Shared) > 0 {
		r.row("TENANT", "KIND", "NAME", "DIFFERENCE")
	}
	for _, difference := range d.Shared {
		r.row("(shared)", difference.Kind, difference.Name, difference.Detail())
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
	if d.writeMends(r) {
		r.line("`%s migrate drift --fix` runs it.", binary)
	}
	for _, t := range d.Tenants {
		if t.Doubt != "" {
			r.line("In %s, %s. Rename or add that one with `%s tenant sql`, and drift then mends the rest.", t.Tenant, t.Doubt, binary)
		}
	}
	if d.Accepted > 0 {
		r.line("Accepted %s. No tenant was given anything for that.", plural(d.Accepted, "changed file"))
	}
	for _, id := range slices.Sorted(maps.Keys(d.NotMended)) {
		r.line("Could not mend %s: %s", id, d.NotMended[id])
	}
	if d.Mended > 0 {
		r.line("Mended %s.", plural(d.Mended, "tenant"))
	}
	r.line("Compared %s: %d drifted.", plural(d.Compared, "tenant"), len(d.Tenants))
}

// writeMends prints each script once, however many tenants need it, and reports whether there is any.
func (d drift) writeMends(r *report) bool {
	var scripts []string
	needing := map[string][]string{}
	for _, t := range d.Tenants {
		if script := strings.Join(t.Mend, "\n"); script != "" {
			if needing[script] == nil {
				scripts = append(scripts, script)
			}
			needing[script] = append(needing[script], t.Tenant)
		}
	}
	for _, script := range scripts {
		r.line("This SQL mends %s:", someOf(needing[script], ", "))
		for line := range strings.Lines(strings.ReplaceAll(script, "\t", "    ")) {
			r.line("  %s", strings.TrimRight(line, "\r\n"))
		}
		r.line("")
	}
	return scripts != nil
}
