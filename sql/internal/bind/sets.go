package bind

import (
	"slices"

	"github.com/steledb/stele/internal/agg"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

// maxSets is as in PostgreSQL: a CUBE of twelve keys.
const maxSets = 4096

// A keySet is one grouping set: positions among the keys, in rising order.
type keySet []int

func (k keySet) with(o keySet) keySet {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(k, o))))
}

// setsOf returns the sets that an entry of GROUP BY stands for. key binds one key.
func (b *binder) setsOf(entry parse.Expr, key func(parse.Expr) int) []keySet {
	sets, ok := entry.(*parse.GroupingSets)
	if !ok {
		var set keySet
		for _, e := range itemsOf(entry) {
			set = append(set, key(e))
		}
		return []keySet{set.with(nil)}
	}
	var all []keySet
	if sets.Kind != parse.ListedSets {
		all = []keySet{nil}
	}
	for _, item := range sets.Items {
		switch own := b.setsOf(item, key); sets.Kind {
		case parse.Rollup:
			all = append(b.crossSets(item.At(), all[:1], own), all...)
		case parse.Cube:
			all = b.crossSets(item.At(), all, append(own, nil))
		default:
			all = append(all, own...)
		}
		b.checkSets(item.At(), len(all))
	}
	return all
}

// crossSets returns the union of each of left with each of right.
func (b *binder) crossSets(pos parse.Pos, left, right []keySet) (sets []keySet) {
	b.checkSets(pos, len(left)*len(right))
	for _, l := range left {
		b.spend(pos, len(l)*len(right)/queryWork)
		for _, r := range right {
			sets = append(sets, l.with(r))
		}
	}
	return sets
}

func (b *binder) checkSets(pos parse.Pos, sets int) {
	if sets > maxSets {
		b.check(pos, fault.Limitf("GROUP BY may have %d grouping sets", maxSets))
	}
}

func setNumber(n int) *expr.Expr { return expr.Const(vec.WordValue(vec.IntegerType, int64(n))) }

// inSet returns whether the set whose number is in col has the key at a position.
func (s *scope) inSet(pos parse.Pos, col rel.Column, key int) *expr.Expr {
	var numbers []*expr.Expr
	for n, set := range s.grouping.sets {
		if _, ok := slices.BinarySearch(set, key); ok {
			numbers = append(numbers, setNumber(n))
		}
	}
	if s.spend(pos, len(numbers)); len(numbers) == len(s.grouping.sets) {
		return expr.Const(vec.BoolValue(true))
	}
	return s.at(pos)(expr.In(col.Expr(), numbers))
}

// groupingCall binds grouping(key, ...), which has a bit for each key that the row's set lacks.
func (s *scope) groupingCall(c *parse.Call) *expr.Expr {
	const mostBits = 31
	if !s.clause.aggregates {
		s.failf(c.Pos, "grouping is not allowed in %s", s.clause.name)
	}
	if len(c.Args) == 0 || len(c.Args) > mostBits {
		s.failf(c.Pos, "grouping takes from 1 to %d keys of GROUP BY", mostBits)
	}
	must, bits := s.at(c.Pos), setNumber(0)
	for i, arg := range c.Args {
		value := s.expr(arg)
		at := slices.IndexFunc(s.grouping.keys, func(key groupKey) bool { return value.Equal(key.col.Expr()) || value.Equal(key.value) })
		if at < 0 {
			s.failf(arg.At(), "an argument of grouping must be a key of GROUP BY")
		}
		if len(s.grouping.sets) > 1 {
			bit := must(expr.Call("if", s.inSet(c.Pos, s.grouping.set, at), setNumber(0), setNumber(1<<(len(c.Args)-1-i))))
			bits = must(expr.Call("+", bits, bit))
		}
	}
	return bits
}

// bySets turns an aggregate by all the keys into one by each set of them. Each
// row is paired with each set's number, and the keys that the set lacks are made NULL.
func (s *scope) bySets(pos parse.Pos, node *rel.Aggregate) rel.Node {
	results := slices.Clone(node.Cols[len(node.Keys):])
	isCount := make([]bool, len(node.Calls))
	for i, call := range node.Calls {
		isCount[i] = call.Func.ZeroForNoRows()
	}
	s.fromSubtotals(pos, node)
	numbers := s.setNumbers(func(keySet) bool { return true })
	node.Input = s.join(pos, rel.Inner, node.Input, numbers, nil)
	must := s.at(pos)
	for i, key := range node.Keys {
		node.Keys[i] = must(expr.Case([]*expr.Expr{s.inSet(pos, numbers.Cols[0], i)}, []*expr.Expr{key}, nil))
	}
	keys, number := slices.Clone(node.Cols[:len(node.Keys)]), s.newColumn("set", vec.IntegerType)
	node.Keys, node.Cols = append(node.Keys, numbers.Cols[0].Expr()), append(slices.Clip(keys), number)
	for i, call := range node.Calls {
		node.Cols = append(node.Cols, s.newColumn(results[i].Name, call.Type))
	}

	// A set without keys has its row even if there are no rows to group.
	var groups rel.Node = node
	set := number.Expr()
	if totals := s.setNumbers(func(set keySet) bool { return len(set) == 0 }); totals.Rows != nil {
		total := totals.Cols[0].Expr()
		groups, set = s.join(pos, rel.Full, node, totals, must(expr.Compare(expr.OpEq, set, total))), must(expr.Coalesce(set, total))
	}
	project := &rel.Project{Input: groups, Cols: slices.Concat(keys, []rel.Column{s.grouping.set}, results), Exprs: append(rel.Exprs(keys), set)}
	for i, col := range node.Cols[len(node.Keys):] {
		value := must(expr.Cast(col.Expr(), results[i].Type))
		if isCount[i] {
			value = must(expr.Coalesce(value, expr.Const(vec.BigIntValue(0))))
		}
		project.Exprs = append(project.Exprs, value)
	}
	return project
}

func (s *scope) setNumbers(wanted func(keySet) bool) *rel.Values {
	numbers := &rel.Values{Cols: []rel.Column{s.newColumn("set", vec.IntegerType)}}
	for n, set := range s.grouping.sets {
		if wanted(set) {
			numbers.Rows = append(numbers.Rows, []*expr.Expr{setNumber(n)})
		}
	}
	return numbers
}

// fromSubtotals makes node combine the groups of all its keys, if its calls
// allow that, so that only those are paired with each set, and not every row.
// The arguments of a DISTINCT call are further keys of those groups.
func (b *binder) fromSubtotals(pos parse.Pos, node *rel.Aggregate) {
	needsRows := func(call *agg.Call) bool {
		return call.Combiner() == "" && (!call.Distinct || call.Filter != nil || call.OrderBy != nil)
	}
	if slices.ContainsFunc(node.Calls, needsRows) || len(node.Keys) == 0 {
		return
	}
	keys, calls := len(node.Keys), node.Calls
	subtotals := &rel.Aggregate{Input: node.Input, Keys: slices.Clone(node.Keys), Cols: b.fresh(node.Cols[:keys])}
	results := b.fresh(node.Cols[keys:])
	node.Input, node.Keys, node.Calls = subtotals, rel.Exprs(subtotals.Cols), nil
	var combinedCols []rel.Column
	for i, call := range calls {
		if call.Combiner() == "" {
			node.Calls = append(node.Calls, b.overKeys(subtotals, call))
			continue
		}
		combined, err := agg.Resolve(call.Combiner(), []*expr.Expr{results[i].Expr()})
		b.check(pos, err)
		node.Calls, subtotals.Calls, combinedCols = append(node.Calls, combined), append(subtotals.Calls, call), append(combinedCols, results[i])
	}
	subtotals.Cols = append(subtotals.Cols, combinedCols...)
}

// overKeys returns call over the rows of groups, to whose keys it adds the arguments. groups has no other columns yet.
func (b *binder) overKeys(groups *rel.Aggregate, call *agg.Call) *agg.Call {
	over := *call
	over.Args = slices.Clone(call.Args)
	for i, arg := range call.Args {
		if arg.IsConst() {
			continue
		}
		at := slices.IndexFunc(groups.Keys, arg.Equal)
		if at < 0 {
			at = len(groups.Keys)
			groups.Keys, groups.Cols = append(groups.Keys, arg), append(groups.Cols, b.newColumn("distinct", arg.Type))
		}
		over.Args[i] = groups.Cols[at].Expr()
	}
	return &over
}
