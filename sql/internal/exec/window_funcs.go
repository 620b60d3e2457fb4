package exec

import (
	"context"
	"fmt"

	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

// rankings gives the word of each function that depends only on the place of a row's peers.
var rankings = map[string]func(w *window, at *place) int64{
	"rank":       func(w *window, at *place) int64 { return int64(int(w.peers[at.peer]) - at.start + 1) },
	"dense_rank": func(_ *window, at *place) int64 { return int64(at.peer - at.firstPeer + 1) },
	"percent_rank": func(w *window, at *place) int64 {
		return vec.FloatWord(float64(int(w.peers[at.peer])-at.start) / float64(max(at.end-at.start-1, 1)))
	},
	"cume_dist": func(w *window, at *place) int64 {
		return vec.FloatWord(float64(int(w.peers[at.peer+1])-at.start) / float64(at.end-at.start))
	},
}

// workingBytes returns the memory for each row that computing f takes, its result included.
// The states of an aggregate are counted as they grow.
func workingBytes(f rel.WindowFunc) int64 {
	const word, rowNumber = 8, 4
	switch {
	case f.Agg != nil: // frames and their places, two running totals, and values by frame and by row
		return 3*rowNumber + 4*word
	case rankings[f.Name] != nil, f.Name == "row_number", f.Name == "ntile":
		return word
	}
	return rowNumber + 3*word // frames, or values and defaults; the rows to take; the result
}

// compute returns a function's value in each row, which means nothing if ctx has been cancelled.
func (w *window) compute(ctx context.Context, f rel.WindowFunc) (*vec.Vector, error) {
	if f.Agg != nil {
		return w.aggregate(ctx, f)
	}
	switch f.Name {
	case "row_number":
		return w.rowNumbers(ctx), nil
	case "ntile":
		return w.ntile(ctx, f)
	case "lag":
		return w.shifted(ctx, f, -1), nil
	case "lead":
		return w.shifted(ctx, f, 1), nil
	case "first_value", "last_value", "nth_value":
		return w.inFrame(ctx, f)
	}
	rank := rankings[f.Name]
	if rank == nil {
		return nil, fmt.Errorf("%s is not a window function", f.Name)
	}
	result := vec.New(f.Col.Type)
	result.Grow(w.rows.Rows)
	for at, past := range w.eachPeerGroup(ctx) {
		word := rank(w, at)
		for row := at.row; row < past; row++ {
			result.Words[row] = word
		}
	}
	return result, nil
}

func (w *window) rowNumbers(ctx context.Context) *vec.Vector {
	result := vec.New(vec.BigIntType)
	result.Grow(w.rows.Rows)
	for at := range w.eachPartition(ctx) {
		numbers := result.Words[at.start:at.end]
		for i := range numbers {
			numbers[i] = int64(i + 1)
		}
	}
	return result
}

func (w *window) ntile(ctx context.Context, f rel.WindowFunc) (*vec.Vector, error) {
	tiles, result := w.operand(f.Args[0]), vec.New(f.Col.Type)
	result.Grow(w.rows.Rows)
	for at := range w.eachPartition(ctx) {
		count, words := tiles.Value(at.start), result.Words[at.start:at.end]
		if count.Null {
			for row := at.start; row < at.end; row++ {
				result.Words[row] = 0
				result.SetNull(row)
			}
			continue
		}
		if count.Word <= 0 {
			return nil, fmt.Errorf("ntile needs at least one tile, not %d", count.Word)
		}
		for tile := int64(1); len(words) > 0; tile++ {
			size := (int64(len(words))-1)/(count.Word-tile+1) + 1 // rounded up, so the first tiles are the larger
			simd.Fill(words[:size], tile)
			words = words[size:]
		}
	}
	return result, nil
}

// shifted is lag or lead: the value some rows away, or a default outside the partition.
func (w *window) shifted(ctx context.Context, f rel.WindowFunc, direction int64) *vec.Vector {
	n, choices, offsets := w.rows.Rows, w.values(f.Args[0]), w.operand(f.Args[1])
	defaults := w.operand(f.Args[2])
	hasDefaults := !defaults.IsConst() || !defaults.IsNull(0)
	if hasDefaults {
		choices = vec.New(f.Col.Type) // the values, then the defaults
		choices.Append(w.operand(f.Args[0]))
		choices.Append(defaults)
	}
	rows := make([]int32, n)
	for at := range w.eachPartition(ctx) {
		for row := at.start; row < at.end; row++ {
			offset, i := offsets.Locate(row)
			switch target := row + int(direction*max(min(offset.Words[i], int64(n)), -int64(n))); {
			case offsets.IsNull(row):
				rows[row] = -1
			case target >= at.start && target < at.end:
				rows[row] = int32(target)
			case hasDefaults:
				rows[row] = int32(n + row)
			default:
				rows[row] = -1
			}
		}
	}
	return gatherOrNull(choices, rows)
}

// inFrame is first_value, last_value or nth_value.
func (w *window) inFrame(ctx context.Context, f rel.WindowFunc) (*vec.Vector, error) {
	frames, rows, err := w.frames(ctx, f.Frame)
	if err != nil {
		return nil, err
	}
	var places *vec.Vector
	if f.Name == "nth_value" {
		places = w.values(f.Args[1])
	}
	last := f.Name == "last_value"
	for row, id := range rows { // Each frame's number gives way to that of the row to take.
		frame, nth := frames[id], int64(1)
		switch {
		case last:
			nth = int64(frame.to - frame.from)
		case places == nil:
		case places.IsNull(row):
			nth = 0
		case places.Words[row] <= 0:
			return nil, fmt.Errorf("nth_value counts from 1, not %d", places.Words[row])
		default:
			nth = places.Words[row]
		}
		if rows[row] = -1; nth > 0 && nth <= int64(frame.to-frame.from) {
			rows[row] = frame.from + int32(nth) - 1
		}
	}
	return gatherOrNull(w.values(f.Args[0]), rows), nil
}

// gatherOrNull returns the given rows of src, with NULL for -1. It overwrites rows.
func gatherOrNull(src *vec.Vector, rows []int32) *vec.Vector {
	absent := vec.Bitmap{}.None(len(rows))
	for i, row := range rows {
		if row < 0 {
			rows[i] = 0
			absent.Set(i)
		}
	}
	result := new(vec.Vector)
	result.Gather(src, rows)
	result.AddNulls(absent)
	return result
}
