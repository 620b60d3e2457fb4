// Package wire writes and reads the fields of stored metadata: footers, log
// records and catalog entries. Integers are varints unless said otherwise.
package wire

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Checksum returns the CRC32C of data.
func Checksum(data []byte) uint32 { return crc32.Checksum(data, castagnoli) }

// A Writer appends fields to Buf.
type Writer struct{ Buf []byte }

// Byte writes one byte.
func (w *Writer) Byte(b byte) { w.Buf = append(w.Buf, b) }

// Bool writes 0 or 1.
func (w *Writer) Bool(b bool) {
	if b {
		w.Byte(1)
	} else {
		w.Byte(0)
	}
}

// Uint writes an unsigned varint.
func (w *Writer) Uint(n uint64) { w.Buf = binary.AppendUvarint(w.Buf, n) }

// Int writes a zigzag varint.
func (w *Writer) Int(n int64) { w.Buf = binary.AppendVarint(w.Buf, n) }

// Count writes a length or a number of items.
func (w *Writer) Count(n int) { w.Uint(uint64(n)) }

// Uint32 writes four bytes, low first.
func (w *Writer) Uint32(n uint32) { w.Buf = binary.LittleEndian.AppendUint32(w.Buf, n) }

// Raw writes b with no length.
func (w *Writer) Raw(b []byte) { w.Buf = append(w.Buf, b...) }

// Bytes writes the length of b, then b.
func (w *Writer) Bytes(b []byte) {
	w.Count(len(b))
	w.Raw(b)
}

// Text writes s as Bytes does.
func (w *Writer) Text(s string) {
	w.Count(len(s))
	w.Buf = append(w.Buf, s...)
}

var errShort = errors.New("field runs past the end")

// A Reader reads what a Writer wrote. After the first failure every field is
// zero, so a decoder checks Err once, at its end.
type Reader struct {
	rest []byte
	err  error
}

// NewReader reads from data, which the slices it returns point into.
func NewReader(data []byte) *Reader { return &Reader{rest: data} }

// Err returns the first failure.
func (r *Reader) Err() error { return r.err }

// Len returns the number of unread bytes.
func (r *Reader) Len() int { return len(r.rest) }

// Failf records that a field has a value it must not have.
func (r *Reader) Failf(format string, args ...any) { r.fail(fmt.Errorf(format, args...)) }

func (r *Reader) fail(err error) {
	if r.err == nil {
		r.err = err
	}
	r.rest = nil
}

// Raw reads n bytes.
func (r *Reader) Raw(n int) []byte {
	if n < 0 || n > len(r.rest) {
		r.fail(errShort)
		return nil
	}
	b := r.rest[:n:n]
	r.rest = r.rest[n:]
	return b
}

// Byte reads one byte.
func (r *Reader) Byte() byte {
	if b := r.Raw(1); b != nil {
		return b[0]
	}
	return 0
}

// Bool reads one byte as a truth value.
func (r *Reader) Bool() bool { return r.Byte() != 0 }

// Uint reads an unsigned varint.
func (r *Reader) Uint() uint64 {
	n, size := binary.Uvarint(r.rest)
	if size <= 0 {
		r.fail(errShort)
		return 0
	}
	r.rest = r.rest[size:]
	return n
}

// Int reads a zigzag varint.
func (r *Reader) Int() int64 {
	n := r.Uint()
	return int64(n>>1) ^ -int64(n&1)
}

// Count reads a number of items that each take a byte or more, so that a
// damaged count cannot cause an allocation larger than the input.
func (r *Reader) Count() int {
	n := r.Uint()
	if n > uint64(len(r.rest)) {
		r.fail(errShort)
		return 0
	}
	return int(n)
}

// Uint32 reads four bytes, low first.
func (r *Reader) Uint32() uint32 {
	if b := r.Raw(4); b != nil {
		return binary.LittleEndian.Uint32(b)
	}
	return 0
}

// Bytes reads a length and that many bytes.
func (r *Reader) Bytes() []byte { return r.Raw(r.Count()) }

// Text reads as Bytes does, into a string of its own.
func (r *Reader) Text() string { return string(r.Bytes()) }
