package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/spf13/cobra"

	"github.com/allot/allot/internal/central/audit"
	"github.com/allot/allot/internal/central/job"
	"github.com/allot/allot/internal/pkg/page"
	"github.com/allot/allot/internal/wiring/platform"
)

var jobFlags = map[string]string{"status": "--status", "tenant": "--tenant", "kind": "--kind", "per_page": "--limit"}

func (c *cli) jobsCommand() *cobra.Command {
	return group("jobs", "List, retry and cancel background jobs", c.jobsListCommand(),
		c.jobsChangeCommand(jobChange{verb: "retry", done: "Queued %s again.", short: "Run jobs now, with all their tries again", apply: job.Retry}),
		c.jobsChangeCommand(jobChange{verb: "cancel", done: "Cancelled %s.", short: "Delete jobs that are not running", apply: job.Cancel, asks: true}))
}

func (c *cli) addJobFlags(cmd *cobra.Command, f *job.Filter) {
	cmd.Flags().StringVar(&f.Status, "status", "", "only those that are waiting, running, retrying or failed")
	cmd.Flags().StringVar(&f.Tenant, "tenant", "", "only those of the tenant with this `ID`")
	cmd.Flags().StringVar(&f.Kind, "kind", "", "only those of this `MODULE.NAME`")
	_ = errors.Join(cmd.RegisterFlagCompletionFunc("tenant", c.completeTenant), // They fail only for a flag that does not exist.
		cmd.RegisterFlagCompletionFunc("status",
			cobra.FixedCompletions([]string{"waiting", "running", "retrying", "failed"}, cobra.ShellCompDirectiveNoFileComp)))
}

func (c *cli) jobsListCommand() *cobra.Command {
	var f job.Filter
	var limit int
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List the jobs that have not succeeded, newest first",
		Example: `  allot jobs list --status failed
  allot jobs list --tenant my-store --json`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return c.open(cmd, func(ctx context.Context, p *platform.Platform) error {
				f.Query = page.Query{PerPage: &limit, Cursor: page.First}
				jobs, meta, err := job.List(ctx, p.DB, f)
				if err != nil {
					return asFlags(noSuchTenant(err, f.Tenant), jobFlags)
				}
				return c.printJobs(jobs, meta.NextCursor != "")
			})
		},
	}
	c.addJobFlags(cmd, &f)
	cmd.Flags().IntVar(&limit, "limit", 100, "the most jobs to list, up to 500")
	return cmd
}

func (c *cli) printJobs(jobs []job.Info, more bool) error {
	type withArgs struct {
		job.Info
		Args json.RawMessage `json:"args"`
	}
	whole := make([]withArgs, len(jobs))
	for i, j := range jobs {
		whole[i] = withArgs{j, j.Args}
	}
	return c.print(whole, func(r *report) {
		r.row("ID", "KIND", "TENANT", "STATUS", "TRIES", "DUE", "LAST ERROR")
		for _, j := range jobs {
			reason, _, _ := strings.Cut(j.Error, "\n")
			r.row(j.ID, j.Kind, *cmp.Or(j.Tenant, new("-")), j.Status, fmt.Sprintf("%d/%d", j.Attempts, j.MaxAttempts), j.RunAt, reason)
		}
		if more {
			r.line("There are more: raise --limit, or narrow the list.")
		}
	})
}

type jobChange struct {
	verb, done, short string
	apply             func(context.Context, *pgxpool.Pool, audit.Actor, job.Filter) (int64, error)
	asks              bool
}

func (c *cli) jobsChangeCommand(change jobChange) *cobra.Command {
	var f job.Filter
	cmd := &cobra.Command{
		Use:               change.verb + " [ID...]",
		Short:             change.short,
		Example:           "  allot jobs " + change.verb + " 41 42\n  allot jobs " + change.verb + " --status failed --tenant my-store",
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			if (len(args) == 0) == (f.Status == "") || len(args) > 0 && f.Tenant+f.Kind != "" {
				return usageError(cmd, errors.New("give either the jobs' ids, or --status with any of the other flags"))
			}
			for _, arg := range args {
				id, err := strconv.ParseInt(arg, 10, 64)
				if err != nil {
					return fmt.Errorf("%q is not a job's id, which is a number", arg)
				}
				f.IDs = append(f.IDs, id)
			}
			return c.open(cmd, func(ctx context.Context, p *platform.Platform) error {
				return asFlags(noSuchTenant(c.changeJobs(ctx, p, change, f), f.Tenant), jobFlags)
			})
		},
	}
	c.addJobFlags(cmd, &f)
	return cmd
}

func (c *cli) changeJobs(ctx context.Context, p *platform.Platform, change jobChange, f job.Filter) error {
	if change.asks {
		_, meta, err := job.List(ctx, p.DB, f)
		if err == nil && *meta.Total > 0 {
			err = c.confirm(ctx, "Cancel %s? This cannot be undone.", plural(int(*meta.Total), "job"))
		}
		if err != nil {
			return err
		}
	}
	changed, err := change.apply(ctx, p.DB, operator(), f)
	if err != nil {
		return err
	}
	return c.say(map[string]int64{"jobs": changed}, change.done, plural(int(changed), "job"))
}
