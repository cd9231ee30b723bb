package cli

import (
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/allot/allot/internal/tenancy/schema"
	"github.com/allot/allot/internal/wiring/config"
)

func (c *cli) migrateNewCommand() *cobra.Command {
	var dir string
	cmd := &cobra.Command{
		Use:   "new NAME",
		Short: "Write an empty up and down file with the next version",
		Example: `  allot migrate new add_invoices
  allot migrate new "index orders by status" --dir billing/migrations`,
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(_ *cobra.Command, args []string) error {
			if dir == "" {
				cfg, err := config.Load()
				if err != nil {
					return err
				}
				if dir = cfg.MigrationsDir; dir == "" {
					return errors.New("name the folder of migrations with --dir, or set ALLOT_MIGRATIONS_DIR")
				}
			}
			paths, err := schema.NewFiles(dir, args[0])
			if err != nil {
				return err
			}
			return c.say(map[string]string{"up": paths[0], "down": paths[1]}, "Created %s.", strings.Join(paths, " and "))
		},
	}
	cmd.Flags().StringVar(&dir, "dir", "", "a module's folder of migrations (default: ALLOT_MIGRATIONS_DIR)")
	_ = cmd.MarkFlagDirname("dir") // It fails only for a flag that does not exist.
	return cmd
}
