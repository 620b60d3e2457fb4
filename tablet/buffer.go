package tablet

import "slices"

// A Buffer is the memory of one Block at a time, so that reading many leaves
// the collector nothing. The zero Buffer is ready, and a nil one allocates.
type Buffer struct{ bytes []byte }

func (b *Buffer) reset() {
	if b != nil {
		b.bytes = b.bytes[:0]
	}
}

// take returns an empty slice with room for n bytes.
func (b *Buffer) take(n int) []byte {
	if b == nil {
		return make([]byte, 0, n)
	}
	at := len(b.bytes)
	if at+n > cap(b.bytes) {
		b.bytes = make([]byte, at, (at+n)+(at+n)/4)
	}
	b.bytes = b.bytes[:at+n]
	return b.bytes[at : at : at+n]
}

func (b *Buffer) clone(data []byte) []byte {
	if b == nil {
		return slices.Clone(data)
	}
	return append(b.take(len(data)), data...)
}
