package vec

import (
	"encoding/binary"
	"unsafe"

	"github.com/steledb/stele/internal/simd"
)

// ViewLenBits is the low part of a view that holds its length: enough for
// fault.MaxValueBytes, which whoever makes a value must check.
const ViewLenBits = simd.ViewLenBits

// View returns the word for n bytes at offset in a vector's Data.
// The zero word is the empty string.
func View(offset, n int) int64 { return int64(offset)<<ViewLenBits | int64(n) }

// ViewOffset returns where a view starts.
func ViewOffset(view int64) int { return int(uint64(view) >> ViewLenBits) }

// ViewLen returns how long a view is.
func ViewLen(view int64) int { return int(view & (1<<ViewLenBits - 1)) }

// ViewBytes returns the part of data that view names.
func ViewBytes(data []byte, view int64) []byte {
	offset := ViewOffset(view)
	return data[offset : offset+ViewLen(view)]
}

// Bytes returns row i of a flat TEXT or BYTEA, valid as long as v's values are.
func (v *Vector) Bytes(i int) []byte { return ViewBytes(v.Data, v.Words[i]) }

// Str returns Bytes(i) as a string that shares its memory and so must not be kept.
func (v *Vector) Str(i int) string {
	b := v.Bytes(i)
	return unsafe.String(unsafe.SliceData(b), len(b))
}

// SetBytes sets row i to a copy of b. v's Data must be its own.
func (v *Vector) SetBytes(i int, b []byte) {
	v.Words[i] = View(len(v.Data), len(b))
	copy(v.GrowData(len(b)), b)
}

// SetStr is SetBytes for a string.
func (v *Vector) SetStr(i int, s string) {
	v.Words[i] = View(len(v.Data), len(s))
	copy(v.GrowData(len(s)), s)
}

// GrowData lengthens v's own Data by n undefined bytes and returns them.
func (v *Vector) GrowData(n int) []byte {
	at := len(v.Data)
	v.OwnData(lengthen(v, v.Data, at+n))
	return v.Data[at:]
}

// OwnData makes data v's Data, to be reused after the next Reset. A kernel
// appends to a local copy of Data and hands it back with OwnData; one that
// only points into its input assigns Data instead.
func (v *Vector) OwnData(data []byte) { v.Data, v.own.data = data, data }

// HeadWord returns the first eight bytes of a text, low byte first, padded with zeros.
func HeadWord(data []byte, view int64) uint64 {
	offset, n := ViewOffset(view), min(ViewLen(view), 8)
	if offset+8 <= len(data) {
		return binary.LittleEndian.Uint64(data[offset:]) & headMasks[n]
	}
	var padded [8]byte
	copy(padded[:], data[offset:offset+n])
	return binary.LittleEndian.Uint64(padded[:])
}

var headMasks = [9]uint64{0, 1<<8 - 1, 1<<16 - 1, 1<<24 - 1, 1<<32 - 1, 1<<40 - 1, 1<<48 - 1, 1<<56 - 1, 1<<64 - 1}
