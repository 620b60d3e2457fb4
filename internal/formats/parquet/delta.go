package parquet

import (
	"encoding/binary"
	"errors"

	"github.com/parquet-go/parquet-go/format"

	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/simd"
)

var errDeltas = errors.New("malformed delta encoding")

// A deltaDecoder rewrites pages of the three delta encodings as plain ones.
type deltaDecoder struct {
	numbers, prefixes []int64
	plain             []byte
}

// decode returns the plain form of src, which holds at most count values.
func (d *deltaDecoder) decode(c *column, b *input.Budget, encoding format.Encoding, src []byte, count int) (plain []byte, err error) {
	arrays := c.physical == format.ByteArray || c.physical == format.FixedLenByteArray
	d.prefixes = d.prefixes[:0]
	switch {
	case encoding == format.DeltaBinaryPacked && (c.physical == format.Int32 || c.physical == format.Int64):
	case encoding == format.DeltaLengthByteArray && arrays:
	case encoding == format.DeltaByteArray && arrays:
		if src, err = readDeltas(&d.prefixes, b, src, count); err != nil {
			return nil, err
		}
	default:
		return nil, errEncoding
	}
	if src, err = readDeltas(&d.numbers, b, src, count); err != nil {
		return nil, err
	}
	if encoding == format.DeltaByteArray && len(d.prefixes) != len(d.numbers) {
		return nil, errDeltas
	}
	if arrays {
		return d.joinArrays(b, src, c.width)
	}
	if err := input.Extend(b, &d.plain, len(d.numbers)*c.width); err != nil {
		return nil, err
	}
	// Each write of a narrower number spills into the next one, or the padding.
	padded := d.plain[:len(d.plain)+simd.Padding]
	for i, n := range d.numbers {
		binary.LittleEndian.PutUint64(padded[i*c.width:], uint64(n))
	}
	return d.plain, nil
}

// lengths returns how much of value i is the start of the one before, and how much is new.
func (d *deltaDecoder) lengths(i int) (prefix, suffix int) {
	if len(d.prefixes) > 0 {
		prefix = int(int32(d.prefixes[i]))
	}
	return prefix, int(int32(d.numbers[i]))
}

// joinArrays builds values that are width long, or if that is 0, each after its length.
func (d *deltaDecoder) joinArrays(b *input.Budget, suffixes []byte, width int) ([]byte, error) {
	size, previous, left := 0, 0, len(suffixes)
	for i := range d.numbers {
		prefix, suffix := d.lengths(i)
		if prefix < 0 || prefix > previous || suffix < 0 || suffix > left || width > 0 && prefix+suffix != width {
			return nil, errDeltas
		}
		previous, left = prefix+suffix, left-suffix
		size += 4 + previous
	}
	if err := input.Extend(b, &d.plain, size); err != nil {
		return nil, err
	}
	plain, last := d.plain[:0], 0
	for i := range d.numbers {
		prefix, suffix := d.lengths(i)
		if width == 0 {
			plain = binary.LittleEndian.AppendUint32(plain, uint32(prefix+suffix))
		}
		start := len(plain)
		plain = append(append(plain, plain[last:last+prefix]...), suffixes[:suffix]...)
		last, suffixes = start, suffixes[suffix:]
	}
	return plain, nil
}

// readDeltas decodes DELTA_BINARY_PACKED into *dst, and returns what follows it.
func readDeltas(dst *[]int64, b *input.Budget, src []byte, most int) (rest []byte, err error) {
	var header [4]uint64 // values a block, miniblocks a block, all values, the first value
	for i := range header {
		var n int
		if header[i], n = binary.Uvarint(src); n <= 0 {
			return nil, errDeltas
		}
		src = src[n:]
	}
	if header[0] == 0 || header[0] > 1<<24 || header[1] == 0 || header[1] > header[0] || header[0]%(8*header[1]) != 0 || header[2] > uint64(most) {
		return nil, errDeltas
	}
	miniblocks, miniblock, count := int(header[1]), int(header[0]/header[1]), int(header[2])
	if err := input.Extend(b, dst, count); err != nil || count == 0 {
		return src, err
	}
	(*dst)[0] = int64(header[3]>>1) ^ -int64(header[3]&1)
	for todo := (*dst)[1:]; len(todo) > 0; {
		least, n := binary.Varint(src)
		if n <= 0 || n+miniblocks > len(src) {
			return nil, errDeltas
		}
		widths := src[n : n+miniblocks]
		src = src[n+miniblocks:]
		for ; len(widths) > 0 && len(todo) > 0; widths = widths[1:] {
			width, take := int(widths[0]), min(miniblock, len(todo))
			if width > 64 || (take*width+7)/8 > len(src) {
				return nil, errDeltas
			}
			unpackAnyWidth(todo[:take], src[:len(src)+simd.Padding], width, least)
			todo, src = todo[take:], src[min(miniblock*width/8, len(src)):]
		}
	}
	simd.PrefixSum(*dst, 0)
	return src, nil
}

// unpackAnyWidth is simd.Unpack with the widths that it leaves out, whose values can span nine bytes.
func unpackAnyWidth(dst []int64, src []byte, width int, base int64) {
	if width <= 56 || width == 64 {
		simd.Unpack(dst, src, uint(width), base)
		return
	}
	for i := range dst {
		at, shift := i*width/8, i*width%8
		bits := binary.LittleEndian.Uint64(src[at:])>>shift | uint64(src[at+8])<<(64-shift)
		dst[i] = base + int64(bits&(1<<width-1))
	}
}
