package starter

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strings"

	"golang.org/x/mod/modfile"
	"golang.org/x/mod/semver"
)

const allot = "github.com/allot/allot"

// source is where the application gets Allot from.
type source struct{ version, checkout string }

func findSource(checkout string) (source, error) {
	if checkout != "" {
		if found := checkoutAround(checkout); found != "" {
			return source{"v0.0.0", found}, nil
		}
		return source{}, fmt.Errorf("--checkout: %s has no go.mod of %s", checkout, allot)
	}
	built := builtFrom()
	if built.Sum != "" && built.Replace == nil { // Go has downloaded it, and so can again.
		return source{version: built.Version}, nil
	}
	binary, _ := os.Executable()
	binary, _ = filepath.EvalSymlinks(binary)
	_, thisFile, _, _ := runtime.Caller(0) // A path only if the build did not trim it.
	here, _ := os.Getwd()
	for _, path := range []string{thisFile, binary, here} {
		if found := checkoutAround(path); found != "" && filepath.IsAbs(path) {
			return source{"v0.0.0", found}, nil
		}
	}
	if semver.IsValid(built.Version) && built.Replace == nil && !strings.HasSuffix(built.Version, "+dirty") {
		return source{version: built.Version}, nil
	}
	return source{}, errors.New("this binary was built from a checkout of Allot: name its folder with --checkout")
}

func builtFrom() debug.Module {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return debug.Module{}
	}
	for _, m := range append(info.Deps, &info.Main) {
		if m.Path == allot {
			return *m
		}
	}
	return debug.Module{}
}

// checkoutAround returns the folder of Allot's go.mod, if that is the path or one of its parents.
func checkoutAround(path string) string {
	dir, _ := filepath.Abs(path)
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if text, _ := os.ReadFile(filepath.Join(dir, "go.mod")); modfile.ModulePath(text) == allot { //nolint:gosec // The user's own folders.
			return dir
		}
	}
	return ""
}
