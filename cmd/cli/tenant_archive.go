package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/spf13/cobra"

	"github.com/allot/allot/internal/operator/archive"
	"github.com/allot/allot/internal/wiring/platform"
)

func archives(p *platform.Platform) *archive.Store {
	return &archive.Store{DB: p.DB, Schemas: p.Schemas, Box: p.Box, Reserved: p.Hosts.Reserved, NeedsVerifiedEmail: p.Config.NeedsVerifiedEmail()}
}

func (c *cli) tenantExportCommand() *cobra.Command {
	var path string
	var force bool
	cmd := &cobra.Command{
		Use:   "export ID -o FILE",
		Short: "Write a tenant's data, members and log to one archive",
		Long: `Write a tenant's data, members and log to one archive, as they are at one moment.

The tenant is served meanwhile. The archive is not encrypted, and holds the members' password hashes.`,
		Example: `  allot tenant export my-store -o my-store.allot
  allot tenant export my-store -o - | ssh new-host allot tenant import -`,
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: c.completeTenant,
		RunE: func(cmd *cobra.Command, args []string) error {
			switch {
			case path == "":
				return usageError(cmd, errors.New("name the archive with -o FILE"))
			case path == "-" && c.json:
				return errors.New("--json cannot share standard output with the archive: name a file")
			case path == "-" && isTerminal(os.Stdout):
				return errors.New("an archive is not for a terminal: name a file, or pipe it")
			}
			return c.open(cmd, func(ctx context.Context, p *platform.Platform) error {
				return c.export(ctx, p, args[0], path, force)
			})
		},
	}
	cmd.Flags().StringVarP(&path, "output", "o", "", "the file to write, or - for standard output")
	cmd.Flags().BoolVar(&force, "force", false, "replace the file if it exists")
	return cmd
}

func (c *cli) export(ctx context.Context, p *platform.Platform, id, path string, force bool) error {
	var done archive.Report
	write := func(w io.Writer) (err error) {
		bar := newProgress("Exporting rows")
		defer bar.end()
		done, err = archives(p).Export(ctx, operator(), id, w, bar.set)
		return noSuchTenant(err, id)
	}
	if path == "-" {
		err := write(os.Stdout)
		warn(done.Warnings...)
		return err
	}
	if err := archive.WriteFile(path, force || c.yes, write); errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%w: --force replaces it", err)
	} else if err != nil {
		return err
	}
	return c.printArchive(done, "Exported %s to %s.", done.ID, path)
}

func (c *cli) tenantImportCommand() *cobra.Command {
	var opts archive.Options
	var dryRun bool
	cmd := &cobra.Command{
		Use:   "import FILE",
		Short: "Build a tenant from an archive, and migrate it forward",
		Long: `Build a tenant from an archive, all or nothing, and migrate it forward. - reads standard input.

Members are matched to accounts by address. Missing accounts are created, and existing ones are
not changed. Columns of type allot_user_id get the ids that the same people have here.

To keep the second factors of another installation, set ALLOT_SOURCE_SECRET to its ALLOT_SECRET.`,
		Example: `  allot tenant import my-store.allot
  allot tenant import my-store.allot --as my-store-march
  allot tenant import my-store.allot --dry-run`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if cmd.Flags().Changed("as") && opts.As == "" {
				return usageError(cmd, errors.New("--as is empty"))
			}
			opts.SourceSecret = os.Getenv("ALLOT_SOURCE_SECRET")
			return withInput(args[0], func(in io.Reader) error {
				if dryRun {
					return c.verifyArchive(in)
				}
				return c.open(cmd, func(ctx context.Context, p *platform.Platform) error { return c.importArchive(ctx, p, in, opts) })
			})
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&opts.As, "as", "", "give the tenant this `ID` in place of the one that it had")
	flags.BoolVar(&opts.WithoutTokens, "without-tokens", false, "keep the original's key, API keys and invitation links from reaching it")
	flags.BoolVar(&opts.ResetTwoFactor, "reset-2fa", false, "create accounts without their second factor if it cannot be opened")
	flags.BoolVar(&dryRun, "dry-run", false, "only check that the file is whole, and show what it holds")
	addCopyFlags(cmd, &opts)
	return cmd
}

func addCopyFlags(cmd *cobra.Command, opts *archive.Options) {
	cmd.Flags().StringVar(&opts.Name, "name", "", "give the organization this name in place of the one that it had")
	cmd.Flags().BoolVar(&opts.AllowDrift, "allow-drift", false, "go on without the tables and columns that no migration makes")
}

func (c *cli) verifyArchive(in io.Reader) error {
	contents, err := archive.Verify(in)
	if err != nil {
		return err
	}
	return c.print(contents, func(r *report) {
		r.line("The archive is whole. It holds %s (%s) as of %s, at versions %s.",
			contents.ID, contents.Name, contents.ExportedAt, contents.Versions)
		describeArchive(r, contents.Report)
	})
}

func (c *cli) importArchive(ctx context.Context, p *platform.Platform, in io.Reader, opts archive.Options) error {
	bar := newProgress("Importing rows")
	opts.Progress = bar.set
	done, err := archives(p).Import(ctx, operator(), in, opts)
	bar.end()
	switch {
	case errors.Is(err, archive.ErrTaken):
		return fmt.Errorf("%w. Give another with --as", err)
	case errors.Is(err, archive.ErrSealed):
		return fmt.Errorf("%w. Set ALLOT_SOURCE_SECRET to the exporting installation's secret, "+
			"or create these accounts without them with --reset-2fa", err)
	case err != nil:
		return withDriftRemedy(err)
	}
	return c.printArchive(done, "Imported %s, and created %s.", done.ID, plural(done.NewAccounts, "account"))
}

func (c *cli) tenantCloneCommand() *cobra.Command {
	var opts archive.Options
	cmd := &cobra.Command{
		Use:   "clone ID NEW",
		Short: "Copy a tenant, with its members, under another id",
		Long: `Copy a tenant, with its members, under another id.

The original's API keys and invitation links do not open the copy.`,
		Example:           `  allot tenant clone my-store my-store-test --name "My Store (test)"`,
		Args:              cobra.ExactArgs(2),
		ValidArgsFunction: c.completeTenant,
		RunE: func(cmd *cobra.Command, args []string) error {
			return c.open(cmd, func(ctx context.Context, p *platform.Platform) error {
				bar := newProgress("Reading and writing rows")
				opts.As, opts.Progress = args[1], bar.set
				done, err := archives(p).Clone(ctx, operator(), args[0], opts)
				bar.end()
				if err != nil {
					return withDriftRemedy(noSuchTenant(err, args[0]))
				}
				return c.printArchive(done, "Cloned %s to %s.", args[0], done.ID)
			})
		},
	}
	addCopyFlags(cmd, &opts)
	return cmd
}

func withDriftRemedy(err error) error {
	if errors.Is(err, archive.ErrDrift) {
		return fmt.Errorf("%w. Nothing was created. --allow-drift goes on, and loses what has no place", err)
	}
	return err
}

func (c *cli) printArchive(done archive.Report, headline string, args ...any) error {
	defer warn(done.Warnings...)
	return c.print(done, func(r *report) {
		r.line(headline, args...)
		describeArchive(r, done)
	})
}

func describeArchive(r *report, a archive.Report) {
	r.row("Rows", fmt.Sprintf("%d in %s", a.Rows, plural(a.Tables, "table")))
	r.row("Members", a.Members)
	r.row("Custom roles", a.Roles)
	r.row("Invitations", a.Invitations)
	r.row("API keys", a.APIKeys)
	r.row("Audit events", a.AuditEvents)
}

// warn writes to standard error, so that a person sees it even when a script takes the result.
func warn(warnings ...string) {
	for _, warning := range warnings {
		fmt.Fprintln(os.Stderr, "Warning:", printable(warning))
	}
}

// withInput runs use on a file, or on standard input for "-".
func withInput(path string, use func(io.Reader) error) error {
	if path == "" {
		return errors.New("the file's name is empty")
	}
	if path == "-" {
		if isTerminal(os.Stdin) {
			return errors.New("standard input is a terminal: name a file, or pipe one in")
		}
		return use(os.Stdin)
	}
	file, err := os.Open(path) //nolint:gosec // The operator's own path.
	if err != nil {
		return err
	}
	return errors.Join(use(file), file.Close())
}
