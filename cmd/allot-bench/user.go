package main

import (
	"context"
	"errors"
	"net/url"
	"os"

	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/pkg/secret"
)

const serverVariable = "TEST_DATABASE_URL"

// onServer has new installations made on another server, or as another user, while fn runs.
func onServer(serverURL string, fn func() error) error {
	before := os.Getenv(serverVariable)
	if err := os.Setenv(serverVariable, serverURL); err != nil {
		return err
	}
	return errors.Join(fn(), os.Setenv(serverVariable, before))
}

// asPlainUser gives fn the URL for a user who has only CREATEDB and CREATEROLE, as on a managed host. If the URL names a
// superuser, one is made for that time.
func asPlainUser(ctx context.Context, serverURL string, fn func(plainURL string) error) error {
	plain, err := url.Parse(serverURL)
	if err != nil {
		return pg.ErrBadURL
	}
	conn, err := pgx.Connect(ctx, serverURL)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close(ctx) }() // Nothing is under way on it.
	super, err := pg.Value[bool](ctx, conn, "SELECT rolsuper FROM pg_roles WHERE rolname = current_user")
	if err != nil {
		return err
	}
	if !super {
		return fn(serverURL)
	}
	name, password := "allot_bench_"+secret.New()[:8], secret.New()
	plain.User = url.UserPassword(name, password)
	if _, err = conn.Exec(ctx, "CREATE ROLE "+name+" LOGIN CREATEDB CREATEROLE PASSWORD '"+password+"'"); err != nil {
		return err
	}
	err = fn(plain.String())
	_, dropped := conn.Exec(context.WithoutCancel(ctx), "DROP ROLE "+name)
	return errors.Join(err, dropped)
}
