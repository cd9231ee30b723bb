package password

import (
	"context"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheQueueIsBoundedByItsLengthAndByEachRequestsDeadline(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		h := NewHasher()
		require.LessOrEqual(t, cap(h.slots), 4)
		for range cap(h.slots) {
			h.slots <- struct{}{}
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
		defer cancel()
		waited := make(chan error)
		for range cap(h.slots) * queuePerSlot {
			go func() {
				_, _, err := h.Matches(ctx, "a password", "")
				waited <- err
			}()
		}
		synctest.Wait()
		_, err := h.Hash(ctx, "a password")
		require.ErrorIs(t, err, errBusy)
		for range cap(h.slots) * queuePerSlot {
			require.ErrorIs(t, <-waited, context.DeadlineExceeded)
		}

		<-h.slots
		hash, err := h.Hash(t.Context(), "1º de maio")
		require.NoError(t, err)
		right, outdated, err := h.Matches(t.Context(), "1º de maio", hash)
		require.NoError(t, err)
		assert.True(t, right && !outdated)
	})
}

func TestAHashThatWouldCostTooMuchIsNotRun(t *testing.T) {
	t.Parallel()
	for _, hash := range []string{"", "plain", "$argon2id", strings.Replace(decoy, "m=19456", "m=999999", 1), "$2y$31$" + strings.Repeat("a", 53)} {
		require.Error(t, Check(hash), hash)
		right, _, err := NewHasher().Matches(t.Context(), "plain", hash)
		require.NoError(t, err)
		assert.False(t, right, hash)
	}
}
