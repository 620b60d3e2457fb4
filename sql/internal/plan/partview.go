package plan

import (
	"fmt"
	"slices"

	"github.com/steledb/stele/index"
	"github.com/steledb/stele/internal/agg"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

// A partView puts expressions over a scan of a table in terms of one part of an index on it.
type partView struct {
	part *index.Part
	scan *rel.Scan
	// keys are the part's, over the scan's columns. One is nil if the scan lacks a column of it.
	keys []*expr.Expr
	read *rel.IndexRead
}

func (p *planner) viewOf(part *index.Part, scan *rel.Scan) *partView {
	stored := &rel.Scan{Table: part.Table}
	tableName := func(id expr.ColumnID) string { return scan.Table.Column(id).Name }
	for i, c := range part.Table.Columns {
		name := "count(*)"
		if i < len(part.Keys) {
			name = part.Keys[i].Format(tableName)
		} else if m := part.Measures[i-len(part.Keys)]; m.Arg != nil {
			name = m.Func + "(" + m.Arg.Format(tableName) + ")"
		}
		part.Table.Columns[i].Name = name
		stored.Cols, stored.Sources = append(stored.Cols, p.newColumn(name, c.Type)), append(stored.Sources, c.ID)
	}
	v := &partView{part: part, scan: scan, read: &rel.IndexRead{Part: part.Number, Scan: stored}}
	for _, key := range part.Keys {
		v.keys = append(v.keys, v.overScan(key))
	}
	return v
}

func (v *partView) name(id expr.ColumnID) string { return v.scan.Table.Column(v.source(id)).Name }

func (v *partView) source(id expr.ColumnID) expr.ColumnID {
	return v.scan.Sources[slices.IndexFunc(v.scan.Cols, func(c rel.Column) bool { return c.ID == id })]
}

// overScan returns e, which is over the table's columns, over the scan's, or nil if that lacks one.
func (v *partView) overScan(e *expr.Expr) *expr.Expr {
	values, complete := substitution{}, true
	e.Columns(func(id expr.ColumnID) {
		if at := slices.Index(v.scan.Sources, id); at >= 0 {
			values[id] = v.scan.Cols[at].Expr()
		} else {
			complete = false
		}
	})
	if !complete {
		return nil
	}
	return values.apply(e)
}

// begin gives the read n's filters and keys, or returns why it cannot have them.
func (v *partView) begin(n *rel.Aggregate) (why string) {
	var missing *expr.Expr
	if v.read.Scan.Filters, missing = v.allOverKeys(v.scan.Filters); missing != nil {
		return fmt.Sprintf("the filter %s is not on its keys", missing.Format(v.name))
	}
	if v.read.Exprs, missing = v.allOverKeys(n.Keys); missing != nil {
		return fmt.Sprintf("%s is not among its keys", missing.Format(v.name))
	}
	return ""
}

// allOverKeys is overKeys for each of exprs, or else returns the first for which that fails.
func (v *partView) allOverKeys(exprs []*expr.Expr) (all []*expr.Expr, missing *expr.Expr) {
	for _, e := range exprs {
		over := v.overKeys(e)
		if over == nil {
			return nil, e
		}
		all = append(all, over)
	}
	return all, nil
}

// overKeys returns e over the part's key columns, or nil unless it has one value for all the rows of a group.
func (v *partView) overKeys(e *expr.Expr) *expr.Expr {
	if volatile(e) {
		return nil
	}
	cols := v.read.Scan.Cols
	e = e.Replace(func(n *expr.Expr) *expr.Expr {
		if at := slices.IndexFunc(v.keys, n.Equal); at >= 0 {
			return cols[at].Expr()
		}
		for at, key := range v.keys {
			if coarser := overTruncated(n, key, cols[at].Expr()); coarser != nil {
				return coarser
			}
		}
		return nil
	})
	if !rel.SetOf(cols).Covers(e) {
		return nil
	}
	if _, tells := signOfZero(e); tells {
		return nil
	}
	return e
}

// zeroBlind are the functions whose results are equal for 0 and -0.
var zeroBlind = []string{"+", "-", "*", "/", "%", "abs", "ceil", "ceiling", "floor", "round", "trunc", "sign", "sqrt", "least", "greatest", "nullif"}

// signOfZero reports whether e hands on the sign of a zero in one of its
// columns, and whether it may make more of it. A group has both 0 and -0.
func signOfZero(e *expr.Expr) (carries, tells bool) {
	carries = e.Op == expr.OpColumn
	for _, arg := range e.Args {
		argCarries, argTells := signOfZero(arg)
		carries, tells = carries || argCarries, tells || argTells
	}
	sees := e.Op == expr.OpCast && e.Type.IsBytes() || e.Op == expr.OpCall && !slices.Contains(zeroBlind, e.Func.Name)
	return carries && e.Type.IsFloat(), tells || carries && sees
}

// extremes are the aggregates whose partial state is just a value of their argument.
var extremes = []string{"min", "max", "any_value", "bool_and", "bool_or", "every"}

// stateOf returns a group's partial state of call, or nil if the part cannot give it.
func (v *partView) stateOf(call *agg.Call, inputs []*expr.Expr) *expr.Expr {
	if state := v.plainState(call.Func.Name, inputs); state != nil || call.Filter == nil {
		return state
	}
	filter, state := v.overKeys(call.Filter), v.plainState(call.Func.Name, call.Args)
	if filter == nil || state == nil {
		return nil
	}
	return onlyIf(filter, state, call.Func.Name)
}

// onlyIf returns state where cond holds, and elsewhere the state of no rows.
func onlyIf(cond, state *expr.Expr, function string) *expr.Expr {
	var none *expr.Expr
	if function == "count" {
		none = expr.Const(vec.BigIntValue(0))
	}
	return must(expr.Case([]*expr.Expr{cond}, []*expr.Expr{state}, none))
}

func (v *partView) plainState(function string, args []*expr.Expr) *expr.Expr {
	measures := v.read.Scan.Cols[len(v.keys):]
	if len(args) == 0 || function == "count" && v.neverNull(args[0]) {
		return measures[0].Expr()
	}
	wanted := schema.Measure{Func: function, Arg: args[0]}.Plain()
	for i, m := range v.part.Measures {
		if m.Func == function && m.Arg != nil && wanted.Arg.Equal(v.overScan(m.Arg)) {
			return measures[i].Expr()
		}
	}
	switch value := v.overKeys(args[0]); {
	case value == nil:
	case function == "count":
		return onlyIf(must(expr.Not(expr.IsNull(value))), measures[0].Expr(), function)
	case slices.Contains(extremes, function):
		return value
	}
	return nil
}

func (v *partView) neverNull(e *expr.Expr) bool {
	return e.IsConst() && !e.Value.Null || e.Op == expr.OpColumn && v.scan.Table.Column(v.source(e.Column)).NotNull
}
