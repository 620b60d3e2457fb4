package tablet

import (
	"context"
	"io"

	"github.com/steledb/stele/internal/wire"
)

// copyBytes is about how much Copy holds at once.
const copyBytes = 8 << 20

// Copy writes a tablet's file to w. It returns ErrCorrupt rather than pass on a byte that fails its checksum.
func (s *Store) Copy(ctx context.Context, w io.Writer, m *Meta) error {
	r, err := readFooter(ctx, s.file(m), m.Rows, m.Columns)
	if err != nil {
		return err
	}
	if _, err := w.Write(append([]byte(magic), version)); err != nil {
		return err
	}
	f, at := &r.file, int64(headerSize)
	var inHand []byte // from at on
	for i := range r.columns {
		c := &r.columns[i]
		for b := range c.blocks {
			e := &c.blocks[b]
			if e.length == 0 {
				continue
			}
			if int64(len(inHand)) < e.length {
				if inHand, err = f.read(ctx, at, min(at+max(copyBytes, e.length), f.size)); err != nil {
					return err
				}
			}
			if wire.Checksum(inHand[:e.length]) != e.checksum {
				return c.corruptf(b, "it fails its checksum")
			}
			if _, err := w.Write(inHand[:e.length]); err != nil {
				return err
			}
			inHand, at = inHand[e.length:], at+e.length
		}
	}
	if int64(len(inHand)) < f.size-at {
		if inHand, err = f.read(ctx, at, f.size); err != nil {
			return err
		}
	}
	if _, err := checkedFooter(ctx, f, inHand); err != nil {
		return err
	}
	_, err = w.Write(inHand)
	return err
}
