package tablet

import (
	"sync"
	"sync/atomic"

	"github.com/steledb/stele/internal/mem"
)

// A cache keeps Readers and Blocks in the memory that no statement holds. A hit
// takes no lock: it follows a pointer and marks the entry as used. To make room,
// a hand sweeps a ring of all entries, and drops those not used since it last came by.
type cache struct {
	memory  *mem.Pool
	readers sync.Map // ID to *Reader
	size    atomic.Int64

	mu sync.Mutex
	// hand is the entry to look at next, or nil if there is none.
	hand *cacheEntry
}

// A cacheEntry is the part of a Reader or Block that the cache owns.
type cacheEntry struct {
	used atomic.Bool
	size int64

	// The rest is guarded by cache.mu, and is nil outside the ring.
	previous, next *cacheEntry
	reader         *Reader
	// slot is where a Block's column points at it. A Reader's entry has none.
	slot *atomic.Pointer[Block]
}

// touch writes only when it must, so that cores can share the entry's cache line.
func (e *cacheEntry) touch() {
	if !e.used.Load() {
		e.used.Store(true)
	}
}

func (c *cache) reader(id ID) *Reader {
	found, _ := c.readers.Load(id)
	r, ok := found.(*Reader)
	if ok {
		r.touch()
	}
	return r
}

// addReader returns r, or the Reader of its tablet that got there first.
func (c *cache) addReader(r *Reader) *Reader {
	c.mu.Lock()
	defer c.mu.Unlock()
	if first := c.reader(r.file.id); first != nil {
		return first
	}
	if c.makeRoom(r.size) {
		c.readers.Store(r.file.id, r)
		c.link(&r.cacheEntry, r)
	}
	return r
}

// addBlock returns b, or the Block that got to its slot first. A Reader that
// the cache has dropped still works, but its Blocks are not kept.
func (c *cache) addBlock(r *Reader, slot *atomic.Pointer[Block], b *Block) *Block {
	c.mu.Lock()
	defer c.mu.Unlock()
	if first := slot.Load(); first != nil {
		return first
	}
	r.touch()
	if r.next != nil && c.makeRoom(b.size) && r.next != nil {
		b.slot = slot
		c.link(&b.cacheEntry, r)
		r.cachedBlocks++
		slot.Store(b)
	}
	return b
}

// link puts e just behind the hand.
func (c *cache) link(e *cacheEntry, r *Reader) {
	if c.hand == nil {
		c.hand, e.previous = e, e
	}
	e.reader, e.previous, e.next = r, c.hand.previous, c.hand
	e.previous.next, e.next.previous = e, e
	c.size.Add(e.size)
}

func (c *cache) drop(e *cacheEntry) {
	if e.slot != nil {
		e.slot.Store(nil)
		e.reader.cachedBlocks--
	} else {
		c.readers.Delete(e.reader.file.id)
	}
	e.previous.next, e.next.previous = e.next, e.previous
	if e.next == e {
		c.hand = nil
	} else if c.hand == e {
		c.hand = e.next
	}
	e.previous, e.next, e.reader, e.slot = nil, nil, nil, nil
	c.size.Add(-e.size)
}

// maxSpared bounds one sweep, which hits could otherwise keep going for ever.
const maxSpared = 1 << 16

// makeRoom drops entries until size more bytes fit, or returns false if they never can.
func (c *cache) makeRoom(size int64) bool {
	limit := c.memory.CacheRoom() - size
	if limit < 0 {
		return false
	}
	for spared := 0; c.size.Load() > limit; {
		// A Reader stays as long as any of its Blocks, which are reached through it.
		e := c.hand
		if e.slot == nil && e.reader.cachedBlocks > 0 || e.used.Swap(false) && spared < maxSpared {
			c.hand = e.next
			spared++
		} else {
			c.drop(e)
		}
	}
	return true
}

// shrink gives way to statements that have taken memory.
func (c *cache) shrink() {
	if c.size.Load() > c.memory.CacheRoom() {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.makeRoom(0)
	}
}

// forget drops a tablet's Reader and Blocks.
func (c *cache) forget(id ID) {
	c.mu.Lock()
	defer c.mu.Unlock()
	r := c.reader(id)
	if r == nil {
		return
	}
	for i := range r.columns {
		for b := range r.columns[i].blocks {
			if block := r.columns[i].blocks[b].cached.Load(); block != nil {
				c.drop(&block.cacheEntry)
			}
		}
	}
	c.drop(&r.cacheEntry)
}

func (c *cache) dropAll() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.hand != nil {
		c.drop(c.hand)
	}
}
