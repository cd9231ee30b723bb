package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"
	"gorm.io/gorm"

	"github.com/allot/allot/cmd/cli"
	"github.com/allot/allot/tenancy"
)

func addPlanCommand() *cobra.Command {
	var price int64
	cmd := &cobra.Command{
		Use:   "add-plan ID",
		Short: "Offer another plan to all tenants",
		Args:  cobra.ExactArgs(1),
		RunE: cli.WithApp(func(cmd *cobra.Command, app tenancy.App, args []string) error {
			err := app.Shared(cmd.Context()).Create(&plan{ID: args[0], PriceCents: price}).Error
			if errors.Is(err, gorm.ErrDuplicatedKey) { // The module has GORM translate errors.
				return fmt.Errorf("there already is a plan %q", args[0])
			}
			return err
		}),
	}
	cmd.Flags().Int64Var(&price, "cents", 0, "the price of a month")
	return cmd
}

func trialCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "trial ID EMAIL",
		Short: "Create a tenant on the team plan, and print its key",
		Args:  cobra.ExactArgs(2),
		RunE: cli.WithApp(func(cmd *cobra.Command, app tenancy.App, args []string) error {
			t, err := app.CreateTenant(cmd.Context(), tenancy.NewTenant{ID: args[0], Name: args[0], OwnerName: "Owner", OwnerEmail: args[1]})
			if err != nil {
				return err
			}
			fmt.Println(t.Key)
			return app.InTenant(cmd.Context(), t.Key, func(_ tenancy.Tenant, db *gorm.DB) error { return subscribe(db, "team") })
		}),
	}
}
