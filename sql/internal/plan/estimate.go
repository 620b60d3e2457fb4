package plan

import (
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/sql/internal/rel"
)

// unknownRows is the guess for a source that gives no hint of its size.
const unknownRows = 1000

// estimates holds guesses at the sizes of nodes, and at the values of the columns that they yield.
type estimates struct {
	stats   Stats
	sizes   map[rel.Node]float64
	spreads map[expr.ColumnID]spread
}

// A spread describes the values that a column's rows are drawn from. Filters on
// other columns leave it as it is: a join finds a match as often as before them.
type spread struct {
	distinct float64
	nulls    float64 // as a share of the rows
	// rows is the size of the table that the column comes from.
	rows   float64
	ranged bool
	lo, hi float64
}

func newEstimates(stats Stats) *estimates {
	return &estimates{stats: stats, sizes: map[rel.Node]float64{}, spreads: map[expr.ColumnID]spread{}}
}

// rows returns about how many rows n yields: at least 1. The joins in n have been ordered.
func (e *estimates) rows(n rel.Node) float64 {
	rows, ok := e.sizes[n]
	if ok {
		return rows
	}
	rows = max(e.count(n), 1)
	e.sizes[n] = rows
	for _, c := range n.Columns() {
		if _, ok := e.spreads[c.ID]; !ok {
			e.spreads[c.ID] = spread{distinct: rows, rows: rows}
		}
	}
	return rows
}

func (e *estimates) count(n rel.Node) float64 {
	switch n := n.(type) {
	case *rel.Scan:
		tablets := e.stats(n.Table.ID)
		for i, c := range n.Cols {
			e.spreads[c.ID] = storedSpread(tablets, n.Sources[i])
		}
		return float64(tablets.Totals().LiveRows()) * e.narrow(n.Filters)
	case *rel.Values:
		return float64(len(n.Rows))
	case *rel.Constants:
		return float64(n.Rows())
	case *rel.Series:
		return seriesRows(n)
	case *rel.Files:
		return float64(n.Files.EstimateRows())
	case *rel.Shared:
		rows := e.rows(n.Source.Input)
		e.define(n.Cols, rel.Exprs(pick(n.Source.Input.Columns(), n.Fields)))
		return rows
	case *rel.Filter:
		return e.rows(n.Input) * e.narrow(n.Conds)
	case *rel.Project:
		rows := e.rows(n.Input)
		e.define(n.Cols, n.Exprs)
		return rows
	case *rel.Aggregate:
		rows, groups := e.rows(n.Input), 1.0
		for _, key := range n.Keys {
			groups = min(groups*e.spread(key).distinct, rows)
		}
		e.define(n.Cols, n.Keys)
		return groups
	case *rel.Limit:
		if count, ok := rel.ConstantCount(n.Count); ok {
			return min(e.rows(n.Input), float64(count))
		}
	case *rel.System:
		return unknownRows
	}
	rows := 0.0
	for _, input := range n.Inputs() {
		rows += e.rows(input)
	}
	return rows
}

func (e *estimates) define(cols []rel.Column, exprs []*expr.Expr) {
	for i, value := range exprs {
		e.spreads[cols[i].ID] = e.spread(value)
	}
}

// spread describes an expression over nodes whose rows have been estimated.
func (e *estimates) spread(value *expr.Expr) spread {
	if value.Op == expr.OpColumn {
		if s, ok := e.spreads[value.Column]; ok {
			return s
		}
		return spread{distinct: 2, rows: 2} // the mark of a join
	}
	s := spread{distinct: 1, rows: 1}
	for _, arg := range value.Args {
		of := e.spread(arg)
		s.distinct, s.rows, s.nulls = max(s.distinct, of.distinct), max(s.rows, of.rows), max(s.nulls, of.nulls)
	}
	return s
}

func seriesRows(n *rel.Series) float64 {
	start, startKnown := position(n.Start)
	stop, stopKnown := position(n.Stop)
	step, stepKnown := position(n.Step)
	if !startKnown || !stopKnown || !stepKnown || step == 0 {
		return unknownRows
	}
	return (stop-start)/step + 1
}
