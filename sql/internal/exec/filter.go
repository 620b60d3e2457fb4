package exec

import (
	"context"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

func (r *run) openFilter(ctx context.Context, n *rel.Filter, h hints) (feed, error) {
	cond, err := expr.And(r.resolve(n.Conds)...)
	if err != nil {
		return feed{}, err
	}
	f, err := r.openFiltered(ctx, n, h)
	if err != nil {
		return feed{}, err
	}
	ids := rel.IDs(n.Input.Columns())
	return f.through(func() step {
		predicate := expr.NewPredicateContext(ctx, cond, ids)
		var out vec.Batch
		return func(_ context.Context, in *vec.Batch, emit func(*vec.Batch) error) error {
			keep, err := predicate.Select(in)
			if err != nil {
				return err
			}
			return emitKept(in, keep, &out, emit)
		}
	}), nil
}

// withoutNulls returns the rows of f that have a value in the column at position.
func (f feed) withoutNulls(position int) feed {
	return f.through(func() step {
		var keep vec.Bitmap
		var flat vec.Vector
		var out vec.Batch
		return func(_ context.Context, in *vec.Batch, emit func(*vec.Batch) error) error {
			if in.Cols[position].Nulls == nil {
				return emit(in)
			}
			keep = keep.All(in.Rows)
			keep.AndNot(in.Cols[position].Flat(&flat).Nulls)
			return emitKept(in, keep, &out, emit)
		}
	})
}

// emitKept emits the rows of in that keep marks, if there are any.
func emitKept(in *vec.Batch, keep vec.Bitmap, scratch *vec.Batch, emit func(*vec.Batch) error) error {
	switch keep.Count() {
	case 0:
		return nil
	case in.Rows:
		return emit(in)
	}
	scratch.Filter(in, keep)
	return emit(scratch)
}

// openFiltered opens the input of n. Files and windows are told of its conditions, and skip what cannot meet them.
func (r *run) openFiltered(ctx context.Context, n *rel.Filter, h hints) (feed, error) {
	switch n.Input.(type) {
	case *rel.Files, *rel.Window:
		h.conds = n.Conds
	}
	return r.open(ctx, n.Input, h)
}

// conjuncts returns those of conds, renumbered.
func (r *run) conjuncts(conds []*expr.Expr, sourceID func(expr.ColumnID) expr.ColumnID) (all []*expr.Expr) {
	for _, cond := range conds {
		all = append(all, expr.Conjuncts(r.renumbered(cond, sourceID))...)
	}
	return all
}

// renumbered returns e in this run, with each column under the id that a source knows it by.
func (r *run) renumbered(e *expr.Expr, sourceID func(expr.ColumnID) expr.ColumnID) *expr.Expr {
	return e.Resolve(r.Values).Replace(func(e *expr.Expr) *expr.Expr {
		if e.Op != expr.OpColumn {
			return nil
		}
		return expr.Column(sourceID(e.Column), e.Type)
	})
}
