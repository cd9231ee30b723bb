package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/allot/allot/internal/wiring/platform"
)

// checkFiles warns of files that do not do what they seem to. It fails for one that came too late for some tenants,
// since no run would ever give it to them.
func (c *cli) checkFiles(ctx context.Context, p *platform.Platform) error {
	late, err := p.WarnOfFiles(ctx)
	for _, file := range late {
		err = errors.Join(err, fmt.Errorf("%s/%s %s", file.Module, file.File, file.Problem))
	}
	if late != nil {
		err = errors.Join(err, fmt.Errorf("give such a file the next free version; or, if every tenant has what it makes, "+
			"run `%s migrate drift --accept-files`", c.name))
	}
	return err
}
