package schema_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEstimatedSizesAreNearTheMeasuredOnes(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 1)
	m := f.binary(base)
	f.signUp(m, "empty", "few", "loaded", "analyzed", "long")
	const many = "INSERT INTO items SELECT n, repeat('x', 100) FROM generate_series(1, 5000) n"
	require.NoError(t, f.in("few", "INSERT INTO items VALUES (1, 'x')"))
	require.NoError(t, f.in("loaded", many))
	require.NoError(t, f.in("analyzed", many))
	require.NoError(t, f.in("long", "INSERT INTO items SELECT 1, string_agg(md5(n::text), '') FROM generate_series(1, 10000) n"))
	var names []string
	for _, target := range f.targets() {
		names = append(names, target.Schema)
	}
	f.exec("VACUUM ANALYZE " + f.schemaOf("analyzed") + ".items")

	// A backend reports what it has written only after a while.
	assert.EventuallyWithT(t, func(c *assert.CollectT) {
		measured, err := m.Sizes(t.Context(), names)
		require.NoError(c, err)
		estimated, err := m.EstimatedSizes(t.Context(), append(names, "tenant_gone"))
		require.NoError(c, err)
		require.Len(c, estimated, 5)
		for name, size := range measured {
			assert.InEpsilon(c, size, estimated[name], 0.05)
		}
	}, 2*time.Minute, 100*time.Millisecond)
}
