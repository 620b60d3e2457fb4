package exec

import (
	"context"
	"fmt"

	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

// rankings gives the word of each function that depends only on a row's place.
var rankings = map[string]func(w *window, at *place) int64{
	"row_number": func(_ *window, at *place) int64 { return int64(at.row - at.start + 1) },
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
	case rankings[f.Name] != nil, f.Name == "ntile":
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
	for at := range w.places(ctx) {
		result.Words[at.row] = rank(w, at)
	}
	return result, nil
}

func (w *window) ntile(ctx context.Context, f rel.WindowFunc) (*vec.Vector, error) {
	tiles, result := w.values(f.Args[0]), vec.New(f.Col.Type)
	result.Grow(w.rows.Rows)
	for at := range w.places(ctx) {
		if result.Words[at.row] = 0; tiles.IsNull(at.start) {
			result.SetNull(at.row)
			continue
		}
		count, rows, row := tiles.Words[at.start], int64(at.end-at.start), int64(at.row-at.start)
		if count <= 0 {
			return nil, fmt.Errorf("ntile needs at least one tile, not %d", count)
		}
		// The first rows%count tiles have one row more than the others.
		size, larger := rows/count, rows%count
		if row < larger*(size+1) {
			result.Words[at.row] = row/(size+1) + 1
		} else {
			result.Words[at.row] = (row-larger)/size + 1
		}
	}
	return result, nil
}

// shifted is lag or lead: the value some rows away, or a default outside the partition.
func (w *window) shifted(ctx context.Context, f rel.WindowFunc, direction int64) *vec.Vector {
	n, offsets := w.rows.Rows, w.values(f.Args[1])
	choices := vec.New(f.Col.Type) // the values, then the defaults
	choices.Append(w.values(f.Args[0]))
	choices.Append(w.values(f.Args[2]))
	rows := make([]int32, n)
	for at := range w.places(ctx) {
		distance := max(min(offsets.Words[at.row], int64(n)), -int64(n))
		switch target := at.row + int(direction*distance); {
		case offsets.IsNull(at.row):
			rows[at.row] = -1
		case target >= at.start && target < at.end:
			rows[at.row] = int32(target)
		default:
			rows[at.row] = int32(n + at.row)
		}
	}
	return gatherOrNull(choices, rows)
}

// inFrame is first_value, last_value or nth_value.
func (w *window) inFrame(ctx context.Context, f rel.WindowFunc) (*vec.Vector, error) {
	frames, err := w.frames(ctx, f.Frame)
	if err != nil {
		return nil, err
	}
	var places *vec.Vector
	if f.Name == "nth_value" {
		places = w.values(f.Args[1])
	}
	rows, last := make([]int32, len(frames)), f.Name == "last_value"
	for row, frame := range frames {
		nth := int64(1)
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
