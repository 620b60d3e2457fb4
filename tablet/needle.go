package tablet

import (
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/fsst"
	"github.com/steledb/stele/internal/vec"
)

// searchCodes is how many codes are searched at a time: their states stay in the nearest cache.
const searchCodes = 8 << 10

// A Sieve is one worker's state for finding the rows that may hold a needle.
type Sieve struct {
	needle expr.Needle
	table  *fsst.Table // which search is prepared for
	search fsst.Search
	states [searchCodes]byte
	marks  vec.Bitmap
	places []int32
	starts []int64
}

// NewSieve returns a Sieve for needle.
func NewSieve(needle expr.Needle) *Sieve { return &Sieve{needle: needle} }

// Sift marks the rows that may hold the sieve's needle, and the NULLs. It
// returns false, and the caller must decode, unless the block is FSST codes.
func (b *Block) Sift(mask vec.Bitmap, from, to int, s *Sieve) bool {
	texts, ok := b.values.(*fsstBody)
	if !ok {
		return false
	}
	if mask = mask.None(to - from); b.nulls != nil {
		mask.CopyBits(0, b.nulls, from, to-from)
	}
	if s.table != texts.table {
		s.table = texts.table
		s.search.Prepare(s.table, s.needle.Text, s.needle.FoldsCase)
	}
	s.starts = vec.Resize(s.starts, to-from+1)
	texts.codes.starts.unpack(s.starts, from)
	s.mark(mask, texts.codes.data)
	return true
}

// mark searches the codes from the first of starts to the last.
func (s *Sieve) mark(mask vec.Bitmap, codes []byte) {
	s.search.Restart()
	ends, row := s.starts[1:], 0
	for at, end := s.starts[0], ends[len(ends)-1]; at < end; at += searchCodes {
		part := codes[at:min(at+searchCodes, end)]
		s.marks = s.marks.Sized(len(part))
		s.search.Mark(s.marks, s.states[:], part)
		s.places = s.marks.Positions(s.places)
		for _, place := range s.places {
			for ends[row] <= at+int64(place) {
				row++
			}
			mask.Set(row)
		}
	}
}
