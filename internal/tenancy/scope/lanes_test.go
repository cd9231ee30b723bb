package scope

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestOnceABackendHasFilledUpATenantWaitsForItsFirstLane(t *testing.T) {
	t.Parallel()
	const quick, slow = 0, 1
	l := &lanes{own: 4, since: []time.Time{quick: time.Now().Add(time.Hour), slow: time.Now().Add(-strayAfter)}}
	assert.Equal(t, 4, l.widthFrom(quick))
	l.noteCrowding()
	assert.Equal(t, 1, l.widthFrom(quick))
	assert.Equal(t, 4, l.widthFrom(slow))
	l.filled = l.filled.Add(-crowdedFor)
	assert.Equal(t, 4, l.widthFrom(quick))
}
