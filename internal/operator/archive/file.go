package archive

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// WriteFile makes a file that only its owner can read, and that appears whole or not at all. Unless told to replace
// it, it fails with fs.ErrExist if the file is there, or comes to be while write runs.
func WriteFile(path string, replace bool, write func(io.Writer) error) error {
	if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s is a folder, link or device: name a file", path)
	} else if err == nil && !replace {
		return exists(path)
	}
	dir := filepath.Dir(path)
	temp, err := os.CreateTemp(dir, ".allot-export-*.partial")
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("cannot write in %s: %w", dir, failure.Err)
	} else if err != nil {
		return err
	}
	defer os.Remove(temp.Name()) //nolint:errcheck // It is gone if it was renamed.

	if err = write(temp); err == nil {
		err = temp.Sync()
	}
	if err := errors.Join(err, temp.Close()); err != nil {
		return err
	}
	if err := publish(temp.Name(), path, replace); err != nil {
		return err
	}
	// The tenant may be purged next, so the new name should outlast a power cut. Not every file system can do this.
	if folder, err := os.Open(dir); err == nil { //nolint:gosec // The operator's own path.
		_ = folder.Sync()
		_ = folder.Close()
	}
	return nil
}

// publish prefers a link, which unlike a rename never replaces. Some file systems have no links.
func publish(temp, path string, replace bool) error {
	if !replace {
		if os.Link(temp, path) == nil {
			return nil
		}
		if _, err := os.Lstat(path); err == nil {
			return exists(path)
		}
	}
	return os.Rename(temp, path)
}

func exists(path string) error { return fmt.Errorf("%s: %w", path, fs.ErrExist) }
