package bind

import (
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/text"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

// longValues binds a VALUES of known types a run of rows at a time, and keeps the
// runs of plain constants as vectors, so that it never has expressions for them all.
func (s *scope) longValues(v *parse.Values, cols []rel.Column, cell cellBinder) rel.Node {
	union := &rel.UnionAll{Cols: cols}
	var constants *rel.Constants
	for rows := range v.Rows.Runs() {
		need := s.need
		list := s.valueRows(rows, cell)
		if slices.ContainsFunc(list.rows, varies) {
			constants, union.Branches = nil, append(union.Branches, s.valuesNode(v.Pos, s.fresh(cols), list))
			continue
		}
		if constants == nil {
			constants = &rel.Constants{Cols: s.fresh(cols)}
			union.Branches = append(union.Branches, constants)
		}
		s.need = need + appendConstants(constants, list.rows)
	}
	s.poll(v.Pos)
	return union
}

func varies(row []*expr.Expr) bool {
	return slices.ContainsFunc(row, func(e *expr.Expr) bool { return !e.IsConst() })
}

// appendConstants adds rows to n, in batches short enough to grow cheaply, and returns the bytes that they take.
func appendConstants(n *rel.Constants, rows [][]*expr.Expr) (added int64) {
	for len(rows) > 0 {
		if len(n.Batches) == 0 || n.Batches[len(n.Batches)-1].Rows == vec.BatchRows {
			n.Batches = append(n.Batches, vec.NewBatch(rel.Types(n.Cols)...))
		}
		batch := n.Batches[len(n.Batches)-1]
		before, count := batch.MemorySize(), min(len(rows), vec.BatchRows-batch.Rows)
		for at, column := range batch.Cols {
			first := column.Grow(count)
			for i, row := range rows[:count] {
				column.SetValue(first+i, row[at].Value)
			}
		}
		batch.Rows += count
		rows, added = rows[count:], added+batch.MemorySize()-before
	}
	return added
}

// A typeSample is all that a value brings to the type that it has in common with others.
type typeSample struct {
	column int
	t      vec.Type
	op     expr.Op
	null   bool
	// whole and scale are the digits of a quoted number.
	whole, scale int
}

// typeSamples returns, for each column of a long VALUES, a few values with the same common type as all.
func (s *scope) typeSamples(v *parse.Values) [][]*expr.Expr {
	samples, seen := make([][]*expr.Expr, len(v.Rows.First[0])), map[typeSample]bool{}
	latest := make([]typeSample, len(samples)) // spares most lookups
	for rows := range v.Rows.Runs() {
		need := s.need
		s.valueRows(rows, func(s *scope, at int, e parse.Expr) *expr.Expr {
			value := s.value(e)
			sample := typeSample{column: at, t: value.Type, op: value.Op, null: value.Value.Null}
			if value.Type.Kind == vec.Unknown {
				var err error
				if sample.whole, sample.scale, err = text.NumericDigits([]byte(value.Value.Str)); err != nil {
					sample.whole, sample.scale = -1, -1
				}
			}
			if samples[at] == nil || sample != latest[at] && !seen[sample] {
				samples[at], seen[sample] = append(samples[at], value), true
			}
			latest[at] = sample
			return value
		})
		s.need = need
	}
	return samples
}
