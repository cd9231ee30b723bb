package cli_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/internal/operator/doctor"
)

func (s *site) writeDotEnv(text string) {
	require.NoError(s.t, os.WriteFile(filepath.Join(s.cfg.DataDir, ".env"), []byte(text), 0o600))
}

func TestASecretThatDotEnvCutsIsWarnedOfAndStillOpensItsKeysOnceQuoted(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.run("keys", "list")
	whole := s.cfg.Secret + "$TAIL9"
	delete(s.env, "ALLOT_SECRET")

	s.writeDotEnv("\nALLOT_SECRET=" + whole + "\n")
	o := s.try("", "keys", "list", "--json")
	require.Zero(t, o.code, o.stderr)
	assert.True(t, json.Valid([]byte(o.stdout)), o.stdout)
	assert.Regexp(t, `line 2: ALLOT_SECRET .*single quotes.*keys reseal`, o.stderr)
	assert.NotRegexp(t, s.cfg.Secret+"|TAIL9", o.stderr)

	s.writeDotEnv("ALLOT_SECRET='" + whole + "'\n")
	o = s.try("", "keys", "reseal")
	assert.Equal(t, outcome{stdout: o.stdout}, o)
	s.writeDotEnv("")
	s.env["ALLOT_SECRET"] = whole
	s.run("keys", "list")
}

func TestAMisspeltSettingIsNamedOnceByEveryCommand(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	assert.Equal(t, doctor.OK, s.examine()["settings"].Status)
	s.env["ALLOT_MIGRATION_DIR"] = "sql"
	s.env["ALLOT_ADDR"] = strings.TrimPrefix(s.serve().URL, "http://") // It is taken, so serve ends.
	for _, args := range [][]string{{"serve"}, {"tenant", "list"}, {"migrate", "new", "a"}} {
		assert.Equal(t, 1, strings.Count(s.try("", args...).stderr, "the nearest name is ALLOT_MIGRATIONS_DIR"), args)
	}
	s.env["REDIS_ULR"], s.env["REDIS_URL"], s.env["DATABASE_URL_2"], s.env["REDIS_HOST"] = s.env["REDIS_URL"], "", "another program's", "too"
	finding := s.examine()["settings"]
	assert.Equal(t, doctor.Warning, finding.Status)
	assert.Equal(t, []string{
		"ALLOT_MIGRATION_DIR is not a setting, and is ignored: the nearest name is ALLOT_MIGRATIONS_DIR",
		"REDIS_ULR is not a setting, and is ignored: the nearest name is REDIS_URL",
	}, finding.Items)
}
