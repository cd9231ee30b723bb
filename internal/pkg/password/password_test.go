package password

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAHashWaitsWhileAllSlotsAreTaken(t *testing.T) {
	t.Parallel()
	h := NewHasher()
	require.LessOrEqual(t, cap(h.slots), 4)
	for range cap(h.slots) {
		h.slots <- struct{}{}
	}
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	_, err := h.Hash(ctx, "a password")
	require.ErrorIs(t, err, context.DeadlineExceeded)
	_, err = h.Matches(ctx, "a password", "")
	require.ErrorIs(t, err, context.DeadlineExceeded)

	<-h.slots
	hash, err := h.Hash(t.Context(), "a password")
	require.NoError(t, err)
	assert.False(t, Outdated(hash))
}

func TestAHashThatWouldCostTooMuchIsNotRun(t *testing.T) {
	t.Parallel()
	for _, hash := range []string{"", "plain", strings.Replace(decoy, "m=19456", "m=999999", 1), "$2y$31$" + strings.Repeat("a", 53)} {
		assert.False(t, Readable(hash), hash)
		ok, err := NewHasher().Matches(t.Context(), "plain", hash)
		require.NoError(t, err)
		assert.False(t, ok, hash)
	}
}
