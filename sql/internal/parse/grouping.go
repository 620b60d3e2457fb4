package parse

// A GroupingSets is an entry of GROUP BY that stands for several sets of keys.
// Its Items are keys, Rows of keys, and under ListedSets further GroupingSets.
type GroupingSets struct {
	Pos
	Kind  SetsKind
	Items []Expr
}

// A SetsKind says how the items of a GroupingSets make its sets.
type SetsKind uint8

// The kinds of grouping sets.
const (
	ListedSets SetsKind = iota // GROUPING SETS: each item
	Rollup                     // each prefix of the items
	Cube                       // each subset of the items
)

func (p *parser) groupBy(s *Select) {
	p.expect("by")
	p.refuse("GROUP BY ALL", "all")
	s.DistinctSets = p.accept("distinct")
	s.GroupBy = columnList(p, p.groupingElement)
}

func (p *parser) groupingElement() Expr {
	outer := p.descend()
	defer p.ascend(outer)
	sets := &GroupingSets{Pos: p.pos()}
	switch {
	case p.accept("(", ")"):
		return &Row{Pos: sets.Pos}
	case p.accept("rollup", "("):
		sets.Kind, sets.Items = Rollup, columnList(p, p.expr)
	case p.accept("cube", "("):
		sets.Kind, sets.Items = Cube, columnList(p, p.expr)
	case p.accept("grouping", "sets", "("):
		sets.Items = columnList(p, p.groupingElement)
	default:
		return p.expr()
	}
	p.expect(")")
	return sets
}
