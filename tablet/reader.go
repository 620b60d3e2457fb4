package tablet

import (
	"bytes"
	"context"
	"fmt"
	"sync/atomic"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/wire"
)

// A Reader reads one tablet. It is safe for concurrent use.
type Reader struct {
	file    file
	rows    int
	metas   []ColumnMeta
	columns []Column
	// keys is nil if the table has no primary index.
	keys []keyRange

	cacheEntry
	cachedBlocks int // guarded by cache.mu
}

// A keyRange bounds the keys of a block.
type keyRange struct{ first, last []byte }

// Blocks returns the number of blocks in each column.
func (r *Reader) Blocks() int { return blocksOf(r.rows) }

// BlockRows returns the number of rows in block b.
func (r *Reader) BlockRows(b int) int { return min(BlockRows, r.rows-b*BlockRows) }

// BlockRange returns the blocks from from up to to that may hold keys in [lo, hi]. A nil bound is open.
func (r *Reader) BlockRange(lo, hi []byte) (from, to int) {
	to = r.Blocks()
	if r.keys == nil {
		return 0, to
	}
	from = search(0, to, func(b int) bool { return bytes.Compare(r.keys[b].last, lo) >= 0 })
	if hi != nil {
		to = search(from, to, func(b int) bool { return bytes.Compare(r.keys[b].first, hi) > 0 })
	}
	return from, to
}

// Column returns the column with the given id, or nil if the tablet predates it.
func (r *Reader) Column(id expr.ColumnID) *Column {
	if i := findColumn(r.metas, id); i >= 0 {
		return &r.columns[i]
	}
	return nil
}

// A Column is one column of a tablet.
type Column struct {
	reader  *Reader
	meta    *ColumnMeta
	blocks  []blockEntry
	symbols []*symbolTable
}

// A blockEntry is what the footer says of a block.
type blockEntry struct {
	cached         atomic.Pointer[Block]
	fetched        atomic.Pointer[span] // the request that brings it, while a Fetch lasts
	stats          Stats
	offset, length int64
	checksum       uint32
}

// Stats describes block b. The caller must not change the result.
func (c *Column) Stats(b int) *Stats { return &c.blocks[b].stats }

// Block returns block b, from the cache if it is there.
func (c *Column) Block(ctx context.Context, b int) (*Block, error) {
	slot := &c.blocks[b].cached
	if block := slot.Load(); block != nil {
		block.touch()
		return block, nil
	}
	block, err := c.load(ctx, b, nil)
	if err != nil {
		return nil, err
	}
	c.shareDictionary(block, b)
	return c.reader.file.store.cache.addBlock(c.reader, slot, block), nil
}

// BlockOnce is Block for a reader, such as a merge, that will not come back: it adds
// nothing to the cache. The Block, and what is decoded from it, is valid until
// buffer is used again. With a nil buffer it stays valid.
func (c *Column) BlockOnce(ctx context.Context, b int, buffer *Buffer) (*Block, error) {
	if block := c.blocks[b].cached.Load(); block != nil {
		return block, nil
	}
	buffer.reset()
	return c.load(ctx, b, buffer)
}

func (c *Column) load(ctx context.Context, b int, buffer *Buffer) (*Block, error) {
	entry, f := &c.blocks[b], &c.reader.file
	l, _ := f.store.loaders.Get().(*loader)
	defer l.release(f.store.loaders)
	l.buffer = buffer
	l.stored = vec.Resize(l.stored, int(entry.length)+simd.Padding)[:entry.length]
	if entry.length > 0 {
		if err := f.readBlock(ctx, l.stored, entry); err != nil {
			return nil, err
		}
		if wire.Checksum(l.stored) != entry.checksum {
			return nil, c.corruptf(b, "it fails its checksum")
		}
	}
	block, err := l.load(l.stored, c.reader.BlockRows(b), &entry.stats, c.symbols)
	if err != nil {
		return nil, c.corruptf(b, "%w", err)
	}
	return block, nil
}

func (c *Column) corruptf(b int, format string, args ...any) error {
	return c.reader.file.corruptf(c.blocks[b].offset, "column %d, block %d: %w", c.meta.ID, b, fmt.Errorf(format, args...))
}

// shareReach is how far apart the blocks of parallel scans are loaded.
const shareReach = 16

// shareDictionary gives a new block the dictionary of one before it, if that is
// the same. What a query has worked out for a dictionary then serves both.
func (c *Column) shareDictionary(block *Block, b int) {
	if block.dictionary == nil {
		return
	}
	for near := b - 1; near >= max(0, b-shareReach); near-- {
		if other := c.blocks[near].cached.Load(); other != nil && other.dictionary != nil && sameEntries(other.Dictionary(), block.Dictionary()) {
			block.dictionary.entries = other.Dictionary()
			return
		}
	}
}
