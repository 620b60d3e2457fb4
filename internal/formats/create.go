package formats

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/steledb/stele/internal/bucket"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vfs"
)

// Create starts a file or an object, which takes the place of any that is at
// location when it is committed, and not before. The caller must Abort it in the end.
func Create(ctx context.Context, location string, access Access) (bucket.Upload, error) {
	location = LocalPath(location)
	if !bucket.IsURL(location) {
		return createLocal(ctx, location, access)
	}
	u, err := bucket.ParseURL(location)
	if err == nil {
		err = access.allow(u.String())
	}
	if err != nil {
		return nil, err
	}
	if u.Key == "" || strings.HasSuffix(u.Key, "/") {
		return nil, errFolder(location)
	}
	client, err := access.connect(ctx, u)
	if err != nil {
		return nil, err
	}
	return &remoteUpload{client.Create(ctx, u.Key, bucket.Condition{}), client}, nil
}

func errFolder(location string) error {
	return fmt.Errorf("%q is a folder; name a file in it", location)
}

type remoteUpload struct {
	bucket.Upload
	client bucket.Bucket
}

func (u *remoteUpload) Abort() {
	u.Upload.Abort()
	u.client.Close()
}

// syncAheadBytes take a disk longer to write than a sync takes to start.
const syncAheadBytes = 8 << 20

// A localUpload writes beside its target under a hidden name, which no listing of ours shows.
type localUpload struct {
	files             vfs.FS
	file              vfs.File // nil once it is closed
	temporary, target string
	size              int64

	// Syncs run one at a time beside the encoders, so that Commit has little left to wait for.
	syncs    errgroup.Group
	unsynced int
}

func createLocal(ctx context.Context, location string, access Access) (bucket.Upload, error) {
	target, err := realPath(location)
	if err == nil {
		err = access.allow(target)
	}
	if err != nil {
		return nil, err
	}
	old, err := os.Stat(target)
	switch {
	case location == "" || os.IsPathSeparator(location[len(location)-1]) || err == nil && old.IsDir():
		return nil, errFolder(location)
	case err == nil && !old.Mode().IsRegular():
		return nil, fmt.Errorf("%s is not a regular file; write to one, and pass that on", location)
	}
	u := &localUpload{files: vfs.From(ctx), target: target}
	u.syncs.SetLimit(1)
	u.temporary = filepath.Join(filepath.Dir(target), ".stele-"+rand.Text()+".partial")
	if u.file, err = u.files.Open(u.temporary, vfs.CreateNew); errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("cannot write %s: its folder must be made first: %w", location, fs.ErrNotExist)
	} else if err != nil {
		return nil, fmt.Errorf("cannot write %s: %w", location, err)
	}
	if old != nil {
		// Some file systems have no modes, and there the file is as private as the old one.
		_ = os.Chmod(u.temporary, old.Mode().Perm())
	}
	return u, nil
}

func (u *localUpload) Write(p []byte) (int, error) {
	n, err := u.file.WriteAt(p, u.size)
	u.size += int64(n)
	if u.unsynced += n; u.unsynced >= syncAheadBytes && u.syncs.TryGo(u.sync) {
		u.unsynced = 0
	}
	return n, err
}

func (u *localUpload) sync() (err error) {
	defer fault.Recover(&err)
	return u.file.Sync()
}

func (u *localUpload) Commit(ctx context.Context) error {
	// A failure is reported once, to whichever sync meets it.
	err := errors.Join(u.syncs.Wait(), u.file.Sync(), u.file.Close(), ctx.Err())
	if u.file = nil; err != nil {
		return err
	}
	if err := u.files.Rename(u.temporary, u.target); err != nil {
		return err
	}
	u.temporary = ""
	return u.files.SyncDir(filepath.Dir(u.target))
}

// Abort can do no more about a failure than leave a hidden file.
func (u *localUpload) Abort() {
	if u.file != nil {
		_ = u.syncs.Wait()
		_ = u.file.Close()
	}
	if u.temporary != "" {
		_ = u.files.Remove(u.temporary)
	}
	u.file, u.temporary = nil, ""
}

// Within reports whether path, as Access.Allow is given it, is in the folder or below the prefix at location.
func Within(location, path string) bool {
	if bucket.IsURL(location) {
		u, err := bucket.ParseURL(location)
		return err == nil && strings.HasPrefix(path, strings.TrimRight(u.String(), "/")+"/")
	}
	folder, err := os.Stat(location)
	for err == nil && !bucket.IsURL(path) && path != filepath.Dir(path) {
		path = filepath.Dir(path)
		if info, err := os.Stat(path); err == nil && os.SameFile(folder, info) {
			return true
		}
	}
	return false
}
