package formats

import (
	"container/list"
	"context"
	"io"
	"sync"
	"sync/atomic"

	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/mem"
)

const (
	// headBytes is a file's first block, which holds all that detection reads.
	headBytes  = 128 << 10
	blockBytes = 1 << 20
	// maxAhead keeps input.MaxRequests blocks on their way.
	maxAhead = input.MaxRequests * blockBytes
)

// A blockCache hides a bucket's latency from readers that go through files
// from front to back, by fetching the blocks that they will come to next.
type blockCache struct {
	files []input.File
	// scanning is set once whole files are read. Until then only their heads are.
	scanning atomic.Bool

	mu       sync.Mutex
	blocks   map[blockID]*list.Element
	recent   list.List // of *block, the last wanted first
	size     int64
	unwanted []bool // by file, if any is not to be fetched ahead
	maxAhead int64
	// ahead grows with each block that is read, so that a LIMIT fetches little.
	ahead   int64
	budget  *input.Budget
	counted int64 // the most that size has been
}

type blockID struct {
	file   int
	offset int64
}

type block struct {
	blockID
	size  int64
	fetch *input.Fetch
}

// serve gives files their Open.
func (c *blockCache) serve(files []input.File, memory *mem.Account) {
	c.files, c.blocks, c.budget = files, map[blockID]*list.Element{}, input.NewBudget(memory)
	c.maxAhead = min(maxAhead, max(c.budget.Limit()/32, blockBytes))
	c.ahead = min(4*blockBytes, c.maxAhead)
	for i := range files {
		files[i].Open = func(context.Context) (input.Handle, error) { return &blockHandle{cache: c, file: i}, nil }
	}
}

// passOver stops the fetching ahead of the files whose names are not wanted.
func (f *Files) passOver(wanted func(name string) bool) {
	if f.remote == nil {
		return
	}
	c := &f.remote.blocks
	c.mu.Lock()
	defer c.mu.Unlock()
	c.unwanted = make([]bool, len(c.files))
	for i, file := range c.files {
		c.unwanted[i] = !wanted(file.Name)
	}
}

func (c *blockCache) sizeOf(id blockID) int64 {
	if id.offset == 0 {
		return min(c.files[id.file].Size, headBytes)
	}
	return min(c.files[id.file].Size-id.offset, blockBytes)
}

// get returns the block that holds a file's byte at offset, and starts on those after it.
func (c *blockCache) get(file int, offset int64) (*block, error) {
	id := blockID{file, 0}
	if offset >= headBytes {
		id.offset = offset - (offset-headBytes)%blockBytes
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	wanted := c.want(id)
	scanning := c.scanning.Load()
	for n, room := 1, c.ahead; n < input.MaxRequests; n++ {
		if id.offset += c.sizeOf(id); !scanning || id.offset >= c.files[id.file].Size {
			id = blockID{id.file + 1, 0}
		}
		for c.unwanted != nil && id.offset == 0 && id.file < len(c.files) && c.unwanted[id.file] {
			id.file++
		}
		if id.file == len(c.files) || c.sizeOf(id) > room {
			break
		}
		room -= c.want(id).size
	}
	if scanning {
		c.ahead = min(c.ahead+2*wanted.size, c.maxAhead)
	}
	// The blocks just wanted are the most recent, and fit.
	for c.size > c.maxAhead+2*blockBytes || c.recent.Len() > maxAhead/(8<<10) {
		oldest := c.recent.Remove(c.recent.Back()).(*block)
		delete(c.blocks, oldest.blockID)
		c.size -= oldest.size
	}
	return wanted, c.budget.Raise(&c.counted, c.size)
}

func (c *blockCache) want(id blockID) *block {
	if element, ok := c.blocks[id]; ok {
		c.recent.MoveToFront(element)
		return element.Value.(*block)
	}
	b := &block{blockID: id, size: c.sizeOf(id)}
	b.fetch = c.files[id.file].Fetch(make([]byte, b.size), id.offset)
	c.blocks[id] = c.recent.PushFront(b)
	c.size += b.size
	return b
}

type blockHandle struct {
	cache *blockCache
	file  int
	last  atomic.Pointer[block]
}

func (h *blockHandle) ReadAt(p []byte, offset int64) (n int, err error) {
	for n < len(p) {
		at := offset + int64(n)
		if at >= h.cache.files[h.file].Size {
			return n, io.EOF
		}
		b := h.last.Load()
		if b == nil || at < b.offset || at >= b.offset+b.size {
			if b, err = h.cache.get(h.file, at); err != nil {
				return n, err
			}
			h.last.Store(b)
		}
		data, err := b.fetch.Wait()
		if err != nil {
			return n, err
		}
		n += copy(p[n:], data[at-b.offset:])
	}
	return n, nil
}

func (*blockHandle) Close() error { return nil }
