package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/allot/allot/internal/wiring/platform"
)

func (c *cli) detachCommand() *cobra.Command {
	var opts platform.DetachOptions
	cmd := &cobra.Command{
		Use:   "detach",
		Short: "Make a restored copy, such as one for staging, an installation of its own",
		Long: `Make a restored copy, such as one for staging, an installation of its own. Run it on
the copy, before any server starts there.

The copy gets a new issuer, signing key and Redis prefix, and roles of its own. Its sessions,
API keys and mailed links end, and its queued mail is dropped. Data and passwords stay.`,
		Example: `  allot detach
  ALLOT_SECRET="$new" ALLOT_PREVIOUS_SECRET="$original" allot detach --yes`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return c.connect(cmd, func(ctx context.Context, p *platform.Platform) error { return c.detach(ctx, p, opts) })
		},
	}
	cmd.Flags().BoolVar(&opts.ResetTwoFactor, "reset-two-factor", false, "turn off the second factors that the copy's secret does not open")
	return cmd
}

func (c *cli) detach(ctx context.Context, p *platform.Platform, opts platform.DetachOptions) error {
	server := p.DB.Config().ConnConfig
	if err := c.confirm(ctx, "Is the database %s on %s a copy? Everyone is signed out of it, and its API keys and queued mail are deleted.",
		server.Database, server.Host); err != nil {
		return err
	}
	if err := p.MigrateCentral(ctx); err != nil {
		return err
	}
	bar := newProgress("Renaming schemas")
	opts.Progress = bar.set
	d, err := p.Detach(ctx, operator(), opts)
	bar.end()
	if errors.Is(err, platform.ErrSealed) {
		return fmt.Errorf("%w. Give the original's as ALLOT_PREVIOUS_SECRET, or pass --reset-two-factor. Nothing was changed", err)
	} else if err != nil {
		return err
	}
	return c.say(d, "This is now an installation of its own, with the issuer %s. Renamed %s, dropped %s, and turned off %s.", d.Issuer,
		plural(d.RenamedSchemas, "schema"), plural(int(d.DroppedMail), "queued message"), plural(d.TwoFactorReset, "second factor"))
}
