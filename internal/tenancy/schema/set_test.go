package schema_test

import (
	"io/fs"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/internal/tenancy/schema"
)

func TestLoadFindsTheFilesAmongOthers(t *testing.T) {
	t.Parallel()
	set, err := schema.Load(files{
		"db/sql/9_a.up.sql": "", "db/sql/20240107153000_b.up.SQL": "", "db/sql/README.md": "'", "db/embed.go": "'",
		"db/sql/._9_a.up.sql": "\x00", "db/sql/9_a.up.sql~": "'", "db/sql/..data/9_a.up.sql": "",
	}.source(), schema.Source{Module: "empty"})
	require.NoError(t, err)
	assert.Equal(t, schema.Versions{"app": 20240107153000}, set.Latest())
}

func TestTheFileThatIsWrongIsNamed(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 1)
	for name, reason := range map[string]string{
		"002_x.sql":                     "name it like",
		"002-x.up.sql":                  "name it like",
		"002_x.up.sql.txt":              "name it like",
		"002_x.up.slq":                  "name it like",
		"002_x.up.old.sql":              "name it like",
		"99999999999999999999_x.up.sql": "name it like",
		"000_x.up.sql":                  "from 1 to",
		"1_again.up.sql":                `also that of "001_items.up.sql"`,
		"002_x.down.sql":                "has no up file",
	} {
		_, err := f.start(base.with(name, ""))
		require.ErrorContains(t, err, name)
		require.ErrorContains(t, err, reason)
	}
	_, err := f.start(base.with("002_x.up.sql", "\n\nSELECT '"))
	require.ErrorContains(t, err, "app/002_x.up.sql: line 3")
	_, err = f.start(files{"a/1_a.up.sql": "", "b/2_b.up.sql": ""})
	require.ErrorContains(t, err, "different folders")
	_, err = schema.Load(base.source(), base.source())
	require.ErrorContains(t, err, "two modules are named app")
}

func TestToBeAheadIsNotToBeBehind(t *testing.T) {
	t.Parallel()
	latest := schema.Versions{"a": 2, "b": 1}
	assert.False(t, schema.Versions{"a": 3, "b": 1, "c": 1}.Behind(latest))
	assert.True(t, schema.Versions{"a": 3}.Behind(latest))
}

// FuzzFileName checks that a file which ends in .up.sql is either applied or refused, and never passed over.
func FuzzFileName(f *testing.F) {
	for _, name := range []string{"001_a", "0_a", "a", "1_a.down", "18446744073709551615_a"} {
		f.Add(name)
	}
	f.Fuzz(func(t *testing.T, name string) {
		if name += ".up.sql"; !fs.ValidPath(name) || strings.HasPrefix(name, ".") || strings.Contains(name, "/") {
			return
		}
		set, err := schema.Load(files{name: ""}.source())
		require.NoError(t, err)
		require.NotEqual(t, set.Latest()["app"] > 0, set.Err() != nil)
	})
}
