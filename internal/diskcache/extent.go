package diskcache

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/steledb/stele/internal/wire"
)

// An extent's file is the header and then pages, each followed by its checksum.
const (
	header = "STELECCH\x01\x00\x00\x00"
	// pageSize is the most that a read of one byte has to check.
	pageSize   = 16 << 10
	storedPage = pageSize + 4

	// touchEvery bounds how often a read marks an extent as used.
	touchEvery = time.Minute
)

var buffers = sync.Pool{New: func() any { return new([]byte) }}

// An extent is the bytes of an object from from up to to.
type extent struct {
	from, to int64
	path     string
	// salt ties the checksums to the database, the object and the place in it.
	salt uint32
}

func (c *Cache) extent(name string, from, to int64) extent {
	file := fmt.Sprintf("%016x-%016x", from, to)
	return extent{from, to, filepath.Join(c.folder(name), file), wire.Checksum([]byte(header + c.database + name + file))}
}

func parseExtentName(file string) (from, to int64, ok bool) {
	first, second, _ := strings.Cut(file, "-")
	from, fromErr := strconv.ParseInt(first, 16, 64)
	to, toErr := strconv.ParseInt(second, 16, 64)
	return from, to, fromErr == nil && toErr == nil && len(first) == 16 && len(second) == 16 && from < to
}

// extents returns those of an object in order of their start.
func (c *Cache) extents(name string) []extent {
	var extents []extent
	for _, file := range namesIn(c.folder(name)) {
		if from, to, ok := parseExtentName(file); ok {
			extents = append(extents, c.extent(name, from, to))
		}
	}
	return extents
}

func (e extent) fileSize() int64 {
	size := e.to - e.from
	return int64(len(header)) + size + (size+pageSize-1)/pageSize*4
}

func (e extent) checksum(page []byte, number int64) uint32 {
	return wire.Checksum(page) ^ e.salt ^ uint32(number)
}

// write fills and closes the extent's new file.
func (e extent) write(file *os.File, data []byte) {
	buffer, _ := buffers.Get().(*[]byte)
	defer buffers.Put(buffer)
	stored := append(slices.Grow((*buffer)[:0], int(e.fileSize())), header...)
	for number := int64(0); len(data) > 0; number++ {
		page := data[:min(len(data), pageSize)]
		stored, data = binary.LittleEndian.AppendUint32(append(stored, page...), e.checksum(page, number)), data[len(page):]
	}
	*buffer = stored
	_, err := file.Write(stored)
	if errors.Join(err, file.Close()) != nil {
		_ = os.Remove(e.path)
	}
}

// read reports whether it could fill p, which lies within the extent. If not, it removes the extent.
func (e extent) read(p []byte, off int64) bool {
	file, err := os.Open(e.path)
	if err != nil {
		return false
	}
	info, err := file.Stat()
	intact := err == nil && info.Size() == e.fileSize() && e.readPages(file, p, off-e.from)
	_ = file.Close() // It was only read.
	if now := time.Now(); !intact {
		_ = os.Remove(e.path)
	} else if now.Sub(info.ModTime()) > touchEvery {
		_ = os.Chtimes(e.path, now, now) // At worst it is dropped early.
	}
	return intact
}

func (e extent) readPages(file *os.File, p []byte, at int64) bool {
	number, skip := at/pageSize, at%pageSize
	start := int64(len(header)) + number*storedPage
	size := min((skip+int64(len(p))+pageSize-1)/pageSize*storedPage, e.fileSize()-start)
	buffer, _ := buffers.Get().(*[]byte)
	defer buffers.Put(buffer)
	*buffer = slices.Grow((*buffer)[:0], int(size))[:size]
	if _, err := file.ReadAt(*buffer, start); err != nil {
		return false
	}
	for stored := range slices.Chunk(*buffer, storedPage) {
		page := stored[:len(stored)-4]
		if e.checksum(page, number) != binary.LittleEndian.Uint32(stored[len(page):]) {
			return false
		}
		p, number, skip = p[copy(p, page[skip:]):], number+1, 0
	}
	return true
}
