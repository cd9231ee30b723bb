package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/allot/allot/internal/central/account"
	"github.com/allot/allot/internal/central/tenant"
	"github.com/allot/allot/internal/wiring/platform"
)

func (c *cli) tenantAppointCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "appoint-owner ID (EMAIL | USER_ID)",
		Short: "Make a user an owner of a tenant, such as one whose owner is disabled",
		Long: `Make a user an owner of a tenant, beside any that it has.

The user need not be a member, but must have an account: "user create" makes one. They are told by mail.`,
		Example:           "  allot tenant appoint-owner my-store new-owner@example.com",
		Args:              cobra.ExactArgs(2),
		ValidArgsFunction: c.completeTenant,
		RunE: func(cmd *cobra.Command, args []string) error {
			return c.open(cmd, func(ctx context.Context, p *platform.Platform) error {
				var t tenant.Info
				userID, err := p.Accounts.Resolve(ctx, args[1])
				if err == nil {
					t, err = p.Tenants.AppointOwner(ctx, operator(), args[0], userID)
				}
				if errors.Is(err, account.ErrNotFound) {
					return fmt.Errorf("%q has no account: `%s user create` makes one", args[1], c.name)
				}
				if err != nil {
					return noSuchTenant(err, args[0])
				}
				return c.say(t, "%s is an owner of %s.", args[1], t.ID)
			})
		},
	}
}
