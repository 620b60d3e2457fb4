package tablet

import (
	"math/bits"

	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// A selection chooses count of a block's rows from from up to to: those that
// keep marks, or all if keep is nil.
type selection struct {
	from, to, count int
	keep            vec.Bitmap
}

func allRows(from, to int) selection { return selection{from: from, to: to, count: to - from} }

func (s selection) span() int { return s.to - s.from }

// squeeze moves the words of the chosen rows to the front.
func (s selection) squeeze(words []int64) {
	if s.keep != nil {
		simd.Compress(words, words, s.keep)
	}
}

// A placer finds where rows, asked for in rising order, are among the chosen.
type placer struct {
	keep         vec.Bitmap
	word, before int
}

func (p *placer) find(row int) (place int, kept bool) {
	if p.keep == nil {
		return row, true
	}
	p.before += p.keep[p.word : row/64].Count()
	p.word = row / 64
	return p.before + bits.OnesCount64(p.keep[p.word]&(1<<(row%64)-1)), p.keep.Get(row)
}
