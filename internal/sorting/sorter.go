// Package sorting orders rows by their keys, for loads, merges, ORDER BY and windows.
//
// Keys are read as lanes of integers that order as the values do. As many
// lanes as fit, each narrowed to the range that it really spans, are packed
// above the row number in one word:
//
//	| unused | lane 0 | lane 1 | high bits of lane 2 | row number |
//
// The words are radix sorted. Rows that tie are packed again from the first
// lane that is not used up, where their narrower range now fits.
package sorting

import (
	"context"
	"math"
	"math/bits"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// BytesPerRow is the memory that a Sorter takes for each row, its result included.
const BytesPerRow = 20

const (
	// fewRows is the most rows that are cheaper to compare than to pack.
	fewRows = 8
	// checkRows is how many rows are worked on between looks at the context.
	checkRows = 1 << 16
)

// A Key is one column to sort by. Its values may have any form.
type Key struct {
	Values *vec.Vector
	vec.Order
}

// A Sorter holds the buffers of one worker's sorts. The zero Sorter is ready.
type Sorter struct {
	order        []int32
	words, spare []int64
	ties         []int32
	reserved     int

	keys      []Key
	lanes     []lane
	rowBits   uint
	unchecked int
}

// A place is how far into the keys a group of rows is known to tie.
type place struct {
	lane   int
	offset int // bytes of a text lane
}

// Sort returns the numbers of the rows in the order of keys, equal rows as
// they stand, and whether that is the order they had. The result is valid
// until the next call.
func (s *Sorter) Sort(ctx context.Context, keys []Key, rows int) (order []int32, sorted bool, err error) {
	if rows > math.MaxInt32 {
		return nil, false, fault.Limitf("one sort takes at most %d rows", math.MaxInt32)
	}
	room := max(rows, s.reserved)
	s.order = vec.Resize(s.order, room)[:rows]
	for i := range s.order {
		s.order[i] = int32(i)
	}
	if sorted, err = s.inOrder(ctx, keys, rows); sorted || err != nil {
		return s.order, sorted, err
	}
	if rows <= 2*fewRows {
		insertRows(s.order, keys)
		return s.order, false, nil
	}
	defer s.dropKeys()
	s.keys, s.rowBits = keys, uint(bits.Len(uint(rows-1)))
	for i := range keys {
		if err := s.addLanes(ctx, i, rows); err != nil {
			return nil, false, err
		}
	}
	s.words, s.spare = vec.Resize(s.words, room), vec.Resize(s.spare, room)
	return s.order, false, s.refine(ctx, 0, rows, place{})
}

// Reserve sizes the buffers that later sorts allocate for at least rows rows,
// so that a series of sorts of about one length allocates once.
func (s *Sorter) Reserve(rows int) { s.reserved = rows }

// MemorySize returns the bytes of the buffers that s keeps.
func (s *Sorter) MemorySize() int64 {
	return int64(4*(cap(s.order)+cap(s.ties)) + 8*(cap(s.words)+cap(s.spare)))
}

func (s *Sorter) dropKeys() {
	clear(s.lanes)
	s.keys, s.lanes = nil, s.lanes[:0]
}

// refine sorts order[from:to], which are rising rows that tie before at.
func (s *Sorter) refine(ctx context.Context, from, to int, at place) error {
	rows, words := s.order[from:to], s.words[from:to]
	if len(rows) <= fewRows {
		insertRows(rows, s.keys[s.lanes[at.lane].key:])
		return nil
	}
	at, err := s.pack(ctx, from, to, at)
	if err != nil {
		return err
	}
	if err := s.radixSort(ctx, words, s.spare[from:to]); err != nil {
		return err
	}
	shift := s.rowBits & 63
	for i, word := range words {
		rows[i] = int32(word & (1<<shift - 1))
	}
	if at.lane == len(s.lanes) {
		return nil
	}
	for start := 0; start < len(words); {
		end, key := start+1, words[start]>>shift
		for end < len(words) && words[end]>>shift == key {
			end++
		}
		if end-start > 1 {
			if err := s.refine(ctx, from+start, from+end, at); err != nil {
				return err
			}
		}
		start = end
	}
	return nil
}

// pack fills words[from:to] from the lanes that follow at, and returns where
// rows with equal keys in their words must go on. No word is negative.
func (s *Sorter) pack(ctx context.Context, from, to int, at place) (place, error) {
	rows, words, values := s.order[from:to], s.words[from:to], s.spare[from:to]
	clear(words)
	for room := 63 - s.rowBits; room > 0 && at.lane < len(s.lanes); {
		lo, hi, more, err := s.load(ctx, values, rows, at)
		if err != nil {
			return at, err
		}
		width := uint(bits.Len64(uint64(hi - lo)))
		if width > room {
			for i, value := range values {
				words[i] = words[i]<<(room&63) | int64(uint64(value-lo)>>((width-room)&63))
			}
			break
		}
		if width > 0 {
			simd.ShiftIn(words, values, width, lo)
			room -= width
		}
		if more {
			at.offset += prefixBytes
		} else {
			at = place{lane: at.lane + 1}
		}
	}
	shift := s.rowBits & 63
	for i, row := range rows {
		words[i] = words[i]<<shift | int64(row)
	}
	return at, nil
}

// load reads a lane for rows. It returns the bounds of the values, and whether
// some text goes on after them.
func (s *Sorter) load(ctx context.Context, values []int64, rows []int32, at place) (lo, hi int64, more bool, err error) {
	lo, hi = math.MaxInt64, math.MinInt64
	for from := 0; from < len(rows); from += vec.BatchRows {
		to := min(from+vec.BatchRows, len(rows))
		if err := s.worked(ctx, to-from); err != nil {
			return 0, 0, false, err
		}
		more = s.lanes[at.lane].load(values[from:to], rows[from:to], at.offset) || more
		least, most := simd.MinMax(values[from:to])
		lo, hi = min(lo, least), max(hi, most)
	}
	return lo, hi, more, nil
}

// worked counts rows of work, and now and then looks for a cancellation.
func (s *Sorter) worked(ctx context.Context, rows int) error {
	if s.unchecked += rows; s.unchecked < checkRows {
		return nil
	}
	s.unchecked = 0
	return ctx.Err()
}

func insertRows(rows []int32, keys []Key) {
	for i := 1; i < len(rows); i++ {
		row, j := rows[i], i
		for ; j > 0 && compare(keys, int(rows[j-1]), int(row)) > 0; j-- {
			rows[j] = rows[j-1]
		}
		rows[j] = row
	}
}

func compare(keys []Key, i, j int) int {
	for _, key := range keys {
		if c := key.Compare(key.Values, i, key.Values, j); c != 0 {
			return c
		}
	}
	return 0
}
