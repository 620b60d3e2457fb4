package formats

import (
	"errors"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"

	"github.com/steledb/stele/internal/vfs"
)

var errDisk = errors.New("the disk failed")

// A faultyFS has files that store nothing, and fail their first sync only, as Linux does.
type faultyFS struct{ vfs.FS }

type faultyFile struct {
	vfs.File
	reported atomic.Bool
}

func (f faultyFS) Open(path string, mode vfs.Mode) (vfs.File, error) {
	file, err := f.FS.Open(path, mode)
	return &faultyFile{File: file}, err
}

func (*faultyFile) WriteAt(p []byte, _ int64) (int, error) { return len(p), nil }

func (f *faultyFile) Sync() error {
	if f.reported.Swap(true) {
		return nil
	}
	return errDisk
}

func TestAFailedSyncAheadFailsTheCommit(t *testing.T) {
	ctx, dir := vfs.With(t.Context(), faultyFS{vfs.From(t.Context())}), t.TempDir()
	upload, err := Create(ctx, filepath.Join(dir, "a.csv"), Access{})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := upload.Write(make([]byte, syncAheadBytes)); err != nil {
		t.Fatal(err)
	}
	if err := upload.Commit(ctx); !errors.Is(err, errDisk) {
		t.Errorf("got %v", err)
	}
	upload.Abort()
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("left %v", left)
	}
}
