package tablet

import "github.com/steledb/stele/internal/pages"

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
		return pages.Make[byte](0, n)
	}
	at := len(b.bytes)
	if at+n > cap(b.bytes) {
		b.bytes = make([]byte, at, (at+n)+(at+n)/4)
	}
	b.bytes = b.bytes[:at+n]
	return b.bytes[at : at : at+n]
}

func (b *Buffer) clone(data []byte) []byte {
	return append(b.take(len(data)), data...)
}
