package config_test

import (
	"io/fs"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const stem = "hunter2-0123456789-0123456789-0123456789"

func TestAValueThatDotEnvChangesIsWarnedOfAndStillOpensOnceQuoted(t *testing.T) {
	for _, c := range []struct{ written, quote, read, cause string }{
		{"$TAIL9", "", "", "$NAME"}, {"${BASE}x", "", "basex", "$NAME"}, {"$1x", `"`, "x", "$NAME"}, {" #tail", "", "", "comment"},
		{"\t# a #b", "", "\t# a", "comment"}, {`\$X`, "", "$X", "backslash"}, {`\q\n`, `"`, "q\n", "backslash"}, {`\"`, `"`, `\`, "backslash"},
	} {
		for _, name := range []string{"ALLOT_SECRET", "ALLOT_PREVIOUS_SECRET"} {
			const above = "# ALLOT_WEB=$X\nOTHER=\"$X\nALLOT_WEB=$X\"\n\nBASE=base\n export "
			cfg, err := load(t, above+name+" = "+c.quote+stem+c.written+c.quote+"\n")
			require.NoError(t, err)
			assert.Equal(t, stem+c.read, cfg.Secret+cfg.PreviousSecret, "it is read as it always was")
			require.Len(t, cfg.Warnings(), 1, c.written)
			assert.Regexp(t, "^.env line 6: "+name+" .*"+regexp.QuoteMeta(c.cause)+".*in single quotes", cfg.Warnings()[0])
			assert.NotContains(t, cfg.Warnings()[0], "hunter2")
			assert.Contains(t, cfg.EarlierSecrets(), stem+c.written, "another replica's file may be mended first")

			cfg, err = load(t, above+name+"='"+stem+c.written+"' # mended\n")
			require.NoError(t, err)
			assert.Empty(t, cfg.Warnings())
			assert.Equal(t, stem+c.written, cfg.Secret+cfg.PreviousSecret)
			assert.Contains(t, cfg.EarlierSecrets(), stem+c.read, c.written)
		}
	}
}

func TestOtherSurprisesInDotEnvAreWarnedOf(t *testing.T) {
	for text, want := range map[string]string{
		"ALLOT_WEB=on\nALLOT_WEB=off":                   "line 1: ALLOT_WEB is set again on line 2",
		"DATABASE_URL= # fill in\nALLOT_SECRET=" + stem: "line 1: DATABASE_URL has a #",
		`REDIS_URL="redis://a"#b`:                       "ends at its second quote",
		"REDIS_URL='redis://a\nALLOT_WEB=off'":          "no closing quote",
		"REDIS_URL=redis://:it's$X@a":                   "set it in the environment",
		"\nallot_web=off":                               "line 2: allot_web is not a setting, and is ignored: the nearest name is ALLOT_WEB",
		"ALLOT_SOURCE_SECRET=a":                         "only from the environment",
		"A=$B #c\nA=\nREDIS_URL=redis://:a$b#'\\\"@c \nALLOT_MAIL_FROM=\"It's <a@b.c>\" \nALLOT_POOLER=\nALLOT_WEB: on": "",
	} {
		cfg, err := load(t, text)
		require.NoError(t, err, text)
		assert.Len(t, cfg.Warnings(), min(len(want), 1), text)
		assert.Contains(t, strings.Join(cfg.Warnings(), ""), want)
	}

	_, err := load(t, "ALLOT_SECRET=short$"+strings.Repeat("A", 32))
	assert.Regexp(t, `at least 32 characters\n.*line 1: ALLOT_SECRET is not read as written`, err)
	cfg, err := load(t, "ALLOT_SECRET='short$"+strings.Repeat("A", 32)+"'")
	require.NoError(t, err)
	assert.NotContains(t, cfg.EarlierSecrets(), "short")
}

func TestAnUnknownNameIsWarnedOfWithTheNearest(t *testing.T) {
	for name, nearest := range map[string]string{
		"ALLOT_MIGRATION_DIR": "ALLOT_MIGRATIONS_DIR", "ALLOT_DATABASE_URL": "DATABASE_URL", "ALLOT_SECRET_KEY": "ALLOT_SECRET",
		"ALLOT_PORT": "ALLOT_ADDR", "ALLOT_CORS": "ALLOT_CORS_ORIGINS", "ALLOT_TRUSTED_PROXY": "ALLOT_TRUSTED_PROXIES", "ALLOT_SMPT_URL": "ALLOT_SMTP_URL",
	} {
		t.Run(name, func(t *testing.T) {
			cfg, err := load(t, "", name+"=8080")
			require.NoError(t, err)
			assert.Equal(t, []string{name + " is not a setting, and is ignored: the nearest name is " + nearest}, cfg.Warnings())
		})
	}
}

func TestKubernetesAndTheDeploymentFilesCauseNoWarning(t *testing.T) {
	environment := []string{
		"ALLOT_SERVICE_HOST=10.0.0.1", "ALLOT_SERVICE_PORT=80", "ALLOT_SERVICE_PORT_HTTP=80", "ALLOT_PORT=tcp://10.0.0.1:80", "ALLOT_SOURCE_SECRET=a",
		"ALLOT_PORT_80_TCP=tcp://10.0.0.1:80", "ALLOT_PORT_80_TCP_PROTO=tcp", "ALLOT_PORT_80_TCP_PORT=80", "ALLOT_REDIS_SERVICE_HOST=10.0.0.2",
	}
	files := os.DirFS("../../../deployments")
	require.NoError(t, fs.WalkDir(files, ".", func(path string, _ fs.DirEntry, err error) error {
		text, _ := fs.ReadFile(files, path) // A folder has none.
		for _, name := range regexp.MustCompile(`ALLOT_\w+`).FindAllString(string(text), -1) {
			environment = append(environment, name+"=")
		}
		return err
	}))
	cfg, err := load(t, "", environment...)
	require.NoError(t, err)
	assert.Empty(t, cfg.Warnings())
}
