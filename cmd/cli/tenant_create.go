package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/allot/allot/internal/central/tenant"
	"github.com/allot/allot/internal/pkg/address"
	"github.com/allot/allot/internal/wiring/platform"
)

var tenantFlags = map[string]string{
	"domain": "DOMAIN", "company_name": "--name", "admin_name": "--owner-name", "admin_email": "--owner-email",
	"admin_password": "the password",
}

func (c *cli) tenantCreateCommand() *cobra.Command {
	var in tenant.New
	var passwordStdin bool
	var file tenantFile
	cmd := &cobra.Command{
		Use:   "create (DOMAIN | --from FILE)",
		Short: "Create a tenant and its owner, or many from a CSV file",
		Long: `Create a tenant and its owner.

With no password, the owner is mailed a link to set one. If the address has an account,
that account becomes the owner and is not changed.

With --from, each row of a CSV file is a tenant. Its columns are company_name, domain, admin_name,
admin_email and optionally admin_password_hash. The whole file is checked first, and a second
run skips the tenants that exist.`,
		Example: `  allot tenant create my-store --name "My Store" --owner-name "Store Owner" --owner-email owner@example.com
  allot tenant create my-store --name … --owner-name … --owner-email … --password-stdin < password.txt
  allot tenant create --from tenants.csv --dry-run`,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if len(args) == 0 {
				return c.createFromFile(cmd, file)
			}
			in.Domain = args[0]
			if passwordStdin {
				if in.Password, err = readPassword(cmd.Context()); err != nil {
					return err
				}
			}
			return asFlags(c.createTenant(cmd, in), tenantFlags)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&in.CompanyName, "name", "", "the organization's name")
	flags.StringVar(&in.AdminName, "owner-name", "", "the owner's name")
	flags.StringVar(&in.AdminEmail, "owner-email", "", "the owner's address")
	flags.BoolVar(&passwordStdin, "password-stdin", false, "read the owner's password from standard input")
	file.addTo(cmd)
	return cmd
}

func (c *cli) createTenant(cmd *cobra.Command, in tenant.New) error {
	if err := tenant.Check(&in).Err(); err != nil {
		return err
	}
	return c.open(cmd, func(ctx context.Context, p *platform.Platform) error {
		if t, err := p.Tenants.Show(ctx, in.Domain); err == nil && t.DeletedAt != nil {
			return fmt.Errorf("%s is a deleted tenant, which keeps its domain: restore, rename or purge it", t.ID)
		}
		existing, err := p.Accounts.Find(ctx, in.AdminEmail)
		if err != nil {
			return err
		}
		if _, err := p.Tenants.Create(ctx, operator(), in); err != nil {
			return err
		}
		t, err := p.Tenants.Show(ctx, in.Domain)
		if err != nil {
			return err
		}
		return c.print(t, func(r *report) {
			r.line("Created %s, owned by %s.", t.ID, address.Tidy(in.AdminEmail))
			switch {
			case existing != nil && (existing.HasPassword() || in.Password != ""):
				r.line("That address already had an account, whose name and password stay as they are.")
			case in.Password == "":
				r.line("The owner is being mailed a link to set a password.")
			}
		})
	})
}
