package rel

import "github.com/steledb/stele/internal/expr"

// RowBounds reports whether n is sure to yield at least one row, and at most one.
func RowBounds(n Node) (atLeastOne, atMostOne bool) {
	switch n := n.(type) {
	case *Values:
		return len(n.Rows) >= 1, len(n.Rows) <= 1
	case *Aggregate:
		return len(n.Keys) == 0, len(n.Keys) == 0
	case *Project:
		return RowBounds(n.Input)
	case *Sort:
		return RowBounds(n.Input)
	case *Filter:
		_, atMostOne = RowBounds(n.Input)
	case *Limit:
		count, ok := ConstantCount(n.Count)
		atMostOne = ok && count <= 1
	}
	return false, atMostOne
}

// ConstantCount returns the Count of a Limit, if it has one that is known.
func ConstantCount(e *expr.Expr) (int64, bool) {
	if e == nil || e.Op != expr.OpConst || e.Value.Null {
		return 0, false
	}
	return e.Value.Word, true
}
