package group

import (
	"math/bits"

	"github.com/steledb/stele/internal/pages"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

const (
	// Keys are ranked if their packed words have at most rankSlack values for each row, or fewRankBits bits.
	rankSlack   = 256
	fewRankBits = 18
	maxRankBits = 29
	// Up to smallDirectBits an array is as small, and quicker to read.
	smallDirectBits = 14
)

// An Index numbers the distinct keys of rows that are all known at once, in no
// promised order. It never changes.
//
// Integers that lie close enough need no table: a bitmap has a bit for each
// value, and a key's number is its rank, the count of set bits below its own.
// That takes a twentieth of an array's memory, and so stays in the processor's caches.
type Index struct {
	table *Table // has only the layout, if keys are ranked
	ranks ranks
	// keys are those of the rows.
	keys []*vec.Vector
}

type ranks struct {
	present vec.Bitmap
	before  []int32 // by word of present, and then the total
}

// NewIndex returns the index of keys, and the number of each row's key. It tells
// hold how much memory that takes, first about and then as it grows.
func NewIndex(keys *vec.Batch, hold func(bytes int64) error) (*Index, []int32, error) {
	x := &Index{table: NewTable(keys.Types()), keys: keys.Cols}
	if x.table.cover(keys.Cols, keys.Rows) && suitsRanks(x.table.layout.bits, keys.Rows) {
		return x.rank(keys, hold)
	}
	if err := hold(int64(keys.Rows) * bytesPerKey); err != nil {
		return nil, nil, err
	}
	x.table.Expect(keys.Rows)
	ids := pages.Borrow[int32](keys.Rows)[:0]
	var part vec.Batch
	for range keys.Parts(&part) {
		rows, err := x.table.Insert(part.Cols, part.Rows)
		if err != nil {
			return nil, nil, err
		}
		ids = append(ids, rows.IDs()...)
		if err := hold(x.table.MemorySize()); err != nil {
			return nil, nil, err
		}
	}
	return x, ids, nil
}

func suitsRanks(width uint, rows int) bool {
	if width > maxRankBits || width <= smallDirectBits && 1<<width <= directSlack*rows {
		return false
	}
	return width <= fewRankBits || 1<<width <= rankSlack*rows
}

func (x *Index) rank(keys *vec.Batch, hold func(bytes int64) error) (*Index, []int32, error) {
	t, words := x.table, vec.BitmapWords(1<<x.table.layout.bits)
	size := 12 * int64(words)
	if err := hold(size); err != nil {
		return nil, nil, err
	}
	eachPacked := func(visit func(from int, packed []int64)) error {
		var part vec.Batch
		for from := range keys.Parts(&part) {
			visit(from, t.in.words(&t.layout, t.in.encode(part.Cols, false), part.Rows))
			if err := hold(size); err != nil {
				return err
			}
		}
		return nil
	}
	present, before := pages.BorrowZeros[uint64](words), pages.Borrow[int32](words+1)
	err := eachPacked(func(_ int, packed []int64) {
		for _, word := range packed {
			present[word>>6] |= 1 << (word & 63)
		}
	})
	if err != nil {
		return nil, nil, err
	}
	total := int32(0)
	for w, word := range present {
		before[w] = total
		total += int32(bits.OnesCount64(word))
	}
	before[words] = total
	x.ranks = ranks{present, before}
	ids := pages.Borrow[int32](keys.Rows)
	return x, ids, eachPacked(func(from int, packed []int64) { simd.Ranks(ids[from:], packed, present, before, 0) })
}

// Release gives x's memory to others. Nothing that it has returned may be used again.
func (x *Index) Release() {
	x.table.release()
	x.ranks = ranks{pages.Release(x.ranks.present), pages.Release(x.ranks.before)}
}

// Len returns the number of distinct keys.
func (x *Index) Len() int {
	if x.ranks.present == nil {
		return x.table.Len()
	}
	return int(x.ranks.before[len(x.ranks.present)])
}

// Keys returns flat vectors that hold each key, some perhaps more than once.
func (x *Index) Keys() []*vec.Vector {
	if x.ranks.present == nil {
		return x.table.Keys()
	}
	return x.keys
}

// Bits returns a bitmap that has bit key-base set for each key, if there is one at hand.
func (x *Index) Bits() (set vec.Bitmap, base int64) {
	if lanes := x.table.layout.lanes; len(lanes) == 1 && !lanes[0].nullable {
		return x.ranks.present, lanes[0].lo
	}
	return nil, 0
}

// NewFinder returns a Finder for x.
func (x *Index) NewFinder() *Finder {
	f := x.table.NewFinder()
	f.ranks = x.ranks
	return f
}
