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
	"iter"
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

	// The sort in hand.
	ctx       context.Context
	err       error
	keys      []Key
	lanes     []lane
	rowBits   uint
	unchecked int
	repeats   vec.Bitmap // if not nil, takes the places in order whose keys equal those before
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
	return s.sort(ctx, keys, rows, nil)
}

// Group is Sort, and also marks each place in order whose row has the same keys as the one before.
func (s *Sorter) Group(ctx context.Context, keys []Key, rows int) (order []int32, repeats vec.Bitmap, err error) {
	repeats = repeats.None(rows)
	order, _, err = s.sort(ctx, keys, rows, repeats)
	return order, repeats, err
}

func (s *Sorter) sort(ctx context.Context, keys []Key, rows int, repeats vec.Bitmap) (order []int32, sorted bool, err error) {
	if rows > math.MaxInt32 {
		return nil, false, fault.Limitf("one sort takes at most %d rows", math.MaxInt32)
	}
	s.ctx, s.keys, s.repeats = ctx, keys, repeats
	defer s.forget()
	room := max(rows, s.reserved)
	s.order = vec.Resize(s.order, room)[:rows]
	for from, to := range s.stretches(rows) {
		for i := from; i < to; i++ {
			s.order[i] = int32(i)
		}
	}
	switch sorted = repeats == nil && s.inOrder(); {
	case sorted:
	case rows <= 2*fewRows:
		s.insert(0, rows, keys)
	default:
		s.rowBits = uint(bits.Len(uint(rows - 1)))
		for i := range keys {
			s.addLanes(i)
		}
		s.words, s.spare = vec.Resize(s.words, room), vec.Resize(s.spare, room)
		s.refine(0, rows, place{})
	}
	if s.err != nil {
		return nil, false, s.err
	}
	return s.order, sorted, nil
}

// Reserve sizes the buffers that later sorts allocate for at least rows rows,
// so that a series of sorts of about one length allocates once.
func (s *Sorter) Reserve(rows int) { s.reserved = rows }

// MemorySize returns the bytes of the buffers that s keeps.
func (s *Sorter) MemorySize() int64 {
	return int64(4*(cap(s.order)+cap(s.ties)) + 8*(cap(s.words)+cap(s.spare)))
}

func (s *Sorter) forget() {
	clear(s.lanes)
	s.ctx, s.err, s.keys, s.repeats, s.lanes = nil, nil, nil, nil, s.lanes[:0]
}

// stretches cuts a pass over n rows into batches, so that a sort of any length
// can be cancelled. From then on s.err is set and every pass is empty.
func (s *Sorter) stretches(n int) iter.Seq2[int, int] {
	return func(yield func(from, to int) bool) {
		for from := 0; from < n && s.goesOn(min(n-from, vec.BatchRows)); from += vec.BatchRows {
			if !yield(from, min(from+vec.BatchRows, n)) {
				return
			}
		}
	}
}

func (s *Sorter) goesOn(rows int) bool {
	if s.unchecked += rows; s.unchecked >= checkRows {
		s.unchecked, s.err = 0, s.ctx.Err()
	}
	return s.err == nil
}

// refine sorts order[from:to], which are rising rows that tie before at.
func (s *Sorter) refine(from, to int, at place) {
	rows, words, spare := s.order[from:to], s.words[from:to], s.spare[from:to]
	if len(rows) <= fewRows {
		if s.goesOn(len(rows)) {
			s.insert(from, to, s.keys[s.lanes[at.lane].key:])
		}
		return
	}
	at = s.pack(words, spare, rows, at)
	s.radixSort(words, spare)
	shift := s.rowBits & 63
	for from, to := range s.stretches(len(rows)) {
		for i := from; i < to; i++ {
			rows[i] = int32(words[i] & (1<<shift - 1))
		}
	}
	if at.lane == len(s.lanes) {
		s.markRepeats(from, words)
		return
	}
	for start := 0; start < len(words) && s.goesOn(1); {
		end, key := start+1, words[start]>>shift
		for end < len(words) && words[end]>>shift == key {
			end++
		}
		if end-start > 1 {
			s.refine(from+start, from+end, at)
		}
		start = end
	}
}

// markRepeats takes sorted words, from a place in order on, that hold all that is left of their keys.
func (s *Sorter) markRepeats(place int, words []int64) {
	if s.repeats == nil {
		return
	}
	shift := s.rowBits & 63
	for from, to := range s.stretches(len(words)) {
		for i := max(from, 1); i < to; i++ {
			if (words[i]^words[i-1])>>shift == 0 {
				s.repeats.Set(place + i)
			}
		}
	}
}

// pack fills words from the lanes that follow at, and returns where rows with
// equal keys in their words must go on. No word is negative.
func (s *Sorter) pack(words, values []int64, rows []int32, at place) place {
	for from, to := range s.stretches(len(rows)) {
		clear(words[from:to])
	}
	for room := 63 - s.rowBits; room > 0 && at.lane < len(s.lanes) && s.err == nil; {
		lo, hi, more := s.load(values, rows, at)
		width := uint(bits.Len64(uint64(hi - lo)))
		s.shiftIn(words, values, lo, width, room)
		if width > room {
			break
		}
		if room -= width; more {
			at.offset += prefixBytes
		} else {
			at = place{lane: at.lane + 1}
		}
	}
	shift := s.rowBits & 63
	for from, to := range s.stretches(len(rows)) {
		for i := from; i < to; i++ {
			words[i] = words[i]<<shift | int64(rows[i])
		}
	}
	return at
}

// load reads a lane for rows. It returns the bounds of the values, and whether
// some text goes on after them.
func (s *Sorter) load(values []int64, rows []int32, at place) (lo, hi int64, more bool) {
	lo, hi = math.MaxInt64, math.MinInt64
	for from, to := range s.stretches(len(rows)) {
		more = s.lanes[at.lane].load(values[from:to], rows[from:to], at.offset) || more
		least, most := simd.MinMax(values[from:to])
		lo, hi = min(lo, least), max(hi, most)
	}
	return lo, hi, more
}

// shiftIn adds to words the high bits, as many as there is room for, of values
// that are at most width bits above lo.
func (s *Sorter) shiftIn(words, values []int64, lo int64, width, room uint) {
	for from, to := range s.stretches(len(words)) {
		if width <= room {
			simd.ShiftIn(words[from:to], values[from:to], width, lo)
			continue
		}
		for i := from; i < to; i++ {
			words[i] = words[i]<<(room&63) | int64(uint64(values[i]-lo)>>((width-room)&63))
		}
	}
}

// insert sorts order[from:to] by comparing rows.
func (s *Sorter) insert(from, to int, keys []Key) {
	rows := s.order[from:to]
	for i := 1; i < len(rows); i++ {
		row, j := rows[i], i
		for ; j > 0 && compare(keys, int(rows[j-1]), int(row)) > 0; j-- {
			rows[j] = rows[j-1]
		}
		rows[j] = row
	}
	for i := 1; i < len(rows) && s.repeats != nil; i++ {
		if compare(keys, int(rows[i-1]), int(rows[i])) == 0 {
			s.repeats.Set(from + i)
		}
	}
}

func compare(keys []Key, i, j int) int {
	for _, key := range keys {
		if v := key.Values; v.Nulls == nil && v.Hi == nil && !v.IsConst() && v.Words[i] == v.Words[j] {
			continue
		}
		if c := key.Compare(key.Values, i, key.Values, j); c != 0 {
			return c
		}
	}
	return 0
}
