// Billing is a whole application on Allot: one module, and every command. Try `go run ./examples/billing serve`.
package main

import (
	"embed"
	"net/http"
	"strconv"

	"github.com/gin-gonic/gin"
	"gorm.io/gorm"

	"github.com/allot/allot/cmd/cli"
	"github.com/allot/allot/tenancy"
)

//go:embed migrations/*.sql
var migrations embed.FS

var billing = tenancy.Module{
	Name:       "billing",
	Migrations: migrations,
	Permissions: []tenancy.Permission{
		{Name: "invoices.view", Description: "See invoices", Roles: []string{"manager"}},
		{Name: "invoices.create", Description: "Issue invoices"},
	},
	Routes: func(r *tenancy.Router) {
		r.GET("/invoices", "invoices.view", listInvoices)
		r.POST("/invoices", "invoices.create", createInvoice)
	},
}

func main() { cli.Main(billing) }

type invoice struct {
	ID       int64  `json:"id"`
	Customer string `json:"customer"`
	IssuedBy int64  `json:"issued_by"`
}

func listInvoices(c *gin.Context) error {
	invoices, meta, err := tenancy.Paginate[invoice](c, tenancy.DB(c).Order("id DESC"))
	if err != nil {
		return err
	}
	c.JSON(http.StatusOK, gin.H{"invoices": invoices, "meta": meta})
	return nil
}

func createInvoice(c *gin.Context) error {
	var in struct {
		Customer string `json:"customer" validate:"required,max=255"`
	}
	if err := tenancy.Bind(c, &in); err != nil {
		return err
	}
	made := invoice{Customer: in.Customer, IssuedBy: tenancy.CallerOf(c).UserID}
	err := tenancy.DB(c).Transaction(func(tx *gorm.DB) error {
		if err := tx.Create(&made).Error; err != nil {
			return err
		}
		return tenancy.Audit(tx, tenancy.Event{Action: "invoice.issued", TargetType: "invoice", TargetID: strconv.FormatInt(made.ID, 10)})
	})
	if err != nil {
		return err
	}
	c.JSON(http.StatusCreated, gin.H{"invoice": made})
	return nil
}
