package account

import (
	"context"
	"errors"
	"time"

	"github.com/allot/allot/internal/central/audit"
	"github.com/allot/allot/internal/central/throttle"
	"github.com/allot/allot/internal/pkg/address"
	"github.com/allot/allot/internal/pkg/client"
	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/pkg/fault"
)

// Each client address that a user has signed in from has these allowances to itself, and all others share one of each.
// So strangers cannot guess faster by having many addresses, and cannot lock the user out of a familiar one. Codes are
// counted apart, since a new password is no reason to allow more guesses at them.
var (
	wrongPasswords = throttle.Allowance{Name: "guess", Times: 10, Window: 15 * time.Minute}
	wrongCodes     = throttle.Allowance{Name: "code", Times: 10, Window: 15 * time.Minute}
)

// guess runs a check of a password or a code against an allowance, whether or not the address has an account.
func (s *Store) guess(ctx context.Context, wrongGuesses throttle.Allowance, a *Account, from client.Client, check func() (bool, error)) (bool, error) {
	known, err := pg.Value[bool](ctx, s.DB,
		"SELECT EXISTS (SELECT FROM central.known_clients WHERE user_id = $1 AND client = $2)", a.ID, from.Key())
	if err != nil {
		return false, err
	}
	subject := a.Email
	if known {
		subject += " " + from.Key()
	}
	if err := wrongGuesses.Peek(ctx, s.DB, subject); err != nil {
		return false, err
	}
	right, err := check()
	if err != nil {
		return false, err
	}
	// Ask again, so that guesses sent all at once learn no more than guesses sent in turn.
	if right {
		err = wrongGuesses.Peek(ctx, s.DB, subject)
		return err == nil, err
	}
	return false, wrongGuesses.TakeNow(context.WithoutCancel(ctx), s.DB, subject)
}

// ForgetGuesses clears the counts of wrong passwords, from every client address, for accounts that get a new password.
// Those guesses were at the old one, or were made before there was an account.
func ForgetGuesses(ctx context.Context, q pg.Querier, emails ...string) error {
	subjects, err := pg.Column[string](ctx, q, `
		SELECT email || ' ' || client FROM central.known_clients JOIN central.users ON id = user_id WHERE email = ANY ($1)`, emails)
	if err != nil {
		return err
	}
	return wrongPasswords.Clear(ctx, q, append(subjects, emails...)...)
}

func rememberClient(ctx context.Context, q pg.Querier, userID int64, from client.Client) error {
	_, err := q.Exec(ctx, `INSERT INTO central.known_clients (user_id, client) VALUES ($1, $2)
		ON CONFLICT (user_id, client) DO UPDATE SET last_seen_at = now()`, userID, from.Key())
	return err
}

// Prove returns the account that an address and a password belong to. It returns ErrCredentials, after the same work,
// for an unknown address and for a wrong password.
func (s *Store) Prove(ctx context.Context, from client.Client, email, plain string) (*Account, error) {
	a, err := s.Find(ctx, email)
	if err != nil {
		return nil, err
	}
	if a == nil {
		a = &Account{User: User{Email: address.Key(email)}}
	}
	return a, s.CheckPassword(ctx, from, a, plain)
}

// CheckPassword returns ErrCredentials unless the password is the account's.
func (s *Store) CheckPassword(ctx context.Context, from client.Client, a *Account, plain string) error {
	var outdated bool
	right, err := s.guess(ctx, wrongPasswords, a, from, func() (right bool, err error) {
		right, outdated, err = s.Hasher.Matches(ctx, plain, a.hash)
		return right, err
	})
	switch {
	case err != nil:
		return err
	case !right:
		return ErrCredentials
	case outdated:
		a.rehash, err = s.Hasher.Hash(ctx, plain)
	}
	return err
}

// Confirm has a signed-in user give their password again. It returns the problems found so far, with a wrong password
// added under field, as one error.
func (s *Store) Confirm(ctx context.Context, by audit.Actor, field, plain string, problems fault.Fields) (*Account, error) {
	if problems.Has(field) {
		return nil, problems.Err()
	}
	a, err := s.own(ctx, by)
	if err != nil {
		return nil, err
	}
	if err := s.CheckPassword(ctx, by.Client, a, plain); errors.Is(err, ErrCredentials) {
		problems.Add(field, "The password is incorrect.")
	} else if err != nil {
		return nil, err
	}
	return a, problems.Err()
}

// own returns the account of a signed-in user.
func (s *Store) own(ctx context.Context, by audit.Actor) (*Account, error) {
	a, err := load(ctx, s.DB, "id = $1", by.ID)
	return a, pg.IfNoRows(err, ErrUnauthenticated)
}
