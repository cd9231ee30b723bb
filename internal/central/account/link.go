package account

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/allot/allot/internal/central/outbox"
	"github.com/allot/allot/internal/central/throttle"
	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/pkg/secret"
	"github.com/allot/allot/pkg/fault"
)

// link is a kind of mailed token. Asking for another leaves the earlier ones valid, so a stranger who uses up an
// address's allowance has only sent its owner links that work.
type link struct {
	purpose string
	life    time.Duration
}

var (
	resetLink   = link{"reset", time.Hour}
	welcomeLink = link{"reset", 7 * 24 * time.Hour}
	verifyLink  = link{"verify", 24 * time.Hour}

	resetMail  = throttle.Allowance{Name: "reset mail", Times: 5, Window: time.Hour}
	verifyMail = throttle.Allowance{Name: "verification mail", Times: 5, Window: time.Hour}

	errBadLink = fault.Field("token", badLinkMessage)
)

const badLinkMessage = "This link is invalid, has expired or has already been used."

func (s *Store) mailLink(ctx context.Context, tx pgx.Tx, l link, userID int64, to string, letter func(token string) outbox.Letter) error {
	token := secret.New()
	if _, err := tx.Exec(ctx, `
		INSERT INTO central.user_tokens (hash, user_id, purpose, email, expires_at) VALUES ($1, $2, $3, $4, now() + $5::interval)`,
		secret.Hash(token), userID, l.purpose, to, l.life); err != nil {
		return err
	}
	return s.Mail(ctx, tx, to, letter(token))
}

// use uses up a user's link, and returns the address that it went to.
func (l link) use(ctx context.Context, tx pgx.Tx, userID int64, token string) (string, error) {
	email, err := pg.Value[string](ctx, tx, `
		DELETE FROM central.user_tokens WHERE hash = $1 AND user_id = $2 AND purpose = $3 AND expires_at > now()
		RETURNING email`, secret.Hash(token), userID, l.purpose)
	return email, pg.IfNoRows(err, errBadLink)
}

// Welcome mails an account that an operator has acted for. If it has no password, the letter gets a token to set one.
func (s *Store) Welcome(ctx context.Context, tx pgx.Tx, a *Account, letter func(token string) outbox.Letter) error {
	if a.HasPassword() {
		return s.Mail(ctx, tx, a.Email, letter(""))
	}
	return s.mailLink(ctx, tx, welcomeLink, a.ID, a.Email, letter)
}
