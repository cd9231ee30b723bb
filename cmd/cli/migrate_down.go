package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/allot/allot/internal/tenancy/schema"
	"github.com/allot/allot/internal/wiring/platform"
)

func (c *cli) migrateDownCommand() *cobra.Command {
	var (
		f    fleetFlags
		down schema.Down
	)
	cmd := &cobra.Command{
		Use:   "down",
		Short: "Undo a module's newest migration, or go back to a version",
		Example: `  allot migrate down --dry-run
  allot migrate down --module shop --to 3
  allot migrate down --tenant my-store --yes`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return c.connect(cmd, func(ctx context.Context, p *platform.Platform) error {
				if err := p.RequireCentral(ctx); err != nil {
					return err
				}
				targets, err := f.targets(ctx, p.DB)
				if err != nil {
					return err
				}
				step, err := p.Schemas.StepBack(down.Module, targets)
				if err != nil {
					return fmt.Errorf("--module: %w", err)
				}
				if cmd.Flags().Changed("to") {
					step.To = down.To
				}
				f.opts.Down = &step
				if err := c.confirmDown(ctx, p, targets, f.opts); err != nil {
					return err
				}
				return c.runMigration(ctx, p, targets, f, migration{DryRun: f.opts.DryRun})
			})
		},
	}
	c.addRunFlags(cmd, &f)
	cmd.Flags().StringVar(&down.Module, "module", "", "whose migration to undo (default: the last module that has any)")
	cmd.Flags().Uint64Var(&down.To, "to", 0, "undo every file after this `VERSION`; 0 undoes them all")
	names := []string{platform.FolderModule}
	for _, m := range c.modules {
		names = append(names, m.Name)
	}
	_ = cmd.RegisterFlagCompletionFunc("module", // It fails only for a flag that does not exist.
		cobra.FixedCompletions(names, cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

func (c *cli) confirmDown(ctx context.Context, p *platform.Platform, targets []schema.Target, opts schema.MigrateOptions) error {
	if opts.DryRun {
		return nil
	}
	opts.DryRun = true
	plan, err := p.Schemas.Migrate(ctx, targets, opts)
	if err != nil || plan.Remaining == 0 {
		return err
	}
	return c.confirm(ctx, "Run %s in %s? What it drops cannot be brought back.",
		someOf(fileNames(plan.Pending), ", "), plural(plan.Remaining, "tenant"))
}
