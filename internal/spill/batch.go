package spill

import (
	"encoding/binary"
	"fmt"
	"math/bits"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/wire"
)

// An Extent is where one batch lies in a File.
type Extent struct {
	offset   int64
	size     int
	checksum uint32
}

// A Codec is one worker's buffers for moving batches to and from a File.
//
// A batch is its counts of rows and columns, and for each column its type,
// NULLs, words and high words. Words are bit-packed; those of text are its
// lengths, and its bytes follow.
type Codec struct {
	buffer  []byte
	lengths []int64
	flat    vec.Vector
}

// Write adds a batch, whose vectors have any form, to f.
func (c *Codec) Write(f *File, batch *vec.Batch) (Extent, error) { return c.store(f, c.encode(batch)) }

func (c *Codec) encode(batch *vec.Batch) *wire.Writer {
	w := &wire.Writer{Buf: c.buffer[:0]}
	w.Uint(uint64(batch.Rows))
	w.Uint(uint64(len(batch.Cols)))
	for _, v := range batch.Cols {
		c.writeVector(w, v.Flat(&c.flat))
	}
	return w
}

func (c *Codec) store(f *File, w *wire.Writer) (Extent, error) {
	c.buffer = w.Buf
	offset, err := f.Append(w.Buf)
	return Extent{offset, len(w.Buf), wire.Checksum(w.Buf)}, err
}

func (c *Codec) writeVector(w *wire.Writer, v *vec.Vector) {
	v.Type.Encode(w)
	w.Bool(v.Nulls != nil)
	for _, word := range v.Nulls {
		w.Buf = binary.LittleEndian.AppendUint64(w.Buf, word)
	}
	if !v.Type.IsBytes() {
		writeWords(w, v.Words)
		if w.Bool(v.Hi != nil); v.Hi != nil {
			writeWords(w, v.Hi)
		}
		return
	}
	c.lengths = vec.Resize(c.lengths, len(v.Words))
	for i, view := range v.Words {
		c.lengths[i] = int64(vec.ViewLen(view))
	}
	writeWords(w, c.lengths)
	for i := range v.Words {
		w.Raw(v.Bytes(i))
	}
}

func writeWords(w *wire.Writer, words []int64) {
	lo, hi := simd.MinMax(words)
	width := uint(bits.Len64(uint64(hi - lo)))
	if width > 56 {
		width = 64
	}
	w.Int(lo)
	w.Byte(byte(width))
	w.Buf = simd.Pack(w.Buf, words, width, lo)
}

// Read makes out the batch at e, in flat vectors that are valid until c is used again.
func (c *Codec) Read(f *File, e Extent, out *vec.Batch) error {
	_, err := c.load(f, e, out)
	return err
}

// load is Read, and returns what follows the batch.
func (c *Codec) load(f *File, e Extent, out *vec.Batch) (*wire.Reader, error) {
	c.buffer = vec.Resize(c.buffer, e.size+simd.Padding)[:e.size]
	if err := f.ReadAt(c.buffer, e.offset); err != nil {
		return nil, err
	}
	if wire.Checksum(c.buffer) != e.checksum {
		return nil, fmt.Errorf("%w: a temporary file has changed at offset %d", fault.ErrCorrupt, e.offset)
	}
	r := wire.NewReader(c.buffer)
	out.Rows = int(r.Uint())
	out.Shape(int(r.Uint()))
	for _, v := range out.Cols {
		c.readVector(r, v, out.Rows)
	}
	return r, r.Err()
}

func (c *Codec) readVector(r *wire.Reader, v *vec.Vector, rows int) {
	v.Reset(vec.DecodeType(r), rows)
	if r.Bool() {
		for i := range v.MakeNullable() {
			v.Nulls[i] = binary.LittleEndian.Uint64(r.Raw(8))
		}
	}
	c.readWords(r, v.Words)
	if v.Type.IsBytes() {
		size := 0
		for i, length := range v.Words {
			v.Words[i], size = vec.View(size, int(length)), size+int(length)
		}
		v.Data = r.Raw(size)
	} else if r.Bool() {
		v.MakeWide()
		c.readWords(r, v.Hi)
	}
}

func (c *Codec) readWords(r *wire.Reader, words []int64) {
	base, width := r.Int(), uint(r.Byte())
	simd.Unpack(words, c.buffer[len(c.buffer)-r.Len():cap(c.buffer)], width, base)
	r.Raw(simd.PackedSize(len(words), width))
}
