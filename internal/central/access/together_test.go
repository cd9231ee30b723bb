package access_test

import (
	"context"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/central"
	"github.com/allot/allot/central/apptest"
	"github.com/allot/allot/internal/central/access"
	"github.com/allot/allot/internal/central/change"
	"github.com/allot/allot/internal/pkg/client"
	"github.com/allot/allot/internal/wiring/config"
	"github.com/allot/allot/internal/wiring/platform"
)

func TestGrantsThatAreReadTogetherAreThoseReadAlone(t *testing.T) {
	t.Parallel()
	cfg := apptest.Config(t)
	cfg.Lease = 0
	app := apptest.Open(t, cfg)
	a, b := app.Register("a"), app.Register("b")
	viewer, gone := a.AddMember("viewer"), app.Login("b", b.Email)
	gone.Post("/auth/logout", nil).Expect(200)
	p := command(t, cfg)

	pairs := [][2]string{
		{a.Token, "a"}, {gone.Token, "b"}, {b.Token, "b"}, {a.Token, "b"}, {viewer.Token, "a"}, {b.Token, "nowhere"}, {a.Token, ""}, {a.Token, "a"},
	}
	together, err := p.Gate.ReadAtOnce(t.Context(), pairs...)
	require.NoError(t, err)
	for i, pair := range pairs {
		alone, _, err := p.Gate.Check(t.Context(), pair[0], pair[1], client.Client{})
		require.NoError(t, err)
		require.Equal(t, pair[0] == gone.Token, alone == nil)
		require.Equal(t, alone, together[i], pair[1])
	}

	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	var requests sync.WaitGroup
	for i, pair := range pairs {
		requests.Go(func() {
			for range 100 {
				_, _, _ = p.Gate.Check(cancelled, pair[0], pair[1], client.Client{}) // It may lead the others.
				grant, _, err := p.Gate.Check(t.Context(), pair[0], pair[1], client.Client{})
				assert.NoError(t, err)
				assert.Equal(t, together[i], grant)
			}
		})
	}
	requests.Wait()
}

func TestASessionInUseHasItsLeaseRenewedAndNotProlonged(t *testing.T) {
	t.Parallel()
	app := apptest.Open(t, apptest.Config(t))
	owner := app.Register("a")
	p := command(t, app.Config)
	check := func() *access.Grant {
		grant, _, err := p.Gate.Check(t.Context(), owner.Token, "a", client.Client{})
		require.NoError(t, err)
		return grant
	}
	// Another grant with no miss before it can only be a renewal.
	last, misses := check(), p.Gate.Misses.Load()
	require.Eventually(t, func() bool {
		now := check()
		renewed := now != last && p.Gate.Misses.Load() == misses
		last, misses = now, p.Gate.Misses.Load()
		return renewed
	}, 2*time.Minute, 20*time.Millisecond)

	_, err := p.DB.Exec(t.Context(), "DELETE FROM central.sessions") // No stamp is deleted, so only the lease's end helps.
	require.NoError(t, err)
	for deleted := time.Now(); ; time.Sleep(20 * time.Millisecond) {
		late := time.Since(deleted) > change.MaxLease
		if check() == nil {
			break
		}
		require.False(t, late)
	}
}

func command(t *testing.T, cfg central.Config) *platform.Platform {
	cfg.RateAPI = 1_000_000
	p, err := platform.Connect(t.Context(), config.Config(cfg))
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, p.Close()) })
	require.NoError(t, p.Wire(t.Context()))
	return p
}
