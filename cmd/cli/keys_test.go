package cli_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/allot/allot/internal/pkg/secret"
)

type shownKey struct {
	Status   string
	Sessions int
}

func TestAnEarlierKeyVerifiesUntilItIsRevoked(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	app := s.serve()
	before := app.Register("acme")

	s.run("keys", "rotate")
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
