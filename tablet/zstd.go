package tablet

import (
	"fmt"

	"github.com/klauspost/compress/zstd"

	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/wire"
)

// The first byte of a block says how the rest is compressed.
const (
	uncompressed = iota
	zstdCompressed
)

const (
	// A block is compressed only if that saves one part in zstdGain, since every
	// load must undo it.
	zstdGain = 8
	// fewBlockBytes is the size under which a block is not worth a trial.
	fewBlockBytes = 512
	// These bound what a damaged block can make a reader allocate. zstd itself
	// cannot pass the ratio.
	maxZstdBytes = 1 << 30
	maxZstdRatio = 1 << 15

	zstdWindow = 1 << 20
)

// compress replaces the block that begins at start by its compressed form, if that pays.
func (e *encoder) compress(start int) {
	plain := e.Buf[start+1:]
	if len(plain) < fewBlockBytes || len(plain) > maxZstdBytes || !e.compression.due() {
		return
	}
	if e.zstd == nil {
		// Only an invalid option makes this fail.
		e.zstd, _ = zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1),
			zstd.WithWindowSize(zstdWindow), zstd.WithEncoderCRC(false), zstd.WithAllLitEntropyCompression(true))
	}
	e.scratch = e.zstd.EncodeAll(plain, e.scratch[:0])
	if e.compression.record(len(e.scratch) <= len(plain)-len(plain)/zstdGain) {
		e.Buf = append(e.Buf[:start], zstdCompressed)
		e.Count(len(plain))
		e.Raw(e.scratch)
	}
}

// decompress returns the contents of a stored block. If stored has
// simd.Padding bytes of spare capacity, so does the result.
func (l *loader) decompress(stored []byte) ([]byte, error) {
	if stored[0] == uncompressed {
		return stored[1:], nil
	}
	r := wire.NewReader(stored[1:])
	size := r.Uint()
	if stored[0] != zstdCompressed || r.Err() != nil || size > min(maxZstdBytes, maxZstdRatio*uint64(len(stored))) {
		return nil, fmt.Errorf("no block has compression %d and %d bytes", stored[0], size)
	}
	if l.zstd == nil {
		// Only an invalid option makes this fail.
		l.zstd, _ = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecodeAllCapLimit(true), zstd.WithDecoderMaxMemory(maxZstdBytes))
	}
	room := int(size) + simd.Padding
	l.plain = vec.Resize(l.plain, room)
	plain, err := l.zstd.DecodeAll(r.Raw(r.Len()), l.plain[:0:room])
	if err != nil {
		return nil, fmt.Errorf("zstd: %w", err)
	}
	if uint64(len(plain)) != size {
		return nil, fmt.Errorf("zstd gives %d bytes for %d", len(plain), size)
	}
	return append(plain, noBits[:]...)[:size], nil
}
