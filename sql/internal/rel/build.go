package rel

import (
	"slices"

	"github.com/steledb/stele/internal/expr"
)

// Extend returns input with further columns.
func Extend(input Node, cols []Column, exprs []*expr.Expr) Node {
	if len(cols) == 0 {
		return input
	}
	kept := input.Columns()
	return &Project{Input: input, Cols: slices.Concat(kept, cols), Exprs: append(Exprs(kept), exprs...)}
}

// Keep returns cols of input, in that order.
func Keep(input Node, cols []Column) Node {
	if slices.Equal(input.Columns(), cols) {
		return input
	}
	return &Project{Input: input, Cols: cols, Exprs: Exprs(cols)}
}

// Where returns the rows of input that meet conds.
func Where(input Node, conds []*expr.Expr) Node {
	if len(conds) == 0 {
		return input
	}
	return &Filter{Input: input, Conds: conds}
}

// Distinct returns input without repeated rows.
func Distinct(input Node) Node {
	cols := input.Columns()
	return &Aggregate{Input: input, Keys: Exprs(cols), Cols: cols}
}

// OneRow returns the relation of one row and no columns.
func OneRow() Node { return &Values{Rows: make([][]*expr.Expr, 1)} }

// NumberRows returns input with the BIGINT column number, which counts each partition's rows from 1.
func NumberRows(input Node, partitionBy []expr.ColumnID, orderBy []SortKey, number Column) Node {
	f := WindowFunc{Col: number, Name: "row_number", Frame: Frame{End: FrameBound{Kind: CurrentRow}}}
	return &Window{Input: input, PartitionBy: partitionBy, OrderBy: orderBy, Funcs: []WindowFunc{f}}
}
