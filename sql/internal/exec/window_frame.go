package exec

import (
	"context"
	"errors"
	"sort"

	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

var errFrameOffset = errors.New("a window frame's offset must not be NULL or negative")

// A frame is the rows from from up to to, which is not below it.
type frame struct{ from, to int32 }

// frames returns the frames, without those that repeat the one before, and the place of each row's among them.
func (w *window) frames(ctx context.Context, spec rel.Frame) (frames []frame, frameOf []int32, err error) {
	start, err := w.edge(spec, spec.Start, 0)
	if err != nil {
		return nil, nil, err
	}
	end, err := w.edge(spec, spec.End, 1)
	if err != nil {
		return nil, nil, err
	}
	peersShare := spec.Unit != rel.Rows || spec.Start.Kind == rel.UnboundedPreceding && spec.End.Kind == rel.UnboundedFollowing
	most := w.rows.Rows
	if peersShare {
		most = len(w.peers)
	}
	frames, frameOf = make([]frame, 0, most), make([]int32, w.rows.Rows)
	for at, past := range w.eachPeerGroup(ctx) {
		for row := at.row; row < past; {
			at.row = row
			from := start(at)
			if f := (frame{int32(from), int32(max(from, end(at)))}); row == 0 || f != frames[len(frames)-1] {
				frames = append(frames, f)
			}
			sharers, id := frameOf[row:row+1], int32(len(frames)-1)
			if peersShare {
				sharers = frameOf[row:past]
			}
			for i := range sharers {
				sharers[i] = id
			}
			row += len(sharers)
		}
	}
	return frames, frameOf, ctx.Err()
}

// edge returns the function that finds a bound: its first row if past is 0,
// and the row after its last if past is 1.
func (w *window) edge(spec rel.Frame, bound rel.FrameBound, past int) (func(*place) int, error) {
	switch {
	case bound.Kind == rel.UnboundedPreceding:
		return func(at *place) int { return at.start }, nil
	case bound.Kind == rel.UnboundedFollowing:
		return func(at *place) int { return at.end }, nil
	case bound.Kind != rel.CurrentRow && spec.Unit == rel.Range:
		return w.rangeEdge(w.values(spec.Key), w.values(bound.Offset), past), nil
	}
	offset := 0
	if bound.Kind != rel.CurrentRow {
		distance, err := w.run.constant(bound.Offset)
		if err != nil {
			return nil, err
		}
		if distance.Null || distance.Word < 0 {
			return nil, errFrameOffset
		}
		if offset = int(min(distance.Word, int64(w.rows.Rows))); bound.Kind == rel.Preceding {
			offset = -offset
		}
	}
	if spec.Unit == rel.Rows {
		return func(at *place) int { return min(max(at.row+offset+past, at.start), at.end) }, nil
	}
	return func(at *place) int { return int(w.peers[min(max(at.peer+offset+past, at.firstPeer), at.endPeer)]) }, nil
}

// rangeEdge finds where the keys reach, or pass, each row's limit. A NULL key
// has a NULL limit, which equals the other NULLs, as SQL asks.
func (w *window) rangeEdge(keys, limits *vec.Vector, past int) func(*place) int {
	order := w.order[0].Order
	return func(at *place) int {
		return at.start + sort.Search(at.end-at.start, func(i int) bool {
			return order.Compare(keys, at.start+i, limits, at.row) >= past
		})
	}
}
