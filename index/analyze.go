package index

import (
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
)

const unknown = fixed(Some)

// analyze returns the condition that e is TRUE, or, if want is false, that it
// is FALSE. NULL is neither, which is why NOT is carried down to the leaves
// rather than applied to a verdict.
func analyze(e *expr.Expr, want bool) condition {
	switch e.Op {
	case expr.OpConst:
		return fixed(verdictOf(!e.Value.Null && (e.Value.Word != 0) == want))
	case expr.OpColumn:
		return valueIn(e, only(vec.BoolValue(want)))
	case expr.OpNot:
		return analyze(e.Args[0], !want)
	case expr.OpAnd, expr.OpOr:
		parts := make([]condition, len(e.Args))
		for i, arg := range e.Args {
			parts[i] = analyze(arg, want)
		}
		return combine(parts, (e.Op == expr.OpAnd) == want)
	case expr.OpIsNull:
		return valueIn(e.Args[0], Set{low: !want, null: want})
	case expr.OpEq, expr.OpNe, expr.OpLt, expr.OpLe, expr.OpGt, expr.OpGe, expr.OpSame:
		return analyzeComparison(e, want)
	case expr.OpIn:
		return analyzeIn(e, want)
	case expr.OpCall:
		return analyzePrefix(e, want)
	default:
		return unknown
	}
}

// combine joins conditions by AND, or else by OR. Those on one column become one.
func combine(parts []condition, and bool) condition {
	var joined []condition
	for _, part := range parts {
		if !slices.ContainsFunc(joined, func(c condition) bool { return absorb(c, part, and) }) {
			joined = append(joined, part)
		}
	}
	switch {
	case len(joined) == 1:
		return joined[0]
	case and:
		return allOf(joined)
	}
	return anyOf(joined)
}

// absorb folds part into c, if both are sets of one column.
func absorb(c, part condition, and bool) bool {
	a, aIsSet := c.(*columnIn)
	b, bIsSet := part.(*columnIn)
	switch {
	case !aIsSet || !bIsSet || a.column != b.column:
		return false
	case and:
		a.set = a.set.intersect(b.set)
	default:
		a.set = a.set.union(b.set)
	}
	return true
}

func only(v vec.Value) Set {
	if v.Null {
		return Set{null: true}
	}
	return Set{edges: []point{pointOf(v), pointAfter(v)}}
}

func analyzeComparison(e *expr.Expr, want bool) condition {
	op, subject, constant := e.Op, e.Args[0], e.Args[1]
	above := op == expr.OpGt || op == expr.OpGe
	var set Set
	switch v := constant.Value; {
	case constant.Op != expr.OpConst:
		return unknown
	case op == expr.OpSame && !want:
		return valueIn(subject, only(v).complement())
	case v.Null && op != expr.OpSame:
		return fixed(None)
	case op == expr.OpEq || op == expr.OpSame:
		set = only(v)
	case op == expr.OpNe:
		set = only(v).others()
	default:
		set = Beyond(v, above, op == expr.OpLe || op == expr.OpGe)
	}
	if !want {
		set = set.others()
	}
	return valueIn(subject, set)
}

func analyzeIn(e *expr.Expr, want bool) condition {
	points := make([][2]vec.Value, 0, len(e.Args))
	for _, item := range e.Args[1:] {
		switch {
		case item.Op != expr.OpConst:
			return unknown
		case !item.Value.Null:
			points = append(points, [2]vec.Value{item.Value, item.Value})
		case !want:
			return fixed(None)
		}
	}
	if want {
		return valueIn(e.Args[0], Ranges(points))
	}
	return valueIn(e.Args[0], Ranges(points).others())
}

// analyzePrefix bounds LIKE and starts_with by the text that every match starts with.
func analyzePrefix(e *expr.Expr, want bool) condition {
	prefix, exact, ok := e.Prefix()
	if !ok {
		return unknown
	}
	set := startingWith(prefix)
	if !want {
		set = set.others()
	}
	if exact {
		return valueIn(e.Args[0], set)
	}
	return combine([]condition{valueIn(e.Args[0], set), unknown}, want)
}

func startingWith(prefix string) Set {
	set := Set{edges: []point{{text: prefix}}}
	for end := len(prefix) - 1; end >= 0; end-- {
		if prefix[end] < 0xff {
			set.edges = append(set.edges, point{text: prefix[:end] + string([]byte{prefix[end] + 1})})
			break
		}
	}
	return set
}

// valueIn returns the condition that subject's value is in set.
func valueIn(subject *expr.Expr, set Set) condition {
	if !Orderable(subject.Type) {
		return unknown
	}
	if subject.Op == expr.OpColumn {
		return &columnIn{subject.Column, set}
	}
	column := subject
	for column.Op != expr.OpColumn {
		arg, ok := column.Monotone()
		if !ok {
			return unknown
		}
		column = column.Args[arg]
	}
	function := expr.NewProgram([]*expr.Expr{subject}, []expr.ColumnID{column.Column})
	return &imageIn{column.Column, function, set, vec.NewBatch(column.Type)}
}
