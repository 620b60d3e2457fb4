package index

import (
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
		return analyzeJunction(e.Args, want, (e.Op == expr.OpAnd) == want)
	case expr.OpIsNull:
		return valueIn(e.Args[0], Set{low: !want, null: want})
	case expr.OpEq, expr.OpNe, expr.OpLt, expr.OpLe, expr.OpGt, expr.OpGe, expr.OpSame:
		return analyzeComparison(e, want)
	case expr.OpIn:
		return analyzeIn(e, want)
	case expr.OpCall:
		if e.Members != nil {
			return analyzeMembers(e, want)
		}
		return analyzePrefix(e, want)
	default:
		return unknown
	}
}

// maxAnalyzed is how many operands of one AND or OR are analyzed. It bounds the
// time spent before the first row, and on each block.
const maxAnalyzed = 1 << 14

func analyzeJunction(args []*expr.Expr, want, and bool) condition {
	if len(args) > maxAnalyzed && !and {
		return unknown
	}
	parts := make([]condition, min(len(args), maxAnalyzed))
	for i := range parts {
		parts[i] = analyze(args[i], want)
	}
	if len(parts) < len(args) {
		parts = append(parts, unknown)
	}
	return combine(parts, and)
}

// combine joins conditions by AND, or else by OR. Those on one column become one.
func combine(parts []condition, and bool) condition {
	if len(parts) == 1 {
		return parts[0]
	}
	var joined []condition
	sets := map[expr.ColumnID][]Set{}
	for _, part := range parts {
		in, isSet := part.(*columnIn)
		if isSet {
			sets[in.column] = append(sets[in.column], in.set)
		}
		if !isSet || len(sets[in.column]) == 1 {
			joined = append(joined, part)
		}
	}
	for _, part := range joined {
		if in, isSet := part.(*columnIn); isSet {
			in.set = mergeSets(sets[in.column], and)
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

// mergeSets returns the intersection of sets, or else their union. It goes by
// halves, since one by one would copy the growing result for each.
func mergeSets(sets []Set, intersect bool) Set {
	if len(sets) == 1 {
		return sets[0]
	}
	a, b := mergeSets(sets[:len(sets)/2], intersect), mergeSets(sets[len(sets)/2:], intersect)
	if intersect {
		return a.intersect(b)
	}
	return a.union(b)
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
	switch {
	case !Orderable(subject.Type):
		return unknown
	case subject.Op == expr.OpColumn:
		return &columnIn{subject.Column, set}
	}
	return judgedBy(subject, set)
}

// judgedBy returns the condition that subject, a column or a function that keeps a column's order, is in set.
func judgedBy(subject *expr.Expr, set valueSet) condition {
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
