package diskcache

import (
	"context"
	"encoding/binary"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/steledb/stele/internal/vfs"
	"github.com/steledb/stele/internal/wire"
)

const (
	sizeFile = "size"
	// diskBlock is what a file is rounded up to, and what a folder counts.
	diskBlock = 4 << 10
	// lockPatience is the longest that an addition waits for another, which may be making room.
	lockPatience = 50 * time.Millisecond
)

var sizeFormat = wire.Format{Name: "cache size", Magic: "STELECSZ", Version: 1}

// cost is what an extent counts: its blocks, and one for the folder that it may be alone in.
func cost(fileSize int64) int64 { return (fileSize+diskBlock-1)/diskBlock*diskBlock + diskBlock }

// reserve creates a file of the given size, or returns nil. The size is counted
// before the file exists, so a crash can only leave the count too high.
func (c *Cache) reserve(ctx context.Context, path string, size int64) *os.File {
	if cost(size) > c.limit/2 {
		return nil
	}
	counter, unlock := c.lock(ctx)
	if counter == nil {
		return nil
	}
	defer unlock()
	used, known := readSize(counter)
	if !known || used+cost(size) > c.limit {
		// A fifth is freed at once, since counting reads every folder.
		if used, known = c.shrink(ctx, min(c.limit-c.limit/5, c.limit-cost(size))); !known {
			return nil
		}
	}
	if _, err := counter.WriteAt(sizeFormat.Seal(binary.LittleEndian.AppendUint64(nil, uint64(used+cost(size)))), 0); err != nil {
		return nil
	}
	if os.MkdirAll(filepath.Dir(path), folderPermissions) != nil {
		return nil
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, filePermissions)
	if err != nil {
		return nil
	}
	_ = file.Truncate(size) // So that a recount sees it whole. If this fails, so does the write.
	return file
}

// lock returns the size file, locked against every goroutine and process, or nil.
func (c *Cache) lock(ctx context.Context) (counter vfs.File, unlock func()) {
	ctx, cancel := context.WithTimeout(ctx, lockPatience)
	defer cancel()
	select {
	case c.adding <- struct{}{}:
	case <-ctx.Done():
		return nil, nil
	}
	_ = os.MkdirAll(c.root, folderPermissions) // Anyone may empty a cache folder. A failure shows next.
	counter, err := vfs.From(context.Background()).Open(filepath.Join(c.root, sizeFile), vfs.Create)
	if err != nil {
		<-c.adding
		return nil, nil
	}
	unlock = func() {
		_ = counter.Close() // A count that was lost is made again.
		<-c.adding
	}
	for {
		locked, err := counter.TryLock(vfs.Exclusive)
		if locked {
			return counter, unlock
		}
		if err != nil || ctx.Err() != nil {
			unlock()
			return nil, nil
		}
		vfs.Nap(100 * time.Microsecond)
	}
}

func readSize(counter vfs.File) (used int64, known bool) {
	data := make([]byte, wire.SealOverhead+8)
	if n, _ := counter.ReadAt(data, 0); n < len(data) {
		return 0, false
	}
	body, err := sizeFormat.Unseal(sizeFile, data)
	if err != nil {
		return 0, false
	}
	return int64(binary.LittleEndian.Uint64(body)), true
}

// shrink removes the extents that were used longest ago, of any database, until
// they count at most target. It returns what they count, and whether it got there.
func (c *Cache) shrink(ctx context.Context, target int64) (used int64, ok bool) {
	type found struct {
		path string
		cost int64
		used time.Time
	}
	var extents []found
	err := filepath.WalkDir(c.root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return ctx.Err() // Another process has just removed it.
		}
		if _, _, ours := parseExtentName(entry.Name()); ours && !entry.IsDir() {
			if info, err := entry.Info(); err == nil {
				extents, used = append(extents, found{path, cost(info.Size()), info.ModTime()}), used+cost(info.Size())
			}
		}
		return ctx.Err()
	})
	slices.SortFunc(extents, func(a, b found) int { return a.used.Compare(b.used) })
	for ; err == nil && used > target && len(extents) > 0; extents, err = extents[1:], ctx.Err() {
		if oldest := extents[0]; os.Remove(oldest.path) == nil {
			used -= oldest.cost
			if object := filepath.Dir(oldest.path); os.Remove(object) == nil { // Only an empty folder goes.
				_ = os.Remove(filepath.Dir(object))
			}
		}
	}
	return used, err == nil && used <= target
}
