package bind

import (
	"slices"

	"github.com/steledb/stele/internal/agg"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

// grouping is what a SELECT aggregates.
type grouping struct {
	keys     []groupKey
	calls    []*agg.Call
	callCols []rel.Column
	joins    []*rel.Join // the subqueries in keys and calls
	// If there are several sets, the column set says which of them a group is of.
	sets []keySet
	set  rel.Column
	// uses has where each column is first named outside an aggregate, for errors.
	uses map[expr.ColumnID]parse.Pos
}

// A groupKey that is a plain column keeps its id, so that subqueries can refer to it.
type groupKey struct {
	value *expr.Expr
	// spelled is value with the other keys in it replaced by their columns,
	// which is how it looks when bound from the leaves up.
	spelled *expr.Expr
	col     rel.Column
}

func (s *scope) noteUse(id expr.ColumnID, pos parse.Pos) {
	if _, seen := s.grouping.uses[id]; s.clause.aggregates && !seen {
		if s.grouping.uses == nil {
			s.grouping.uses = map[expr.ColumnID]parse.Pos{}
		}
		s.grouping.uses[id] = pos
	}
}

func (s *scope) groupBy(sel *parse.Select) {
	g := &s.grouping
	defer s.enter(clause{name: "GROUP BY", aliases: true, joins: &g.joins})()
	keyOfItem := map[int]int{}
	key := func(e parse.Expr) int {
		at := s.ordinal(e)
		if ref, ok := e.(*parse.Column); ok && find(s.columns, ref.Table.Name, ref.Name) == nil {
			at = s.alias(ref)
		}
		if at < 0 {
			return s.addKey(s.nameOf(e), s.typed(e.At(), s.expr(e)))
		}
		s.clause.aliases = false
		keyOfItem[at] = s.addKey(s.items[at].name, s.typed(e.At(), s.item(at)))
		s.clause.aliases = true
		return keyOfItem[at]
	}
	g.sets = []keySet{nil}
	for _, entry := range sel.GroupBy {
		g.sets = s.crossSets(entry.At(), g.sets, s.setsOf(entry, key))
	}
	if sel.DistinctSets {
		slices.SortFunc(g.sets, slices.Compare)
		g.sets = slices.CompactFunc(g.sets, slices.Equal)
	}
	if len(g.sets) > 1 {
		g.set = s.newColumn("set", vec.IntegerType)
	}
	for at, key := range keyOfItem {
		s.items[at].value = g.keys[key].col.Expr()
	}
	for i := range s.grouping.keys {
		key := &s.grouping.keys[i]
		key.spelled = key.value.Replace(func(part *expr.Expr) *expr.Expr {
			if other := s.keyLike(part); other != nil && other != key {
				return other.col.Expr()
			}
			return nil
		})
	}
}

// addKey returns the position of value among the keys.
func (s *scope) addKey(name string, value *expr.Expr) int {
	at := slices.IndexFunc(s.grouping.keys, func(key groupKey) bool { return key.value.Equal(value) })
	if at < 0 {
		col := rel.Column{ID: value.Column, Type: value.Type, Name: name}
		if value.Op != expr.OpColumn || !s.has(value.Column) {
			col = s.newColumn(name, value.Type)
		}
		at, s.grouping.keys = len(s.grouping.keys), append(s.grouping.keys, groupKey{value, value, col})
	}
	return at
}

func (s *scope) keyLike(e *expr.Expr) *groupKey {
	if len(e.Args) == 0 && e.Op != expr.OpCall {
		return nil
	}
	for i := range s.grouping.keys {
		if key := &s.grouping.keys[i]; e.Equal(key.value) || e.Equal(key.spelled) {
			return key
		}
	}
	return nil
}

// asGroupKey returns the key's column if e is a key and stands after grouping.
func (s *scope) asGroupKey(e *expr.Expr) *expr.Expr {
	if s.clause.aggregates {
		if key := s.keyLike(e); key != nil {
			return key.col.Expr()
		}
	}
	return e
}

func (s *scope) aggregate(pos parse.Pos, input rel.Node) rel.Node {
	g := &s.grouping
	node := &rel.Aggregate{Input: s.attach(pos, input, g.joins...), Calls: g.calls}
	for _, key := range g.keys {
		node.Keys, node.Cols = append(node.Keys, key.value), append(node.Cols, key.col)
	}
	if node.Cols = append(node.Cols, g.callCols...); node.Cols == nil {
		s.addCall(pos, node, "count") // Nothing is computed, but there is still exactly one group.
	}
	if len(g.sets) > 1 {
		return s.bySets(pos, node)
	}
	return node
}

// checkGrouped refuses a column that is used after grouping has done away with it.
func (s *scope) checkGrouped(node rel.Node) {
	free := rel.Free(node)
	for _, c := range s.columns {
		if free[c.ID] {
			s.failf(s.grouping.uses[c.ID], "column %q must be in GROUP BY, or inside an aggregate function such as any_value", c.Name)
		}
	}
}
