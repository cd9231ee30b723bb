// Allot is a schema-per-tenant platform. This binary is Allot with its reference module.
package main

import (
	"github.com/allot/allot/cmd/cli"
	"github.com/allot/allot/shop"
)

func main() { cli.Main(shop.Module) }
