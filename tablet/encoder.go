package tablet

import (
	"slices"
	"unsafe"

	"github.com/klauspost/compress/zstd"

	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/wire"
)

// An encoder appends blocks to its buffer. Its memory is reused from block to
// block and, through a pool, from tablet to tablet.
type encoder struct {
	wire.Writer
	effort Effort

	// What is learnt about the column in hand.
	symbols     symbolState
	compression backoff
	sketch      sketch

	gathered, flattened vec.Vector
	// block is the rows in hand, and entries their dictionary if they have one.
	block, entries vec.Vector
	finder         distinctFinder
	series         [maxDepth + 1]series
	words          arena
	mask           vec.Bitmap
	rows           []int32
	scratch        []byte
	zstd           *zstd.Encoder
}

func (e *encoder) beginColumn() { e.symbols, e.compression = symbolState{}, backoff{} }

// endColumn lets go of the caller's vector.
func (e *encoder) endColumn() {
	for _, v := range [...]*vec.Vector{&e.gathered, &e.flattened, &e.block, &e.entries} {
		v.Reset(vec.BigIntType, 0)
	}
}

// writeBlock appends the rows from from up to to of values, taken in order if
// that is not nil. It appends nothing if the Stats that it returns tell every row.
func (e *encoder) writeBlock(values *vec.Vector, order []int32, from, to int) Stats {
	e.words.reset()
	block := e.takeBlock(values, order, from, to)
	if block.Nulls.Count() == to-from {
		return measure(block, nil)
	}
	start := len(e.Buf)
	e.Byte(uncompressed)
	if block.Nulls != nil {
		e.writeSeries(bitmapWords(block.Nulls), 0)
	}
	e.entries.Words = nil
	e.writeValues(block)
	stats := measure(block, e.dictionary())
	if stats.Nulls == 0 && stats.Exact && stats.Min == stats.Max && (block.Type.IsBytes() || isUniform(block)) {
		e.Buf = e.Buf[:start]
	} else if e.effort == Compact {
		e.compress(start)
	}
	return stats
}

// dictionary returns the entries of the last block that had any value, or nil if it has none.
func (e *encoder) dictionary() *vec.Vector {
	if e.entries.Words == nil {
		return nil
	}
	return &e.entries
}

// isUniform reports whether all rows have the same bits, which equal floats and intervals need not.
func isUniform(v *vec.Vector) bool {
	lo, hi := simd.MinMax(v.Words)
	hiLo, hiHi := simd.MinMax(v.Hi)
	return lo == hi && hiLo >= hiHi
}

// takeBlock returns rows as the encodings want them: flat, one word each if
// that is enough, and with Nulls nil unless a row is NULL.
func (e *encoder) takeBlock(values *vec.Vector, order []int32, from, to int) *vec.Vector {
	if order == nil {
		e.gathered.Slice(values, from, to)
	} else {
		e.gathered.Gather(values, order[from:to])
	}
	block := &e.block
	block.Alias(e.gathered.Flat(&e.flattened))
	if !block.Nulls.Any() {
		block.Nulls = nil
	}
	block.Words, block.Hi = e.fillNulls(block.Words, block.Nulls), e.fillNulls(block.Hi, block.Nulls)
	if block.Type.Kind == vec.Numeric && isNarrow(block) {
		block.Hi = nil
	}
	return block
}

func isNarrow(v *vec.Vector) bool {
	for i, hi := range v.Hi {
		if hi != v.Words[i]>>63 {
			return false
		}
	}
	return true
}

// fillNulls returns words with a neighbour's under each NULL, so that NULLs
// widen no bounds and break no runs.
func (e *encoder) fillNulls(words []int64, nulls vec.Bitmap) []int64 {
	if words == nil || nulls == nil {
		return words
	}
	filled := e.words.take(len(words))
	copy(filled, words)
	first := 0
	for first < len(words)-1 && nulls.Get(first) {
		first++
	}
	for row := range nulls.Ones() {
		filled[row] = filled[max(row-1, first)]
	}
	return filled
}

// bitmapWords returns the memory of b as a series can store it.
func bitmapWords(b vec.Bitmap) []int64 {
	return unsafe.Slice((*int64)(unsafe.Pointer(unsafe.SliceData(b))), len(b))
}

// An arena hands out scratch words until it is reset.
type arena struct{ words []int64 }

func (a *arena) reset() { a.words = a.words[:0] }

// take returns n undefined words.
func (a *arena) take(n int) []int64 {
	at := len(a.words)
	if at+n > cap(a.words) {
		at, a.words = 0, make([]int64, 0, 2*(cap(a.words)+n))
	}
	a.words = a.words[:at+n]
	return slices.Clip(a.words[at:])
}

// A backoff spaces out the trials of a costly method while it does not pay.
type backoff struct{ wait, pause int }

const longestPause = 31

func (b *backoff) due() bool {
	b.wait--
	return b.wait < 0
}

// record notes how a trial went, and returns paid.
func (b *backoff) record(paid bool) bool {
	if b.pause = min(2*b.pause+1, longestPause); paid {
		b.pause = 0
	}
	b.wait = b.pause
	return paid
}
