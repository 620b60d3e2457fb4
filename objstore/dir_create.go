package objstore

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"

	"github.com/steledb/stele/internal/vfs"
	"github.com/steledb/stele/internal/wire"
)

// The format file comes first and is filled last. So one that is short marks a
// database whose creation has not finished, and whoever comes next finishes it.
const formatFile = "stele.format"

var databaseFormat = wire.Format{Name: "database", Magic: "STELE-DB", Version: 1}

var errNoDatabase = fmt.Errorf("no database there, and a read-only open creates none: %w", fs.ErrNotExist)

func openDirectory(ctx context.Context, files vfs.FS, location string, options Options) (*directory, error) {
	// The host may change its working directory later.
	root, err := filepath.Abs(location)
	if err != nil {
		return nil, err
	}
	d := &directory{files: files, root: root, readOnly: options.ReadOnly}
	if created, err := d.isCreated(); created || err != nil {
		return d, err
	}
	if d.readOnly {
		return nil, errNoDatabase
	}
	if err := d.makeFolder(root); err != nil {
		return nil, err
	}
	if err := d.checkVacant(); err != nil {
		return nil, err
	}
	return d, d.create(ctx)
}

func (d *directory) isCreated() (bool, error) {
	path := d.Locate(formatFile)
	err := readSealed(func() ([]byte, error) { return d.readFile(path) }, func(data []byte) error {
		if whole := databaseFormat.Seal(nil); !bytes.Equal(data, whole) && bytes.HasPrefix(whole, bytes.TrimRight(data, "\x00")) {
			return fs.ErrNotExist
		}
		_, err := databaseFormat.Unseal(path, data)
		return err
	})
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return err == nil, err
}

// makeFolder makes path and its missing parents, durably.
func (d *directory) makeFolder(path string) error {
	parent := filepath.Dir(path)
	err := d.files.Mkdir(path)
	if errors.Is(err, fs.ErrNotExist) && parent != path {
		if err = d.makeFolder(parent); err == nil {
			err = d.files.Mkdir(path)
		}
	}
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	// A parent that this user may not read is not one that Stele made.
	if err := d.files.SyncDir(parent); !errors.Is(err, fs.ErrPermission) {
		return err
	}
	return nil
}

// checkVacant refuses a directory that is in other use. What file systems and
// tools leave in empty directories does not count.
func (d *directory) checkVacant() error {
	entries, err := d.files.List(d.root)
	if err != nil {
		return err
	}
	if _, err := d.files.Size(d.Locate(formatFile)); err == nil {
		return nil
	}
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name, ".") && entry.Name != "lost+found" {
			return fmt.Errorf("not a Stele database, and not empty: it holds %q and no %s; give a new or empty directory", entry.Name, formatFile)
		}
	}
	return nil
}

func (d *directory) create(ctx context.Context) error {
	format, err := d.files.Open(d.Locate(formatFile), vfs.Create)
	if err != nil {
		return err
	}
	defer closeQuietly(format)
	if err := lockFile(ctx, format); err != nil {
		return err
	}
	if created, err := d.isCreated(); created || err != nil {
		return err
	}
	if err := d.syncDir(d.root); err != nil {
		return err
	}
	if err := d.createLog(); err != nil {
		return err
	}
	if _, err := format.WriteAt(databaseFormat.Seal(nil), 0); err != nil {
		return err
	}
	return d.sync(format)
}

// createLog keeps a log that is there: the format file may be all that was lost.
func (d *directory) createLog() error {
	if err := d.makeFolder(d.logPath("")); err != nil {
		return err
	}
	mark, err := d.files.Open(d.logPath(markFile), vfs.Create)
	if err != nil {
		return err
	}
	closeQuietly(mark)
	segments, err := d.listLog(segmentSuffix)
	if err != nil {
		return err
	}
	if len(segments) == 0 {
		return d.createSegment(1, minSegmentSize)
	}
	return d.syncDir(d.logPath(""))
}
