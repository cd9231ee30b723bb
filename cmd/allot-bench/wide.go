package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/allot/allot/cmd/cli"
	"github.com/allot/allot/shop"
	"github.com/allot/allot/tenancy"
)

const (
	// wide is this program as Allot, with a route that reads a row of any table.
	wide       = "wide"
	wideTables = 50
)

func serveWide() {
	os.Args = []string{"allot", "serve"}
	cli.Main(shop.Module, tenancy.Module{Name: wide, Routes: func(r *tenancy.Router) {
		r.GET("/tables/:table/:id", "orders.view", func(c *gin.Context) error {
			var o order
			err := tenancy.DB(c).Table(fmt.Sprint("table_", tenancy.ID(c, "table"))).Find(&o, "id = ?", tenancy.ID(c, "id")).Error
			if err == nil {
				c.JSON(http.StatusOK, gin.H{"order": o})
			}
			return err
		})
	}})
}

// benchWide compares 1,000 tenants that have 50 tables like orders with as many that have one.
func benchWide(ctx context.Context, b *bench) (err error) {
	var sites []*site
	var servers []*server
	for _, tables := range []int{1, wideTables} {
		var file strings.Builder
		for n := range tables {
			fmt.Fprintf(&file, "CREATE TABLE table_%[1]d (LIKE orders INCLUDING ALL); "+
				"INSERT INTO table_%[1]d (customer_name, total_cents) VALUES (current_schema(), 1250);\n", n)
		}
		in, setUpErr := b.installWithFiles(ctx, map[string]string{"001_tables.up.sql": file.String()})
		s := &site{installation: in}
		defer func() { err = errors.Join(err, s.close()) }()
		if setUpErr != nil {
			return setUpErr
		}
		if err := s.populate(ctx, b.scaled(1000)); err != nil {
			return err
		}
		started, err := s.launch(ctx, wide)
		if err != nil {
			return err
		}
		sites, servers = append(sites, s), append(servers, started)
	}
	r, err := b.alternate(ctx, b.seconds(60),
		contender{"tenants with one table", load{to: servers[0], calls: sites[0].getTables(1), clients: clients}},
		contender{"tenants with 50 tables, all read alike", load{to: servers[1], calls: sites[1].getTables(wideTables), clients: clients}},
		contender{"tenants with 50 tables, one of them read", load{to: servers[1], calls: sites[1].getTables(1), clients: clients}})
	if err != nil {
		return err
	}
	b.atLeast("all 50 tables over one", r[1].rate/r[0].rate, 0.45)
	b.atLeast("one of 50 tables over one", r[2].rate/r[0].rate, 0.8)
	return errors.Join(sites[0].stopServers(), b.watchBackends(ctx, sites[1], load{to: servers[1], calls: sites[1].getTables(wideTables), clients: clients}))
}

// getTables returns a request for each of each tenant's first tables.
func (s *site) getTables(tables int) (calls []call) {
	for i, token := range s.tokens {
		for n := range tables {
			calls = append(calls, newCall("GET", fmt.Sprintf("/tables/%d/1", n), tenantID(i), token, "", s.schemas[i]))
		}
	}
	return calls
}
