package config_test

import (
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/internal/wiring/config"
)

func variables() (names []string) {
	for field := range reflect.TypeFor[config.Config]().Fields() {
		if name := field.Tag.Get("env"); len(name) > 1 {
			names = append(names, name)
		}
	}
	return names
}

// load reads settings from a .env file and the given variables alone. It changes the process, so no test here is parallel.
func load(t *testing.T, dotEnv string, environment ...string) (config.Config, error) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile(".env", []byte(dotEnv), 0o600))
	for _, pair := range os.Environ() {
		if name, _, _ := strings.Cut(pair, "="); strings.HasPrefix(name, "ALLOT_") || slices.Contains(variables(), name) {
			t.Setenv(name, "")
			require.NoError(t, os.Unsetenv(name))
		}
	}
	for _, pair := range environment {
		name, value, _ := strings.Cut(pair, "=")
		t.Setenv(name, value)
	}
	return config.Load()
}

func TestABadValueIsRefusedByItsVariablesName(t *testing.T) {
	for _, pair := range []string{
		"ALLOT_SECRET=hunter2", "ALLOT_ADDR=8080", "ALLOT_METRICS_ADDR=:http", "ALLOT_PUBLIC_URL=example.com", "ALLOT_WEB=maybe",
		"ALLOT_PUBLIC_URL=https://user:hunter2@example.com", "ALLOT_TRUSTED_PROXIES=10.0.0.0/33", "ALLOT_CORS_ORIGINS=https://a.example/x",
		"ALLOT_MAIL_FROM=nobody", "ALLOT_REGISTRATION=shut", "ALLOT_REQUIRE_VERIFIED_EMAIL=2", "ALLOT_TOKEN_TTL=15d", "ALLOT_LEASE=3s",
		"ALLOT_RATE_LOGIN=0", "ALLOT_RATE_API=many", "ALLOT_ISOLATION=row", "ALLOT_POOLER=session", "ALLOT_POOL_SIZE=-1",
		"ALLOT_TENANT_CONNECTIONS=13", "ALLOT_STATEMENT_TIMEOUT=0s", "ALLOT_LOG_LEVEL=loud", "ALLOT_LOG_FORMAT=xml",
	} {
		_, err := load(t, "", pair)
		require.ErrorContains(t, err, strings.Split(pair, "=")[0], pair)
		assert.NotContains(t, err.Error(), "hunter2")
	}
	_, err := load(t, "", "DATABASE_URL=postgres://db/allot")
	assert.ErrorContains(t, err, "ALLOT_SECRET is required")
}

func TestTheEnvironmentOverrulesADotEnvFileHoweverItWasSaved(t *testing.T) {
	const text = "# A comment\nALLOT_RATE_API=7\nexport ALLOT_RATE_LOGIN = 8\nALLOT_MAIL_FROM=\"Shop <a@example.com>\"\n"
	for _, saved := range []string{
		text, "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n"), "\xff\xfe" + strings.Join(strings.Split(text, ""), "\x00") + "\x00",
	} {
		cfg, err := load(t, saved, "ALLOT_RATE_API=9")
		require.NoError(t, err)
		assert.Equal(t, []any{9, 8, "Shop <a@example.com>"}, []any{cfg.RateAPI, cfg.RateLogin, cfg.MailFrom})
	}
	_, err := load(t, "A=1\nnot a setting!\nALLOT_SECRET=hunter2\n")
	assert.EqualError(t, err, ".env: line 2 is not of the form NAME=value")
}

func TestAVerifiedAddressIsRequiredWithSMTPUnlessTurnedOff(t *testing.T) {
	for dotEnv, want := range map[string]bool{
		"": false, "ALLOT_SMTP_URL=smtp://mail": true, "ALLOT_REQUIRE_VERIFIED_EMAIL=on": true,
		"ALLOT_SMTP_URL=smtp://mail\nALLOT_REQUIRE_VERIFIED_EMAIL=false": false,
	} {
		cfg, err := load(t, dotEnv)
		require.NoError(t, err)
		assert.Equal(t, want, cfg.NeedsVerifiedEmail(), dotEnv)
	}
}

func TestTheManualListsEverySetting(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/settings.md")
	require.NoError(t, err)
	for _, name := range variables() {
		assert.True(t, strings.Contains(string(manual), "`"+name+"`"), name)
	}
}
