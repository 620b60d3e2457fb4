// Package fsst compresses short texts one by one with a shared table of
// symbols, after "FSST: Fast Random Access String Compression" (Boncz, Neumann
// and Leis, VLDB 2020).
//
// A code is one byte. Codes 0 to 254 stand for symbols of 1 to 8 bytes; code
// 255 says that the next byte stands for itself.
package fsst

import (
	"encoding/binary"
	"errors"
)

const (
	maxSymbols = 255
	maxLength  = 8
	escape     = 255

	// noSymbol is the length of the escape and of unused codes. It exceeds the
	// sum of any eight real lengths, so that one test finds it in a group.
	noSymbol = 256

	longBits = 12
	pairBits = 11
)

var errBadTable = errors.New("invalid FSST symbol table")

// A symbol is up to eight bytes, the first lowest, with zeros above them.
type symbol struct {
	word   uint64
	length uint
}

// lowBytes returns a mask of the n lowest bytes of a word.
func lowBytes(n uint) uint64 { return 1<<(8*n) - 1 }

// followedBy returns s and then as much of next as fits.
func (s symbol) followedBy(next symbol) symbol {
	return symbol{s.word | next.word<<(8*s.length), min(s.length+next.length, maxLength)}
}

// A Table maps codes to symbols and back. It is immutable, so safe for
// concurrent use.
type Table struct {
	count   int
	words   [256]uint64
	masks   [256]uint64
	lengths [256]uint32

	// Each slot holds the one code that can match there, or escape. With no
	// chains to follow, finding a symbol takes no branch; a symbol whose slot
	// is taken stays out of the table. Stored codes are compared with newly
	// encoded ones, so the two hash functions are part of the file format.
	long   [1 << longBits]uint8 // by the first three bytes
	pair   [1 << pairBits]uint8
	single [256]uint8
}

func longSlot(word uint64) uint32 { return uint32(word) * (0x9E3779 << 8) >> (32 - longBits) }
func pairSlot(word uint64) uint32 { return uint32(word) * (0x9E37 << 16) >> (32 - pairBits) }

// emptyTable escapes every byte. No masked word equals its words.
var emptyTable = func() (t Table) {
	for code := range t.words {
		t.words[code], t.lengths[code] = 1, noSymbol
	}
	for _, slots := range [][]uint8{t.long[:], t.pair[:], t.single[:]} {
		for i := range slots {
			slots[i] = escape
		}
	}
	return t
}()

// add gives s the next code, unless its slot is taken. The table is not full.
func (t *Table) add(s symbol) bool {
	slot := &t.long[longSlot(s.word)]
	switch s.length {
	case 1:
		slot = &t.single[s.word]
	case 2:
		slot = &t.pair[pairSlot(s.word)]
	}
	if *slot != escape {
		return false
	}
	code := uint8(t.count)
	*slot = code
	t.words[code], t.masks[code], t.lengths[code] = s.word, lowBytes(s.length), uint32(s.length)
	t.count++
	return true
}

// Marshal appends the table to dst:
//
//	count (1 byte) | each length (1 byte) | each symbol's bytes
func (t *Table) Marshal(dst []byte) []byte {
	dst = append(dst, byte(t.count))
	for _, length := range t.lengths[:t.count] {
		dst = append(dst, byte(length))
	}
	for code := range t.count {
		dst = t.appendSymbol(dst, uint8(code))
	}
	return dst
}

func (t *Table) appendSymbol(dst []byte, code uint8) []byte {
	var text [maxLength]byte
	binary.LittleEndian.PutUint64(text[:], t.words[code])
	return append(dst, text[:t.lengths[code]]...)
}

// Unmarshal reads a table from the front of src and returns what follows it.
// The table encodes exactly as the one that was marshalled.
func Unmarshal(src []byte) (table *Table, rest []byte, err error) {
	if len(src) == 0 || len(src) <= int(src[0]) {
		return nil, nil, errBadTable
	}
	lengths, rest := src[1:1+int(src[0])], src[1+int(src[0]):]
	t := emptyTable
	for _, length := range lengths {
		if length == 0 || length > maxLength || int(length) > len(rest) {
			return nil, nil, errBadTable
		}
		if !t.add(symbol{wordAt(rest, 0) & lowBytes(uint(length)), uint(length)}) {
			return nil, nil, errBadTable
		}
		rest = rest[length:]
	}
	return &t, rest, nil
}
