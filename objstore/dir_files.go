package objstore

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vfs"
	"github.com/steledb/stele/internal/wire"
)

// The files of the log's folder. Those with a suffix are named by a number.
const (
	logFolder        = "log"
	markFile         = "mark"
	newSegmentFile   = "segment.new"
	segmentSuffix    = ".log"        // by its first record
	checkpointSuffix = ".checkpoint" // by the last record that it stands for
	liveSuffix       = ".live"       // by process
	draftSuffix      = ".draft"      // by process: a checkpoint being written
)

func numbered(n uint64, suffix string) string { return fmt.Sprintf("%016x%s", n, suffix) }

func (d *directory) logPath(name string) string { return filepath.Join(d.root, logFolder, name) }

// listLog returns, rising, the numbers of the log's files with suffix.
func (d *directory) listLog(suffix string) ([]uint64, error) {
	entries, err := d.files.List(d.logPath(""))
	var numbers []uint64
	for _, entry := range entries {
		n, err := strconv.ParseUint(strings.TrimSuffix(entry.Name, suffix), 16, 64)
		if err == nil && numbered(n, suffix) == entry.Name {
			numbers = append(numbers, n)
		}
	}
	return numbers, err
}

// publish gives the log a file that no one ever sees half written.
func (d *directory) publish(draft, name string, write func(vfs.File) error) error {
	file, err := d.files.Open(d.logPath(draft), vfs.Replace)
	if err != nil {
		return err
	}
	if err = write(file); err == nil {
		err = d.sync(file)
	}
	closeQuietly(file)
	if err == nil {
		err = d.files.Rename(d.logPath(draft), d.logPath(name))
	}
	if err != nil {
		_ = d.files.Remove(d.logPath(draft)) // It may be what filled the disk.
		return err
	}
	return d.syncDir(d.logPath(""))
}

// sealNumbers returns a file of fixed size that holds numbers.
func sealNumbers(format wire.Format, numbers ...uint64) []byte {
	body := make([]byte, 0, 32)
	for _, n := range numbers {
		body = binary.LittleEndian.AppendUint64(body, n)
	}
	return format.Seal(body)
}

// readNumbers fills numbers from what sealNumbers made at the start of file.
func readNumbers(file vfs.File, path string, format wire.Format, numbers []uint64) error {
	data := make([]byte, wire.SealOverhead+8*len(numbers))
	return readSealed(func() ([]byte, error) { return readSome(file, data, 0) }, func(data []byte) error {
		body, err := format.Unseal(path, data)
		if err == nil && len(body) != 8*len(numbers) {
			err = fault.Corruptf(path, 0, "the %s is too short", format.Name)
		}
		for i := 0; err == nil && i < len(numbers); i++ {
			numbers[i] = binary.LittleEndian.Uint64(body[8*i:])
		}
		return err
	})
}

// readSealed reads a small file that another process may be overwriting. A
// read can see half of a write, so damage counts only if it stays the same.
func readSealed(read func() ([]byte, error), decode func([]byte) error) error {
	const sameReads = 5
	var previous []byte
	for same := 0; ; same++ {
		data, err := read()
		if err != nil {
			return err
		}
		if err = decode(data); !errors.Is(err, fault.ErrCorrupt) {
			return err
		}
		if !bytes.Equal(data, previous) {
			same, previous = 0, bytes.Clone(data)
		}
		if same == sameReads || len(data) == 0 {
			return err
		}
		time.Sleep(10 * time.Microsecond << (2 * same))
	}
}

// lockFile waits for file's lock by polling: a blocked system call could not be cancelled.
func lockFile(ctx context.Context, file vfs.File) error {
	// The holder is mostly in one sync, and the log is idle from its end until a waiter wakes.
	const nap, naps = 20 * time.Microsecond, 48
	for start, tries := time.Now(), 0; ; tries++ {
		if locked, err := file.TryLock(vfs.Exclusive); locked || err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if tries < naps {
			vfs.Nap(nap)
		} else {
			time.Sleep(min(nap+time.Since(start)/8, 5*time.Millisecond))
		}
	}
}

func isZero(data []byte) bool { return bytes.Count(data, []byte{0}) == len(data) }
