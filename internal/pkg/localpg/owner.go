package localpg

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
)

// longestSocketFolder leaves room for the socket's name within the 104 bytes that macOS allows.
const longestSocketFolder = 84

// owner is the user that the server runs as. It has a credential if that is not the user of this process.
type owner struct {
	uid, gid   int
	credential *syscall.Credential
}

// chooseOwner returns this process's user, unless that is root, as whom PostgreSQL refuses to run.
func chooseOwner(folder string) (owner, error) {
	if os.Geteuid() != 0 {
		return owner{uid: os.Geteuid(), gid: os.Getegid()}, nil
	}
	if stat := statOf(folder); stat != nil && stat.Uid != 0 {
		return otherUser(stat.Uid, stat.Gid), nil
	}
	for _, name := range []string{"postgres", "nobody"} {
		if u, err := user.Lookup(name); err == nil {
			uid, err1 := strconv.ParseUint(u.Uid, 10, 32)
			gid, err2 := strconv.ParseUint(u.Gid, 10, 32)
			if err1 == nil && err2 == nil {
				return otherUser(uint32(uid), uint32(gid)), nil
			}
		}
	}
	return owner{}, errors.New("it cannot run as root, and this machine has no user postgres or nobody: run Allot as an ordinary user")
}

func otherUser(uid, gid uint32) owner {
	return owner{uid: int(uid), gid: int(gid), credential: &syscall.Credential{Uid: uid, Gid: gid}}
}

func statOf(path string) *syscall.Stat_t {
	var stat syscall.Stat_t
	if syscall.Lstat(path, &stat) != nil {
		return nil
	}
	return &stat
}

// prepareFolders chooses the owner, and gives them the cluster's folder and the socket's, for themselves alone.
func (s *Server) prepareFolders() (err error) {
	folder := s.path("postgres")
	if s.owner, err = chooseOwner(folder); err != nil {
		return err
	}
	if err := s.owner.claim(folder); err != nil {
		return err
	}
	s.sockets = folder
	if len(folder) <= longestSocketFolder && !strings.ContainsAny(folder, ",&+") { // Those would be split or changed in a URL.
		return nil
	}
	sum := sha256.Sum256([]byte(folder))
	s.sockets = fmt.Sprintf("/tmp/allot-%x", sum[:12])
	return s.owner.claim(s.sockets)
}

func (o owner) claim(folder string) error {
	if err := os.Mkdir(folder, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	switch stat := statOf(folder); {
	case stat == nil || stat.Mode&syscall.S_IFMT != syscall.S_IFDIR:
		return fmt.Errorf("%s must be a folder, and not a link to one", folder)
	case stat.Uid == 0 && o.credential != nil: // It is new, or root has copied it back from a backup.
		err := filepath.WalkDir(folder, func(path string, _ fs.DirEntry, err error) error {
			if err != nil || path == folder {
				return err
			}
			return os.Lchown(path, o.uid, o.gid) //nolint:gosec // Only root can change the folder until the last step.
		})
		if err := errors.Join(err, os.Lchown(folder, o.uid, o.gid)); err != nil {
			return err
		}
	case int(stat.Uid) != o.uid:
		return fmt.Errorf("%s belongs to the user with id %d: run Allot as that user", folder, stat.Uid)
	}
	return os.Chmod(folder, 0o700) //nolint:gosec // A folder needs its x bit.
}
