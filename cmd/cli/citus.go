package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/allot/allot/internal/central/audit"
	"github.com/allot/allot/internal/central/tenant"
	"github.com/allot/allot/internal/tenancy/schema"
	"github.com/allot/allot/internal/wiring/platform"
)

const blockWritesHelp = "have a tenant's writes wait during its move; needed if a table has no primary key, or to leave the coordinator"

func (c *cli) tenantMoveCommand() *cobra.Command {
	var blockWrites bool
	cmd := &cobra.Command{
		Use:               "move ID NODE",
		Short:             "Move a tenant to another Citus worker while it is served",
		Example:           "  allot tenant move my-store worker-2:5432",
		Args:              cobra.ExactArgs(2),
		ValidArgsFunction: c.completeMove,
		RunE: func(cmd *cobra.Command, args []string) error {
			return c.open(cmd, func(ctx context.Context, p *platform.Platform) error {
				t, err := p.Tenants.Show(ctx, args[0])
				if err != nil {
					return noSuchTenant(err, args[0])
				}
				step := schema.PlannedMove{Tenant: t.ID, Schema: t.Schema, From: schema.Coordinator, To: args[1]}
				if t.Node != nil {
					step.From = *t.Node
				}
				if t.Node != nil && step.From == step.To {
					return c.say(step, "%s is already on %s.", t.ID, step.To)
				}
				if err := moveSchema(ctx, p, step, blockWrites); err != nil {
					return err
				}
				return c.say(step, "Moved %s from %s to %s.", t.ID, step.From, step.To)
			})
		},
	}
	cmd.Flags().BoolVar(&blockWrites, "block-writes", false, blockWritesHelp)
	return cmd
}

func (c *cli) completeMove(cmd *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
	if len(args) != 1 {
		return c.completeTenant(cmd, args, typed)
	}
	return c.complete(cmd, func(ctx context.Context, p *platform.Platform) ([]string, error) { return p.Schemas.Workers(ctx) })
}

// moveSchema records the move for operators only: the names of servers are no business of a tenant's.
func moveSchema(ctx context.Context, p *platform.Platform, step schema.PlannedMove, blockWrites bool) (err error) {
	if step.To == schema.AnyWorker && step.From == schema.Coordinator && blockWrites {
		err = p.Schemas.Place(ctx, step.Schema)
	} else {
		err = p.Schemas.Move(ctx, step.Schema, step.To, blockWrites)
	}
	if err != nil || step.Tenant == "" {
		return err
	}
	return recordDone(ctx, p, audit.Event{
		Action: "tenant.moved", Target: tenant.Tenant{ID: step.Tenant}.Target(), Details: audit.Details{"from": step.From, "to": step.To},
	})
}

// rebalanceStep is a planned move, and what became of it.
type rebalanceStep struct {
	schema.PlannedMove
	// Status is planned, moved or failed.
	Status string `json:"status"`
	Error  string `json:"error,omitempty"`
}

func (c *cli) rebalanceCommand() *cobra.Command {
	var dryRun, blockWrites bool
	cmd := &cobra.Command{
		Use:   "rebalance",
		Short: "Even out the tenants over the Citus workers, one at a time, while they are served",
		Example: `  allot rebalance --dry-run
  allot rebalance`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return c.open(cmd, func(ctx context.Context, p *platform.Platform) error {
				plan, err := p.Schemas.PlanRebalance(ctx)
				if err != nil {
					return err
				}
				first, err := p.Schemas.OnCoordinator(ctx)
				if err != nil {
					return err
				}
				if blockWrites {
					plan = append(plan, first...)
				} else if len(first) > 0 {
					p.Log.Warn("tenants on the coordinator are moved only with --block-writes", "tenants", len(first))
				}
				steps := make([]rebalanceStep, len(plan))
				for i, move := range plan {
					steps[i] = rebalanceStep{PlannedMove: move, Status: "planned"}
				}
				if !dryRun {
					err = rebalance(ctx, p, steps, blockWrites)
				}
				return errors.Join(err, c.print(steps, func(r *report) { writeRebalance(r, steps) }))
			})
		},
	}
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "list the moves, and make none")
	cmd.Flags().BoolVar(&blockWrites, "block-writes", false, blockWritesHelp)
	return cmd
}

// rebalance carries on past a move that fails.
func rebalance(ctx context.Context, p *platform.Platform, steps []rebalanceStep, blockWrites bool) error {
	bar := newProgress("Moving")
	defer bar.end()
	failed := 0
	for i := range steps {
		switch err := moveSchema(ctx, p, steps[i].PlannedMove, blockWrites); {
		case err == nil:
			steps[i].Status = "moved"
		case ctx.Err() != nil:
			return ctx.Err()
		default:
			steps[i].Status, steps[i].Error = "failed", err.Error()
			failed++
		}
		bar.set(i+1, len(steps))
	}
	if failed > 0 {
		return fmt.Errorf("%d of %s failed", failed, plural(len(steps), "move"))
	}
	return nil
}

func writeRebalance(r *report, steps []rebalanceStep) {
	if len(steps) == 0 {
		r.line("The workers are in balance.")
		return
	}
	r.row("TENANT", "FROM", "TO", "STATUS")
	for _, step := range steps {
		if step.Error != "" {
			step.Status += ": " + step.Error
		}
		r.row(cmp.Or(step.Tenant, "(spare)"), step.From, step.To, step.Status)
	}
}
