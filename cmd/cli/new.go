package cli

import (
	"os"

	"github.com/spf13/cobra"

	"github.com/allot/allot/internal/operator/starter"
)

func (c *cli) newCommand() *cobra.Command {
	var opts starter.Options
	cmd := &cobra.Command{
		Use:   "new DIR",
		Short: "Write a small application to start from",
		Long: `Write a small application to start from: a module with a migration, routes and a test.

It requires the version of Allot that this command has. If that was built in a checkout, go.mod
points to the checkout instead.`,
		Example: "  allot new notes --module example.com/notes",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.Dir, opts.Output = args[0], os.Stderr
			if err := starter.Write(cmd.Context(), opts); err != nil {
				return err
			}
			return c.say(map[string]string{"dir": opts.Dir}, "Wrote %s. In it, try `go test .` and `go run . serve`.", opts.Dir)
		},
	}
	cmd.Flags().StringVar(&opts.Module, "module", "", "the application's Go module `PATH`")
	cmd.Flags().StringVar(&opts.Checkout, "checkout", "", "build on the checkout of Allot in this `DIR`")
	_ = cmd.MarkFlagRequired("module") // It fails only for a flag that does not exist.
	return cmd
}
