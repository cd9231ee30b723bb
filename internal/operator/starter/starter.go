// Package starter writes the application that `allot new` gives.
package starter

import (
	"bytes"
	"context"
	"embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"golang.org/x/mod/modfile"
	"golang.org/x/mod/module"
)

// files end in .txt where Go would otherwise take them for part of this module.
//
//go:embed all:files
var files embed.FS

// Options say what to write.
type Options struct {
	Dir, Module string
	// Checkout, if set, is the folder of Allot's source.
	Checkout string
	// Output gets what `go mod tidy` says.
	Output io.Writer
}

// Write changes nothing unless the folder is new or empty.
func Write(ctx context.Context, opts Options) error {
	if err := module.CheckImportPath(opts.Module); err != nil || opts.Module == allot {
		return fmt.Errorf("--module must be a Go module path such as example.com/notes, not %q", opts.Module)
	}
	entries, err := os.ReadDir(opts.Dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	for _, entry := range entries {
		if entry.Name() != ".git" {
			return fmt.Errorf("%s is not empty: name a new folder", opts.Dir)
		}
	}
	from, err := findSource(opts.Checkout)
	if err != nil {
		return err
	}
	contents, err := render(opts, from)
	if err != nil {
		return err
	}
	for name, text := range contents {
		path := filepath.Join(opts.Dir, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, text, 0o666)); err != nil { //nolint:gosec // Source, left to the umask.
			return err
		}
	}
	tidy := exec.CommandContext(ctx, "go", "mod", "tidy")
	tidy.Dir, tidy.Stderr = opts.Dir, opts.Output
	if err := tidy.Run(); err != nil {
		return fmt.Errorf("the files are in %s, but `go mod tidy` failed there, so run it again: %w", opts.Dir, err)
	}
	return nil
}

func render(opts Options, from source) (map[string][]byte, error) {
	contents := map[string][]byte{}
	err := fs.WalkDir(files, "files", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		text, err := files.ReadFile(path)
		contents[strings.TrimSuffix(strings.TrimPrefix(path, "files/"), ".txt")] = bytes.ReplaceAll(text, []byte("MODULE_PATH"), []byte(opts.Module))
		return err
	})
	mod := fmt.Sprintf("module %s\n\ngo 1.26.0\n\nrequire %s %s\n", opts.Module, allot, from.version)
	if from.checkout != "" {
		mod += fmt.Sprintf("\nreplace %s => %s\n", allot, modfile.AutoQuote(from.checkout))
		contents["go.sum"], _ = os.ReadFile(filepath.Join(from.checkout, "go.sum")) // It only spares looking the sums up.
	}
	contents["go.mod"] = []byte(mod)
	return contents, err
}
