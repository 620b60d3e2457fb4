package tablet

import (
	"slices"
	"unicode/utf8"
	"unsafe"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/fsst"
)

// A symbolTable is an FSST table as a Reader holds it, able to check and
// measure codes without decoding them.
type symbolTable struct {
	*fsst.Table
	// lengths is 0 for the escape and for codes that stand for nothing.
	lengths [256]uint8
	ascii   bool
}

const (
	symbolTableSize = int(unsafe.Sizeof(fsst.Table{}) + unsafe.Sizeof(symbolTable{}))
	escapeCode      = 255
)

func newSymbolTable(table *fsst.Table) *symbolTable {
	s := &symbolTable{Table: table, ascii: true}
	var room [8]byte
	for code := range escapeCode {
		if text, err := table.Decode(room[:0], []byte{byte(code)}); err == nil {
			s.lengths[code], s.ascii = uint8(len(text)), s.ascii && slices.Max(text) < utf8.RuneSelf
		}
	}
	return s
}

// measure sets starts to where each row's text starts, given where its codes
// do. It reports whether the texts are sure to be ASCII, and whether each row's codes are those of a text.
func (s *symbolTable) measure(starts, codeStarts []int64, codes []byte) (ascii, ok bool) {
	// The text before each code of a stretch is summed in one loop, so that no
	// branch depends on the length of a row.
	const stretch, insideEscape = 4096, -1
	var before [stretch + 2]int32
	var origin int64
	ascii = s.ascii
	for at, row := 0, 0; row < len(starts); {
		part := codes[at:min(at+stretch, len(codes))]
		before[0] = 0
		i := s.sumSymbols(before[:], part)
		for i < len(part) {
			if part[i] != escapeCode || at+i+1 == len(codes) {
				return false, false
			}
			ascii = ascii && codes[at+i+1] < utf8.RuneSelf
			before[i+1], before[i+2] = insideEscape, before[i]+1
			if i += 2; i < len(part) {
				i += s.sumSymbols(before[i:], part[i:])
			}
		}
		for ; row < len(starts) && codeStarts[row] <= int64(at+i); row++ {
			offset := before[codeStarts[row]-int64(at)]
			starts[row] = origin + int64(offset)
			if offset == insideEscape || row > 0 && starts[row]-starts[row-1] > fault.MaxValueBytes {
				return false, false
			}
		}
		at, origin = at+i, origin+int64(before[i])
	}
	return ascii, true
}

// sumSymbols goes on from sums[0] with the length of each symbol, and returns
// how many codes come before the first that is none. Inlined, its loop spills.
//
//go:noinline
func (s *symbolTable) sumSymbols(sums []int32, codes []byte) int {
	sum, lengths := sums[0], &s.lengths
	sums = sums[1:][:len(codes)]
	for i, code := range codes {
		length := lengths[code]
		if length == 0 {
			return i
		}
		sum += int32(length)
		sums[i] = sum
	}
	return len(codes)
}
