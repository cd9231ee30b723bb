package e2e_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"sigs.k8s.io/yaml"
)

// shipped returns a file in deployments/.
func shipped(t *testing.T, name string) string {
	text, err := os.ReadFile(filepath.Join("../deployments", name))
	require.NoError(t, err)
	return string(text)
}

func TestEverySupervisorWaitsForRequestsAndMailToFinish(t *testing.T) {
	t.Parallel()
	const needed = 55 * time.Second
	for _, file := range []string{"compose.yaml", "compose.citus.yaml"} {
		var compose struct{ Services map[string]obj }
		require.NoError(t, yaml.Unmarshal([]byte(shipped(t, file)), &compose))
		for name, service := range compose.Services {
			database := regexp.MustCompile(`^(postgres|coordinator|worker)`).MatchString(name)
			if database {
				assert.NotEmpty(t, service["shm_size"], "%s in %s", name, file)
			}
			if text, _ := service["stop_grace_period"].(string); database || name == "allot" {
				grace, _ := time.ParseDuration(text)
				assert.GreaterOrEqual(t, grace, needed, "%s in %s", name, file)
			}
		}
	}
	for file, setting := range map[string]string{"allot.service": "TimeoutStopSec=", "kubernetes/server.yaml": "terminationGracePeriodSeconds: "} {
		grace, _ := time.ParseDuration(regexp.MustCompile(setting + `(\d+)`).FindStringSubmatch(shipped(t, file))[1] + "s")
		assert.GreaterOrEqual(t, grace, needed, file)
	}
}

func TestTheSystemdUnitCanRunADownloadedPostgres(t *testing.T) {
	t.Parallel()
	assert.Subset(t, strings.Split(shipped(t, "allot.service"), "\n"),
		[]string{"CacheDirectory=allot", "Environment=XDG_CACHE_HOME=/var/cache", "ExecPaths=/var/cache/allot"})
}

func TestTheKubernetesMigrationEndsWithItsJob(t *testing.T) {
	t.Parallel()
	for conditions, code := range map[string]int{"SuccessCriteriaMet Complete": 0, "FailureTarget Failed": 1} {
		// A kubectl whose job is still running when it is first asked.
		dir := t.TempDir()
		require.NoError(t, os.WriteFile(filepath.Join(dir, "kubectl"), []byte(`#!/bin/sh
			case $1 in
			create) test -f "$3" && echo job.batch/a ;;
			get) mkdir "$0.asked" 2>/dev/null || echo `+conditions+` ;;
			logs) echo "the log of $2" ;;
			esac`), 0o700))
		cmd := exec.CommandContext(t.Context(), "../deployments/kubernetes/migrate.sh")
		cmd.Env = []string{"PATH=" + dir + ":" + os.Getenv("PATH")}
		output, _ := cmd.CombinedOutput()
		assert.Equal(t, code, cmd.ProcessState.ExitCode(), conditions)
		assert.Contains(t, string(output), "the log of job.batch/a")
	}
}
