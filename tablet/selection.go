package tablet

import (
	"math/bits"

	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// A Selection is some rows of a block, found once for all the columns that are
// decoded. The zero Selection is ready for Choose.
type Selection struct {
	selection
	positions []int32
}

// sparseRatio is how many rows can be unpacked and squeezed out in the time
// that fetching one by its position takes.
const sparseRatio = 8

// Choose makes s the rows from from up to to that keep marks, until keep changes.
func (s *Selection) Choose(from, to int, keep vec.Bitmap) {
	s.selection, keep = allRows(from, to), keep[:vec.BitmapWords(to-from)]
	if s.count = keep.Count(); s.count < s.span() {
		s.keep = keep
	}
	if s.count*sparseRatio < s.span() {
		s.positions = vec.Resize(s.positions, s.count+positionsSlack)
		s.sparse = s.positions[:simd.Positions(s.positions, keep)]
	}
}

// positionsSlack lets the kernel store several positions at once up to the last.
const positionsSlack = 8

// A selection chooses count of a block's rows from from up to to: those that
// keep marks, or all if keep is nil.
type selection struct {
	from, to, count int
	keep            vec.Bitmap
	// sparse lists them too, counted from from, if they are few.
	sparse []int32
	// blank says that any text of the right length will do.
	blank bool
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
