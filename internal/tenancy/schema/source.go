package schema

import (
	"errors"
	"io"
	"io/fs"
	"strings"

	"github.com/golang-migrate/migrate/v4/source"
)

// moduleSource is a module as golang-migrate's source.Driver. A body is only the file's name: its SQL was split once
// by Load, and is not copied and split again for each of thousands of tenants.
type moduleSource struct{ *module }

func (moduleSource) Open(string) (source.Driver, error) { return nil, errors.ErrUnsupported }

func (moduleSource) Close() error { return nil }

func (s moduleSource) First() (uint, error) { return s.versionAt(0) }

func (s moduleSource) Prev(version uint) (uint, error) {
	i, _ := s.index(uint64(version))
	return s.versionAt(i - 1)
}

func (s moduleSource) Next(version uint) (uint, error) {
	i, _ := s.index(uint64(version) + 1)
	return s.versionAt(i)
}

func (s moduleSource) versionAt(i int) (uint, error) {
	if i < 0 || i >= len(s.migrations) {
		return 0, fs.ErrNotExist
	}
	return uint(s.migrations[i].version), nil
}

func (s moduleSource) ReadUp(version uint) (io.ReadCloser, string, error) {
	return bodyOf(s.at(version).up)
}

func (s moduleSource) ReadDown(version uint) (io.ReadCloser, string, error) {
	return bodyOf(s.at(version).down)
}

func (s moduleSource) at(version uint) migration {
	if i, ok := s.index(uint64(version)); ok {
		return s.migrations[i]
	}
	return migration{}
}

func bodyOf(f *file) (io.ReadCloser, string, error) {
	if f == nil {
		return nil, "", fs.ErrNotExist
	}
	return io.NopCloser(strings.NewReader(f.name)), f.name, nil
}

// fileOf finds the file that a body stands for.
func (s moduleSource) fileOf(body io.Reader) (*file, error) {
	name, err := io.ReadAll(body)
	if err != nil {
		return nil, err
	}
	version, up, err := parseFileName(string(name))
	if up {
		return s.at(uint(version)).up, err
	}
	return s.at(uint(version)).down, err
}
