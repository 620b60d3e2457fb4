package index

import (
	"fmt"
	"slices"

	"github.com/steledb/stele/internal/agg"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
)

// A Part is one of the groupings that an aggregating index stores. Part 0 has
// the index's keys and measures. Each COUNT DISTINCT adds a part that has its
// argument as a further key, and counts rows.
type Part struct {
	Index    *schema.Index
	Number   int
	Keys     []*expr.Expr
	Measures []schema.Measure
	// Table describes its segments: the keys, which they are sorted by, then
	// each measure's partial state. A column's id is its position.
	Table *schema.Table
	calls []*agg.Call
}

// Parts returns the parts of x.
func Parts(x *schema.Index) ([]*Part, error) {
	parts := []*Part{{Index: x, Keys: x.Keys, Measures: x.Measures}}
	for i, value := range x.Distinct {
		parts = append(parts, &Part{Index: x, Number: i + 1, Keys: append(slices.Clip(x.Keys), value), Measures: x.Measures[:1]})
	}
	for _, p := range parts {
		if err := p.layOut(); err != nil {
			return nil, fmt.Errorf("aggregating index %q: %w", x.Name, err)
		}
	}
	return parts, nil
}

func (p *Part) layOut() error {
	p.Table = &schema.Table{Name: p.Index.Name, Columns: make([]schema.Column, 0, len(p.Keys)+len(p.Measures))}
	add := func(t vec.Type) {
		p.Table.Columns = append(p.Table.Columns, schema.Column{ID: p.Table.NextColumn, Type: t})
		p.Table.NextColumn++
	}
	for _, key := range p.Keys {
		p.Table.Key = append(p.Table.Key, p.Table.NextColumn)
		add(key.Type)
	}
	for _, m := range p.Measures {
		var args []*expr.Expr
		if m.Arg != nil {
			args = append(args, m.Arg)
		}
		call, err := agg.Resolve(m.Func, args)
		if err != nil {
			return err
		}
		if p.calls = append(p.calls, call); isFloatSum(m) {
			add(vec.DoubleType) // A sum of REALs is rounded only at the end.
		} else {
			add(call.Type)
		}
	}
	return nil
}

func isFloatSum(m schema.Measure) bool { return m.Func == "sum" && m.Arg.Type.IsFloat() }

// storedColumns returns a reference to each column of the part's segments.
func (p *Part) storedColumns() []*expr.Expr {
	columns := make([]*expr.Expr, len(p.Table.Columns))
	for i, c := range p.Table.Columns {
		columns[i] = expr.Column(c.ID, c.Type)
	}
	return columns
}

// arguments returns the argument of each measure. A constant stands in for that of count(*).
func (p *Part) arguments() []*expr.Expr {
	args := make([]*expr.Expr, len(p.Measures))
	for i, m := range p.Measures {
		if args[i] = m.Arg; m.Arg == nil {
			args[i] = anyRow
		}
	}
	return args
}

var anyRow = expr.Const(vec.BoolValue(true))

// An evaluation computes expressions from the columns that they use.
type evaluation struct {
	columns []expr.ColumnID
	program *expr.Program
}

func newEvaluation(exprs []*expr.Expr) *evaluation {
	e := new(evaluation)
	for _, x := range exprs {
		x.Columns(func(id expr.ColumnID) {
			if !slices.Contains(e.columns, id) {
				e.columns = append(e.columns, id)
			}
		})
	}
	e.program = expr.NewProgram(exprs, e.columns)
	return e
}

func (e *evaluation) run(in *vec.Batch) (*vec.Batch, error) {
	out, err := e.program.Run(in)
	return out, unfit(err)
}

// An unfitError says that some rows cannot be indexed, as when an expression
// fails on one or a sum overflows. Nothing is wrong with the rows or the store.
type unfitError struct{ error }

func (e unfitError) Unwrap() error { return e.error }

func unfit(err error) error {
	if err == nil {
		return nil
	}
	return unfitError{err}
}
