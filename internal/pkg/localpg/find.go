package localpg

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"

	embedded "github.com/fergusstrange/embedded-postgres"
)

const (
	anyVersion = 0
	oldest     = 15
	newest     = 18
)

var (
	majorVersion = regexp.MustCompile(`\(PostgreSQL\) (\d+)`)
	downloads    = map[int]embedded.PostgresVersion{15: embedded.V15, 16: embedded.V16, 17: embedded.V17, 18: embedded.V18}
)

// finder finds PostgreSQL's server programs.
type finder struct {
	// places are patterns for folders that may hold them.
	places []string
	// cache is where downloads are kept, and repository where they come from, if not from the library's default.
	cache, repository string
}

func machine() finder {
	f := finder{places: append(filepath.SplitList(os.Getenv("PATH")),
		"/usr/lib/postgresql/*/bin", "/usr/pgsql-*/bin", "/usr/libexec/postgresql*", "/usr/local/pgsql/bin",
		"/opt/homebrew/opt/postgresql*/bin", "/usr/local/opt/postgresql*/bin", "/home/linuxbrew/.linuxbrew/opt/postgresql*/bin",
		"/Applications/Postgres.app/Contents/Versions/*/bin")}
	// Root's own cache is out of reach of the user that the server runs as.
	f.cache = "/var/cache/allot"
	if own, err := os.UserCacheDir(); err == nil && os.Geteuid() != 0 {
		f.cache = filepath.Join(own, "allot")
	}
	return f
}

// programs returns the folder of a major version's programs, or of the newest version's.
func (f finder) programs(ctx context.Context, major int, log *slog.Logger) (string, error) {
	if bin := installed(ctx, append(f.places[:len(f.places):len(f.places)], filepath.Join(f.cache, "postgresql-*/bin")), major); bin != "" {
		return bin, nil
	}
	wanted, problem := major, fmt.Sprintf("the data folder needs PostgreSQL %d, which is not installed", major)
	if major == anyVersion {
		wanted, problem = newest, fmt.Sprintf("no PostgreSQL server from %d to %d is installed", oldest, newest)
	}
	log.Info(problem+": downloading it", "to", f.cache)
	bin, err := f.download(ctx, wanted)
	if err != nil {
		return "", fmt.Errorf("%s, and downloading it failed: %w\nInstall it (apt install postgresql, dnf install postgresql-server, "+
			"or brew install postgresql@%d), or set DATABASE_URL", problem, err, wanted)
	}
	return bin, nil
}

func installed(ctx context.Context, places []string, major int) (best string) {
	bestVersion := oldest - 1
	for _, place := range places {
		found, _ := filepath.Glob(filepath.Join(place, "initdb")) // A bad pattern matches nothing.
		for _, initdb := range found {
			initdb, _ = filepath.EvalSymlinks(initdb)
			if !filepath.IsAbs(initdb) {
				continue
			}
			bin := filepath.Dir(initdb)
			out, _ := exec.CommandContext(ctx, filepath.Join(bin, "postgres"), "--version").Output() //nolint:gosec // From the operator's PATH.
			match := majorVersion.FindSubmatch(out)
			if match == nil {
				continue
			}
			if version, _ := strconv.Atoi(string(match[1])); version == major {
				return bin
			} else if major == anyVersion && version > bestVersion && version <= newest {
				best, bestVersion = bin, version
			}
		}
	}
	return best
}

func (f finder) download(ctx context.Context, major int) (string, error) {
	version, ok := downloads[major]
	if !ok {
		return "", errors.New("there is no such download")
	}
	if err := os.MkdirAll(f.cache, 0o755); err != nil { //nolint:gosec // The server's user must get in.
		return "", err
	}
	scratch, err := os.MkdirTemp(f.cache, "download-")
	if err != nil {
		return "", err
	}
	defer func() { _ = os.RemoveAll(scratch) }() // At worst a cache folder stays.
	unpacked := filepath.Join(scratch, "unpacked")
	// The library downloads only on its way to starting a server, with a port and as this user. An encoding that does
	// not exist stops it once the programs are unpacked.
	config := embedded.DefaultConfig().Version(version).Port(0).Encoding("none").Logger(io.Discard).
		CachePath(scratch).RuntimePath(filepath.Join(scratch, "runtime")).BinariesPath(unpacked)
	if f.repository != "" {
		config = config.BinaryRepositoryURL(f.repository)
	}
	ended := make(chan error, 1)
	go func() { ended <- embedded.NewDatabase(config).Start() }()
	select {
	case <-ctx.Done():
		return "", ctx.Err()
	case err = <-ended:
	}
	if installed(ctx, []string{filepath.Join(unpacked, "bin")}, major) == "" {
		return "", err
	}
	home := filepath.Join(f.cache, fmt.Sprint("postgresql-", major))
	err = os.Rename(unpacked, home) // It fails if another process has got there first.
	if bin := installed(ctx, []string{filepath.Join(home, "bin")}, major); bin != "" {
		return bin, nil
	}
	return "", err
}
