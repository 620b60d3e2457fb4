package spill

import (
	"sync"

	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/wire"
)

// A Pile is any number of batches in a File, in fixed memory: each batch is
// followed by the extent of the one before. The zero Pile is empty.
type Pile struct {
	mu  sync.Mutex
	top Extent
}

// Push adds a batch to p. Several Codecs may push at once.
func (c *Codec) Push(f *File, p *Pile, batch *vec.Batch) error {
	w := c.encode(batch)
	p.mu.Lock()
	defer p.mu.Unlock()
	w.Int(p.top.offset)
	w.Uint(uint64(p.top.size))
	w.Uint32(p.top.checksum)
	extent, err := c.store(f, w)
	if err == nil {
		p.top = extent
	}
	return err
}

// Each reads p's batches into out, the last one first, and calls visit on each.
// It follows the last Push.
func (c *Codec) Each(f *File, p *Pile, out *vec.Batch, visit func(*vec.Batch) error) error {
	var r *wire.Reader
	for e := p.top; e.size > 0; e = (Extent{r.Int(), int(r.Uint()), r.Uint32()}) {
		var err error
		if r, err = c.load(f, e, out); err != nil {
			return err
		}
		if err := visit(out); err != nil {
			return err
		}
	}
	return nil
}
