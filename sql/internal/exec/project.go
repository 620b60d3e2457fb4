package exec

import (
	"context"
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

func (r *run) openProject(ctx context.Context, n *rel.Project, h hints) (feed, error) {
	below := h.renamed(n.Cols, n.Exprs)
	if _, ok := n.Input.(*rel.Scan); ok && h.top.threshold != nil {
		if at := positionOf(n.Cols, h.top.column); at >= 0 && n.Exprs[at].Volatility() != expr.Volatile {
			below.rank = rankHint{n.Exprs[at], h.top.threshold}
		}
	}
	return r.openComputed(ctx, n.Input, below, n.Exprs)
}

// openComputed yields the values of exprs for each row of input.
func (r *run) openComputed(ctx context.Context, input rel.Node, h hints, exprs []*expr.Expr) (feed, error) {
	if _, ok := input.(*rel.Scan); ok {
		h.measured = measuredOnly(input.Columns(), exprs)
	}
	f, err := r.open(ctx, input, h)
	if err != nil {
		return feed{}, err
	}
	return r.computed(ctx, f, input.Columns(), exprs), nil
}

// measuredOnly returns the texts among cols of which exprs need no more than the length.
func measuredOnly(cols []rel.Column, exprs []*expr.Expr) (ids []expr.ColumnID) {
	for _, col := range cols {
		if col.Type.IsBytes() && !slices.ContainsFunc(exprs, func(e *expr.Expr) bool { return e.ReadsText(col.ID) }) {
			ids = append(ids, col.ID)
		}
	}
	return ids
}

// computed yields the values of exprs for each row of f, which has cols.
func (r *run) computed(ctx context.Context, f feed, cols []rel.Column, exprs []*expr.Expr) feed {
	if positions, ok := plainColumns(exprs, cols); ok {
		return f.picking(positions)
	}
	exprs, ids := r.resolve(exprs), rel.IDs(cols)
	return f.through(func() step {
		program := expr.NewPaced(ctx, exprs, ids)
		return func(ctx context.Context, in *vec.Batch, emit func(*vec.Batch) error) error {
			return program.Run(ctx, in, emit)
		}
	})
}

// plainColumns returns where each of exprs stands in cols, if none computes anything.
func plainColumns(exprs []*expr.Expr, cols []rel.Column) ([]int, bool) {
	positions := make([]int, len(exprs))
	for i, e := range exprs {
		if e.Op != expr.OpColumn {
			return nil, false
		}
		positions[i] = positionOf(cols, e.Column)
	}
	return positions, true
}

// picking returns the columns of f at the given positions.
func (f feed) picking(positions []int) feed {
	return f.through(func() step {
		var out vec.Batch
		return func(_ context.Context, in *vec.Batch, emit func(*vec.Batch) error) error {
			return emit(pick(&out, in, positions))
		}
	})
}
