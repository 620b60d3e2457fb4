package tablet

import (
	"errors"
	"sync"

	"github.com/klauspost/compress/zstd"

	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/wire"
)

// A loader turns a stored block into a Block. It trusts nothing that it reads:
// a checksum finds accidents, but the kernels index memory by these bytes.
type loader struct {
	wire.Reader
	// source is all that the Reader reads, with simd.Padding bytes of spare capacity.
	source []byte

	typ          vec.Type
	stats        *Stats
	symbols      []*symbolTable
	inDictionary bool
	// buffer is where the Block goes, or nil for memory of its own.
	buffer *Buffer

	stored, plain []byte
	words         arena
	zstd          *zstd.Decoder
}

// maxPooledBytes keeps one huge block from pinning its buffers.
const maxPooledBytes = 8 << 20

func (l *loader) release(loaders *sync.Pool) {
	l.stats, l.symbols, l.buffer = nil, nil, nil
	if cap(l.stored)+cap(l.plain) <= maxPooledBytes {
		loaders.Put(l)
	}
}

// load returns the Block in stored, which has simd.Padding bytes of spare
// capacity. The stats have passed their check. The Block shares no memory with stored.
func (l *loader) load(stored []byte, rows int, stats *Stats, symbols []*symbolTable) (*Block, error) {
	l.typ, l.stats, l.symbols, l.inDictionary = stats.Min.Type, stats, symbols, false
	switch {
	case len(stored) == 0 && stats.Nulls == rows:
		return newBlock(l.typ, nil, nil), nil
	case len(stored) == 0 && stats.Nulls == 0 && stats.Exact && stats.Min == stats.Max:
		return newBlock(l.typ, constantBody(stats.Min), nil), nil
	case len(stored) == 0 || stats.Nulls == rows:
		return nil, errors.New("its size disagrees with its bounds")
	}
	source, err := l.decompress(stored)
	if err != nil {
		return nil, err
	}
	l.source, l.Reader = source, *wire.NewReader(source)
	l.words.reset()
	nulls := l.readNulls(rows)
	values := l.loadValues(rows)
	if l.Len() > 0 {
		l.Failf("%d bytes follow its values", l.Len())
	}
	if l.Err() != nil {
		return nil, l.Err()
	}
	return newBlock(l.typ, values, nulls), nil
}

func (l *loader) readNulls(rows int) vec.Bitmap {
	if l.stats.Nulls == 0 {
		return nil
	}
	nulls := make(vec.Bitmap, vec.BitmapWords(rows))
	copy(bitmapWords(nulls), l.readSeries(len(nulls), 0))
	if nulls.Count() != l.stats.Nulls || rows%64 != 0 && nulls[rows/64]>>(rows%64) != 0 {
		l.Failf("its NULLs are not the %d that the footer counts", l.stats.Nulls)
	}
	return nulls
}

// checkBounds fails l unless the block's Stats cover lo and hi. Queries pick
// their arithmetic by the bounds of integers, so those must hold.
func (l *loader) checkBounds(lo, hi vec.Value) {
	if lo.Compare(l.stats.Min) < 0 || hi.Compare(l.stats.Max) > 0 {
		l.Failf("its values pass their bounds")
	}
}
