package bind

import (
	"slices"
	"strings"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

var frameUnits = map[string]rel.FrameUnit{"range": rel.Range, "rows": rel.Rows, "groups": rel.Groups}

// frame binds f, or the default frame if it is nil.
func (s *scope) frame(f *parse.Frame, window *rel.Window) rel.Frame {
	if f == nil {
		return rel.Frame{End: rel.FrameBound{Kind: rel.CurrentRow}}
	}
	frame := rel.Frame{Unit: frameUnits[f.Unit], Start: rel.FrameBound{Kind: boundKind(f.Start)}, End: rel.FrameBound{Kind: boundKind(f.End)}}
	switch {
	case frame.Start.Kind == rel.UnboundedFollowing || frame.End.Kind == rel.UnboundedPreceding || frame.Start.Kind > frame.End.Kind:
		s.failf(f.Pos, "the frame ends before it starts")
	case frame.Unit == rel.Groups && window.OrderBy == nil:
		s.failf(f.Pos, "a GROUPS frame needs an ORDER BY")
	case frame.Unit != rel.Range:
		name := "the offset of " + strings.ToUpper(f.Unit)
		frame.Start.Offset, frame.End.Offset = s.rowCount(name, f.Start.Offset), s.rowCount(name, f.End.Offset)
	case f.Start.Offset != nil || f.End.Offset != nil:
		s.rangeOffsets(&frame, f, window)
	}
	for _, offset := range []*expr.Expr{frame.Start.Offset, frame.End.Offset} {
		if offset != nil && offset.Op == expr.OpConst && offset.Value.Null {
			s.failf(f.Pos, "a frame's offset must not be NULL")
		}
	}
	return frame
}

func boundKind(bound parse.FrameBound) rel.BoundKind {
	steps := bound.Side
	if bound.Offset == nil {
		steps *= 2
	}
	return rel.BoundKind(int(rel.CurrentRow) + steps)
}

// rangeOffsets turns each offset into the value of the ORDER BY key at that end of the frame.
func (s *scope) rangeOffsets(frame *rel.Frame, f *parse.Frame, window *rel.Window) {
	if len(window.OrderBy) != 1 {
		s.failf(f.Pos, "RANGE with an offset needs an ORDER BY of exactly one expression")
	}
	must := s.at(f.Pos)
	order, cols := window.OrderBy[0], s.windows.keys.Cols
	key := cols[slices.IndexFunc(cols, func(c rel.Column) bool { return c.ID == order.Column })].Expr()
	if key.Type.IsInteger() {
		key = must(expr.Cast(key, vec.BigIntType))
	}
	edge := func(bound parse.FrameBound) *expr.Expr {
		if bound.Offset == nil {
			return key
		}
		op := "+"
		if bound.Side < 0 != order.Descending {
			op = "-"
		}
		return must(expr.Call(op, key, s.rangeOffset(bound.Offset, key.Type)))
	}
	start, end := edge(f.Start), edge(f.End)
	t, err := expr.CommonType(key, start, end)
	s.check(f.Pos, err)
	frame.Key = must(expr.Cast(key, t))
	if f.Start.Offset != nil {
		frame.Start.Offset = must(expr.Cast(start, t))
	}
	if f.End.Offset != nil {
		frame.End.Offset = must(expr.Cast(end, t))
	}
}

func (b *binder) rangeOffset(e parse.Expr, key vec.Type) *expr.Expr {
	offset := b.constant("the offset of RANGE", e)
	if offset.Type.Kind == vec.Unknown {
		if !key.IsNumber() {
			key = vec.IntervalType
		}
		offset = b.at(e.At())(expr.Cast(offset, key))
	}
	if !offset.Type.IsNumber() && offset.Type.Kind != vec.Interval {
		b.failf(e.At(), "the offset of RANGE is a number or an INTERVAL, not %s", offset.Type)
	}
	if offset.Op == expr.OpConst && (offset.Value.Null || offset.Value.Compare(vec.Value{Type: offset.Type}) < 0) {
		b.failf(e.At(), "the offset of RANGE must not be negative or NULL")
	}
	return offset
}
