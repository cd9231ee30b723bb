package cli

import (
	"cmp"
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/allot/allot/internal/operator/demo"
	"github.com/allot/allot/internal/wiring/platform"
)

func (c *cli) demoCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "demo",
		Short:   "Fill a fresh installation with sample tenants, members and a super admin",
		Example: "  allot demo",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return c.open(cmd, func(ctx context.Context, p *platform.Platform) error {
				logins, err := demo.Fill(ctx, p, operator())
				if len(logins) == 0 {
					return err
				}
				return errors.Join(err, c.print(logins, func(r *report) {
					r.row("ORGANIZATION", "ROLE", "EMAIL", "PASSWORD")
					for _, l := range logins {
						r.row(cmp.Or(l.Tenant, "-"), l.Role, l.Email, l.Password)
					}
					r.line("")
					r.line("These passwords are shown only now. With `%s serve` running,", c.name)
					r.line("members sign in at %[1]s/login, and the super admin at %[1]s/admin", p.Config.BaseURL())
				}))
			})
		},
	}
}
