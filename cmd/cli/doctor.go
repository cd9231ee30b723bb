package cli

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/allot/allot/internal/operator/doctor"
	"github.com/allot/allot/internal/wiring/platform"
)

func (c *cli) doctorCommand() *cobra.Command {
	var fix bool
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check the installation, and say how to mend what is wrong",
		Long: `Check the installation, and say how to mend what is wrong. It fails if a check fails;
a warning alone does not fail it.

--fix restores the tenants' roles and grants, as is needed after a restore or a change
of ALLOT_ISOLATION, corrects the central copy of their versions, and drops schemas that
no tenant ever claimed. It drops no tenant's data.`,
		Example: `  allot doctor
  allot doctor --fix`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			var findings []doctor.Finding
			err := c.connect(cmd, func(ctx context.Context, p *platform.Platform) error {
				findings = doctor.Examine(ctx, p, doctor.Options{
					Fix: fix, By: operator(),
					Confirm: func(question string) error { return c.confirm(ctx, "%s", question) },
					Progress: func(label string) (func(int, int), func()) {
						bar := newProgress(label)
						return bar.set, bar.end
					},
				})
				return nil
			})
			if cmd.Context().Err() != nil {
				return cmd.Context().Err()
			}
			if findings == nil {
				findings, err = []doctor.Finding{doctor.NotConnected(err)}, nil
			}
			return errors.Join(err, c.print(findings, func(r *report) { c.writeFindings(r, findings) }), failedChecks(findings))
		},
	}
	cmd.Flags().BoolVar(&fix, "fix", false, "mend what can be mended safely")
	return cmd
}

func failedChecks(findings []doctor.Finding) error {
	var failed []string
	for _, f := range findings {
		if f.Status == doctor.Failed {
			failed = append(failed, f.Check)
		}
	}
	if failed == nil {
		return nil
	}
	return fmt.Errorf("%s failed: %s", plural(len(failed), "check"), strings.Join(failed, ", "))
}

func (c *cli) writeFindings(r *report, findings []doctor.Finding) {
	r.row("CHECK", "STATUS", "DETAIL")
	for _, f := range findings {
		first, rest, _ := strings.Cut(f.Detail, "\n")
		r.row(f.Check, f.Status, first)
		if len(f.Items) > 0 {
			rest += "\n" + someOf(f.Items, "\n")
		}
		if f.Mend != "" {
			rest += "\nTo mend: " + c.withOwnName(f.Mend)
		}
		for line := range strings.Lines(strings.TrimSpace(rest)) {
			r.row("", "", strings.TrimSpace(line))
		}
	}
}
