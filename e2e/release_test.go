//go:build compat

package e2e_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/allot/allot/central"

	"github.com/allot/allot/internal/pkg/testenv"
)

// release is the source of a released commit, and its binary.
type release struct{ source, binary string }

var building sync.Mutex

func forEachRelease(t *testing.T, test func(*testing.T, release)) {
	t.Parallel()
	list, err := os.ReadFile("../RELEASES")
	require.NoError(t, err)
	commits := regexp.MustCompile(`(?m)^[0-9a-f]{40}$`).FindAllString(string(list), -1)
	require.NotEmpty(t, commits)
	for _, commit := range commits {
		t.Run(commit[:7], func(t *testing.T) {
			t.Parallel()
			test(t, buildRelease(t, commit))
		})
	}
}

func buildRelease(t *testing.T, commit string) release {
	building.Lock()
	defer building.Unlock()
	source := strings.TrimSpace(inFolder(t, "..", "scripts/build-release", commit))
	return release{source, filepath.Join(source, "allot")}
}

func inFolder(t *testing.T, dir, name string, args ...string) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), name, args...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	output, err := cmd.Output()
	require.NoError(t, err, "%s: %s", cmd.Args, &stderr)
	return string(output)
}

// of returns the installation as the release runs it.
func (r release) of(s *site) *site {
	s = s.with()
	s.binary = r.binary
	return s
}

// requireKept fails for each fact about the release that no longer holds. To find few would mean that the reading is broken.
func requireKept(t *testing.T, atLeast int, released, now []string) {
	t.Helper()
	require.GreaterOrEqual(t, len(released), atLeast)
	assert.Empty(t, slices.DeleteFunc(released, func(fact string) bool { return slices.Contains(now, fact) }), "these were released, and are gone or have changed")
}

func TestReleasedGoNamesAreKept(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		const module = "github.com/allot/allot"
		apidiff := []string{"run", "golang.org/x/exp/cmd/apidiff@v0.0.0-20261121134650-e1094eeca1b5", "-m"}
		released, now := filepath.Join(t.TempDir(), "released"), filepath.Join(t.TempDir(), "now")
		inFolder(t, r.source, "go", append(apidiff, "-w", released, module)...)
		inFolder(t, "..", "go", append(apidiff, "-w", now, module)...)
		// Nobody can import a program.
		programs := regexp.MustCompile(`(?m)^- (\./|package \S*)(examples/|cmd/allot).*\n`)
		changes := programs.ReplaceAllString(inFolder(t, "..", "go", append(apidiff, "-incompatible", released, now)...), "")
		// central.Switch is an alias, and apidiff goes by the internal path behind it, which no program can name.
		alias := regexp.MustCompile(`(?m)^- \S+: changed from (\*?)\S+/internal/central/config\.Switch to (\*?)\S+/internal/wiring/config\.Switch\n`)
		for _, change := range alias.FindAllStringSubmatch(changes, -1) {
			assert.Equal(t, change[1], change[2], change[0])
		}
		assert.Empty(t, alias.ReplaceAllString(changes, ""))
		var on central.Switch
		require.NoError(t, on.UnmarshalText([]byte("on")))
		assert.True(t, bool(on))
	})
}

func TestReleasedMigrationsAndSettingsAreKept(t *testing.T) {
	setting := regexp.MustCompile("`env:\"\\w+\".*`")
	facts := func(t *testing.T, root string) (all []string) {
		require.NoError(t, filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
			name, _ := filepath.Rel(root, path)
			if name == "bin" || name == "web" || name == "examples" {
				return fs.SkipDir
			}
			migration := strings.Contains(name, "migrations/") && strings.HasSuffix(name, ".sql")
			if err != nil || entry.IsDir() || !migration && (!strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go")) {
				return err
			}
			text, err := os.ReadFile(path)
			if all = append(all, setting.FindAllString(string(text), -1)...); migration {
				all = append(all, name+"\n"+string(text))
			}
			return err
		}))
		return all
	}
	forEachRelease(t, func(t *testing.T, r release) { requireKept(t, 35, facts(t, r.source), facts(t, "..")) })
}

// commandFacts lists a command's arguments, its flags with their types and defaults, and the same for those under it.
func commandFacts(s *site, path ...string) []string {
	help, command := s.run(append(path, "--help")...), strings.Join(path, " ")
	facts := []string{strings.TrimSuffix(regexp.MustCompile(`Usage:\n +(.*)`).FindStringSubmatch(help)[1], " [flags]")}
	for _, flag := range regexp.MustCompile(`(?m)^ +(-\w, )?(--[\w-]+)( \S+)?  .*?(\(default [^:].*\))?$`).FindAllStringSubmatch(help, -1) {
		facts = append(facts, fmt.Sprint(command, " ", flag[2], ", takes a value: ", flag[3] != "", " ", flag[4]), command+" "+flag[1]+flag[2], command+" "+flag[2])
	}
	_, below, _ := strings.Cut(help, "Available Commands:\n")
	below, _, _ = strings.Cut(below, "\n\n")
	for line := range strings.Lines(below) {
		if name := strings.Fields(line)[0]; name != "help" && name != "completion" {
			facts = append(facts, commandFacts(s, append(slices.Clip(path), name)...)...)
		}
	}
	return facts
}

func TestReleasedCommandsAndFlagsAreKept(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		s := newSite(t, "")
		requireKept(t, 300, commandFacts(r.of(s)), commandFacts(s))
	})
}

// documentFacts lists each leaf under a node of an OpenAPI document by its path, following references. What a request
// must have is listed apart, since there a new fact is the break.
func documentFacts(document obj, at string, node any, depth int, facts, demands *[]string) {
	switch node := node.(type) {
	case obj:
		if ref, ok := node["$ref"].(string); ok && depth < 12 {
			var target any = document
			for part := range strings.SplitSeq(strings.TrimPrefix(ref, "#/"), "/") {
				target = target.(obj)[part]
			}
			documentFacts(document, at, target, depth+1, facts, demands)
		}
		if node["in"] != nil {
			at = fmt.Sprint(at, " ", node["name"])
		}
		for _, key := range slices.Sorted(maps.Keys(node)) {
			prose := slices.Contains([]string{"$ref", "description", "summary", "example", "examples", "tags"}, key) && !strings.HasSuffix(at, " properties")
			if !prose {
				documentFacts(document, at+" "+key, node[key], depth, facts, demands)
			}
		}
	case []any:
		for _, item := range node {
			documentFacts(document, at, item, depth, facts, demands)
		}
	default:
		list := facts
		if strings.HasSuffix(at, " required") && !strings.Contains(at, " responses ") && node != false {
			list = demands
		}
		*list = append(*list, fmt.Sprint(at, " ", node))
	}
}

func TestReleasedRoutesAreKept(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		s := newSite(t, testenv.Database(t))
		before, after := r.of(s).serve().addr, s.serve().addr
		read := func(addr string) (paths obj, facts, demands []string) {
			var document obj
			require.NoError(t, json.Unmarshal(caller{}.call(addr, "GET", "/openapi.json", nil).body, &document))
			documentFacts(document, "", document["paths"], 0, &facts, &demands)
			return document["paths"].(obj), facts, demands
		}
		paths, released, demanded := read(before)
		_, now, demands := read(after)
		requireKept(t, 1000, released, now)

		status := func(addr, method, path string) int { return caller{}.call(addr, method, path, nil).status }
		for path, operations := range paths {
			for method := range operations.(obj) {
				for _, demand := range demands {
					if strings.HasPrefix(demand, " "+path+" "+method+" ") {
						assert.Contains(t, demanded, demand, "a released request need not have this")
					}
				}
				if method != "parameters" {
					url := "/api/v1" + regexp.MustCompile(`\{\w+\}`).ReplaceAllString(strings.TrimPrefix(path, "/api/v1"), "1")
					assert.Equal(t, status(before, strings.ToUpper(method), url), status(after, strings.ToUpper(method), url), "%s %s", method, path)
				}
			}
		}
		for path := range strings.FieldsSeq("/ /healthz /readyz /.well-known/jwks.json /login /register /accept-invitation /reset-password /verify-email /admin /docs") {
			assert.Equal(t, status(before, "GET", path), status(after, "GET", path), path)
		}
	})
}
