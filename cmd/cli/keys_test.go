package cli_test

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/internal/pkg/pg"
	"github.com/allot/allot/internal/pkg/secret"
)

type shownKey struct {
	Status   string
	Sessions int
}

func TestANewKeyIsPublishedBeforeItSigns(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	app, db := s.serve(), s.db()
	owner := app.Register("acme")
	ids := func(query string) []string {
		found, err := pg.Column[string](t.Context(), db, query)
		require.NoError(t, err)
		return found
	}
	signer := func() string {
		app.Login("acme", owner.Email).Get("/auth/me").Expect(http.StatusOK)
		return ids("SELECT key_id FROM central.sessions ORDER BY id DESC")[0]
	}
	rotate := func(flags ...string) string {
		return decode[struct{ ID string }](s, append([]string{"keys", "rotate"}, flags...)...).ID
	}
	const (
		anHourLater = "UPDATE central.signing_keys SET signs_from = signs_from - interval '1 hour' RETURNING id"
		// What a binary that knows no pending keys signs with, and publishes.
		earlierSigns     = "SELECT id FROM central.signing_keys WHERE retired_at IS NULL"
		earlierPublishes = "SELECT id FROM central.signing_keys WHERE revoked_at IS NULL AND (retired_at IS NULL OR retired_at > now())"
	)

	first := signer()
	second := rotate()
	require.Equal(t, first, signer())
	published := httptest.NewRecorder()
	app.Handler().ServeHTTP(published, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/.well-known/jwks.json", nil))
	assert.Contains(t, published.Body.String(), second)
	assert.Equal(t, []shownKey{{"pending", 0}, {"signing", 3}}, decode[[]shownKey](s, "keys", "list"))
	assert.Equal(t, []string{first}, ids(earlierSigns))
	assert.ElementsMatch(t, []string{first, second}, ids(earlierPublishes))

	ids(anHourLater)
	assert.Equal(t, second, signer())
	assert.Equal(t, []shownKey{{"signing", 1}, {"verifying", 3}}, decode[[]shownKey](s, "keys", "list"))
	assert.Equal(t, []string{second}, ids(earlierSigns))
	owner.Get("/auth/me").Expect(http.StatusOK)

	rotate()
	last := rotate("--revoke", "--yes")
	ids(anHourLater)
	assert.Equal(t, last, signer(), "a pending key is revoked with the rest")
	assert.Contains(t, s.fail("keys", "rotate", "--revoke", "--after", "1h"), "--after")
}

func TestAnEarlierKeyVerifiesUntilItIsRevoked(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	app := s.serve()
	before := app.Register("acme")

	s.run("keys", "rotate", "--after", "0")
	after := app.Login("acme", before.Email)
	assert.Equal(t, []shownKey{{"signing", 1}, {"verifying", 1}}, decode[[]shownKey](s, "keys", "list"))
	before.Get("/auth/me").Expect(http.StatusOK)
	after.Get("/auth/me").Expect(http.StatusOK)

	id := decode[struct{ ID string }](s, "keys", "rotate", "--revoke", "--yes").ID
	before.Get("/auth/me").Expect(http.StatusUnauthorized)
	after.Get("/auth/me").Expect(http.StatusUnauthorized)
	app.Login("acme", before.Email).Get("/auth/me").Expect(http.StatusOK)
	assert.Equal(t, []shownKey{{"signing", 1}, {"revoked", 0}, {"revoked", 0}}, decode[[]shownKey](s, "keys", "list"))
	assert.Regexp(t, id+` +signing`, s.run("keys", "list"))
	assert.Equal(t, []string{"signing_key.rotated", "signing_key.rotated"}, s.operatorActions())
}

func TestTheSecretIsChangedWithoutLosingKeysOrSecondFactors(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	owner := s.serve().Register("acme")
	totpKey := turnOnTOTP(t, owner)
	old, changed := s.cfg.Secret, secret.New()

	s.env["ALLOT_SECRET"] = changed
	assert.Contains(t, s.fail("keys", "reseal"), "put the old one in ALLOT_PREVIOUS_SECRET")
	s.env["ALLOT_PREVIOUS_SECRET"] = old
	assert.Contains(t, s.run("keys", "reseal"), "no longer needed")
	delete(s.env, "ALLOT_PREVIOUS_SECRET")
	assert.Equal(t, []shownKey{{"signing", 1}}, decode[[]shownKey](s, "keys", "list"))

	s.cfg.Secret = changed
	app := s.serve()
	owner.Via(app).Get("/auth/me").Expect(http.StatusOK)
	signInWithTOTP(t, app, owner, totpKey).Expect(http.StatusOK)

	s.env["ALLOT_SECRET"] = old
	assert.Contains(t, s.fail("keys", "list"), "ALLOT_SECRET is not the one")
	assert.Equal(t, []string{"secret.changed"}, s.operatorActions())
}
