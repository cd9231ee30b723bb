package platform

import (
	"context"
	"fmt"

	"github.com/allot/allot/internal/pkg/pg"
)

// EncodingProblem says what is wrong with the database's encoding, if anything is, and whether it loses characters.
func (p *Platform) EncodingProblem() (problem string, lossy bool) {
	switch p.Encoding {
	case "UTF8":
		return "", false
	case "SQL_ASCII":
		return "the database's encoding is SQL_ASCII, in which PostgreSQL counts bytes as characters", false
	}
	return fmt.Sprintf("the database's encoding is %s, which cannot hold every name", p.Encoding), true
}

// EncodingRemedy is how to get a database that can hold any text.
const EncodingRemedy = "CREATE DATABASE … TEMPLATE template0 ENCODING 'UTF8' LOCALE 'C'"

// refuseEncoding keeps a new installation out of such a database. One that is already there goes on, with a warning.
func (p *Platform) refuseEncoding(ctx context.Context) error {
	problem, lossy := p.EncodingProblem()
	if !lossy {
		return nil
	}
	used, err := pg.Value[bool](ctx, p.DB, "SELECT to_regclass('central.users') IS NOT NULL")
	if err != nil || used {
		return err
	}
	return fmt.Errorf("DATABASE_URL: %s: make one with %s", problem, EncodingRemedy)
}
