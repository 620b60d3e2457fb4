package bind

import (
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

// An expression takes far more memory than its text, so those of a long statement count against memory_limit.
const (
	exprBytes = 128
	// exprStride is how many are bound between looks at memory and cancellation.
	exprStride = 4096
)

func (b *binder) countExpr(pos parse.Pos) {
	if b.exprCount++; b.exprCount < b.exprsPaid+exprStride {
		return
	}
	b.exprsPaid = b.exprCount
	if b.spend(pos, 0); b.env.Memory != nil {
		b.check(pos, b.env.Memory.Grow(exprStride*exprBytes))
	}
}

// longValues binds a VALUES of known types some rows at a time, and keeps the
// runs of plain constants as vectors, so that it never has expressions for them all.
func (s *scope) longValues(v *parse.Values, cols []rel.Column, cell func(*scope, int, parse.Expr) *expr.Expr) rel.Node {
	union := &rel.UnionAll{Cols: cols}
	var run *rel.Constants
	for rows := range slices.Chunk(v.Rows, max(exprStride/len(cols), 1)) {
		counted := s.exprCount
		list := s.valueRows(&parse.Values{Pos: v.Pos, Rows: rows}, cell)
		if slices.ContainsFunc(list.rows, varies) {
			run, union.Branches = nil, append(union.Branches, s.valuesNode(v.Pos, s.fresh(cols), list))
			continue
		}
		if run == nil {
			run = &rel.Constants{Cols: s.fresh(cols), Rows: vec.NewBatch(rel.Types(cols)...)}
			union.Branches = append(union.Branches, run)
		}
		for _, row := range list.rows {
			for at, value := range row {
				run.Rows.Cols[at].AppendValue(value.Value)
			}
		}
		run.Rows.Rows += len(rows)
		s.exprCount = counted
	}
	return union
}

func varies(row []*expr.Expr) bool {
	return slices.ContainsFunc(row, func(e *expr.Expr) bool { return !e.IsConst() })
}
