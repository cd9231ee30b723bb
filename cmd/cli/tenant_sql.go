package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/allot/allot/internal/central/tenant"
	"github.com/allot/allot/internal/wiring/platform"
)

type sqlOutcome struct {
	Tenant string `json:"tenant"`
	tenant.Result
	Error string `json:"error,omitempty"`
}

func (c *cli) tenantSQLCommand() *cobra.Command {
	var all, write bool
	cmd := &cobra.Command{
		Use:   `sql (ID | --all) "STATEMENT"`,
		Short: "Run a statement in one tenant or in each, read-only unless --write",
		Long: `Run one SQL statement in one tenant or in each, read-only unless --write is given.

Each tenant has a transaction of its own, and a failure in one does not stop the others.`,
		Example: `  allot tenant sql my-store "SELECT * FROM orders LIMIT 5"
  allot tenant sql --all "SELECT count(*) FROM orders" --json
  allot tenant sql my-store --write "UPDATE orders SET status = 'paid' WHERE id = 7"`,
		Args: func(cmd *cobra.Command, args []string) error {
			if all {
				return cobra.ExactArgs(1)(cmd, args)
			}
			return cobra.ExactArgs(2)(cmd, args)
		},
		ValidArgsFunction: c.completeTenant,
		RunE: func(cmd *cobra.Command, args []string) error {
			statement := args[len(args)-1]
			if err := checkStatement(statement); err != nil {
				return err
			}
			return c.open(cmd, func(ctx context.Context, p *platform.Platform) (err error) {
				ids := args[:1]
				if all {
					if ids, err = p.Tenants.IDs(ctx); err == nil && write {
						err = c.confirm(ctx, "Run this statement, and commit it, in %s?", plural(len(ids), "tenant"))
					}
					if err != nil {
						return err
					}
				}
				return c.printOutcomes(runEverywhere(ctx, p, ids, statement, write))
			})
		},
	}
	cmd.Flags().BoolVar(&all, "all", false, "run it in every tenant that has not been deleted")
	cmd.Flags().BoolVar(&write, "write", false, "let it change data, and commit")
	return cmd
}

// firstWord finds a statement's command, behind any comments.
var firstWord = regexp.MustCompile(`(?s)^(?:[\s;]|--[^\n]*|/\*.*?\*/)*(\w+|.?)`)

func checkStatement(statement string) error {
	switch strings.ToUpper(firstWord.FindStringSubmatch(statement)[1]) {
	case "":
		return errors.New("the statement is empty")
	case "COPY": // It would wait for rows that never come, or send rows that are never shown.
		return errors.New("COPY is not supported: use SELECT with --json, INSERT, or `tenant export`")
	}
	return nil
}

func runEverywhere(ctx context.Context, p *platform.Platform, ids []string, statement string, write bool) []sqlOutcome {
	bar := newProgress("Running")
	defer bar.end()
	outcomes := make([]sqlOutcome, len(ids))
	by := operator()
	var done atomic.Int64
	var workers errgroup.Group
	workers.SetLimit(4)
	for i, id := range ids {
		workers.Go(func() error {
			outcomes[i].Tenant = id
			t, err := p.Tenants.Find(ctx, id)
			if err == nil {
				outcomes[i].Result, err = p.Tenants.Run(ctx, by, t, statement, write)
			}
			if err != nil {
				outcomes[i].Result, outcomes[i].Error = tenant.Result{}, explainSQL(err)
			}
			bar.set(int(done.Add(1)), len(ids))
			return nil
		})
	}
	_ = workers.Wait() // Each failure is in its outcome.
	return outcomes
}

func explainSQL(err error) string {
	failure, ok := errors.AsType[*pgconn.PgError](err)
	switch {
	case errors.Is(err, tenant.ErrNotFound):
		return "there is no such tenant, or it is deleted"
	case !ok:
		return err.Error()
	case failure.Code == pgerrcode.ReadOnlySQLTransaction:
		return failure.Message + ": pass --write to change data"
	case failure.Code == pgerrcode.SyntaxError && failure.Routine == "exec_parse_message":
		return "give one statement at a time, or put several in a DO block"
	default:
		return strings.TrimSpace(fmt.Sprintf("%s (SQLSTATE %s) %s", failure.Message, failure.Code, cmp.Or(failure.Detail, failure.Hint)))
	}
}

func (c *cli) printOutcomes(outcomes []sqlOutcome) error {
	var failures []error
	for _, o := range outcomes {
		if o.Error != "" {
			failures = append(failures, errors.New(printable(o.Tenant+": "+o.Error))) // It may quote a row.
		}
	}
	return errors.Join(append(failures, c.print(outcomes, func(r *report) {
		var header []string
		for _, o := range outcomes {
			switch {
			case o.Error != "":
			case len(o.Columns) == 0:
				r.row(o.Tenant, o.Command)
			case !slices.Equal(header, o.Columns): // Tenants at other versions have other columns.
				header = o.Columns
				r.row(cellsOf("TENANT", header, func(name string) any { return name })...)
			}
			for _, row := range o.Rows {
				r.row(cellsOf(o.Tenant, row, sqlCell)...)
			}
		}
	}))...)
}

func cellsOf[T any](first string, values []T, cell func(T) any) []any {
	cells := []any{first}
	for _, value := range values {
		cells = append(cells, cell(value))
	}
	return cells
}

func sqlCell(value json.RawMessage) any {
	var text string
	if string(value) == "null" {
		return "NULL"
	}
	if json.Unmarshal(value, &text) == nil {
		return text
	}
	return string(value)
}
