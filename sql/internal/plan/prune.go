package plan

import (
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/sql/internal/rel"
)

// prune drops the columns that nothing uses.
func (p *planner) prune() {
	pr := pruner{poll: p.poll, readers: map[*rel.SharedSource][]*rel.Shared{}}
	sources := sourcesOf(p.root)
	p.root = pr.to(p.root, p.root.Columns())
	for _, source := range slices.Backward(sources) {
		pr.source(source)
	}
}

type pruner struct {
	poll    func()
	readers map[*rel.SharedSource][]*rel.Shared
}

// to returns n with cols alone.
func (pr pruner) to(n rel.Node, cols []rel.Column) rel.Node {
	return exactly(pr.node(n, rel.SetOf(cols)), cols)
}

// source prunes a shared source whose readers have all been pruned.
func (pr pruner) source(source *rel.SharedSource) {
	var fields []int
	for _, reader := range pr.readers[source] {
		fields = append(fields, reader.Fields...)
	}
	slices.Sort(fields)
	fields = slices.Compact(fields)
	for _, reader := range pr.readers[source] {
		for i, field := range reader.Fields {
			reader.Fields[i], _ = slices.BinarySearch(fields, field)
		}
	}
	source.Input = pr.to(source.Input, pick(source.Input.Columns(), fields))
}

// wanted returns the positions of the columns that are needed.
func wanted(cols []rel.Column, needed rel.Set) []int {
	var positions []int
	for i, c := range cols {
		if needed[c.ID] {
			positions = append(positions, i)
		}
	}
	return positions
}

// node returns n with at least those of its columns that are in needed, which it may add to.
func (pr pruner) node(n rel.Node, needed rel.Set) rel.Node {
	pr.poll()
	keep := wanted(n.Columns(), needed)
	switch n := n.(type) {
	case *rel.Scan:
		pruneScan(n, needed)
	case *rel.Values:
		pruneValues(n, keep)
	case *rel.Files:
		n.Cols, n.Fields = pick(n.Cols, keep), pick(n.Fields, keep)
	case *rel.System:
		n.Cols, n.Fields = pick(n.Cols, keep), pick(n.Fields, keep)
	case *rel.Shared:
		n.Cols, n.Fields = pick(n.Cols, keep), pick(n.Fields, keep)
		pr.readers[n.Source] = append(pr.readers[n.Source], n)
	case *rel.UnionAll:
		n.Cols = pick(n.Cols, keep)
		for i, branch := range n.Branches {
			n.Branches[i] = pr.to(branch, pick(branch.Columns(), keep))
		}
	case *rel.Recursive:
		mapInputs(n, func(input rel.Node) rel.Node { return pr.to(input, input.Columns()) })
	case *rel.Project:
		n.Cols, n.Exprs = pick(n.Cols, keep), pick(n.Exprs, keep)
		if pr.inputs(n, rel.Set{}); slices.EqualFunc(n.Cols, n.Exprs, handsOn) {
			return n.Input
		}
	case *rel.Aggregate:
		return pr.aggregate(n, needed)
	case *rel.Window:
		if n.Funcs, _ = partition(n.Funcs, func(f rel.WindowFunc) bool { return needed[f.Col.ID] }); n.Funcs == nil {
			return pr.node(n.Input, needed)
		}
		pr.inputs(n, needed)
	case *rel.Join:
		cols := pick(n.Cols, keep)
		pr.inputs(n, needed)
		n.Cols = cols
	default:
		pr.inputs(n, needed)
	}
	return n
}

func handsOn(c rel.Column, e *expr.Expr) bool { return e.Op == expr.OpColumn && e.Column == c.ID }

// inputs prunes what n reads to the columns that it uses or hands on.
func (pr pruner) inputs(n rel.Node, handedOn rel.Set) {
	handedOn.AddUses(n)
	mapInputs(n, func(input rel.Node) rel.Node {
		// A node that holds rows should not hold columns that only served a filter.
		switch n.(type) {
		case *rel.Sort, *rel.Window:
			cols := pick(input.Columns(), wanted(input.Columns(), handedOn))
			if input = pr.node(input, handedOn); len(input.Columns()) > len(cols) {
				return exactly(input, cols)
			}
			return input
		}
		return pr.node(input, handedOn)
	})
}

func (pr pruner) aggregate(n *rel.Aggregate, needed rel.Set) rel.Node {
	keys, results := n.Cols[:len(n.Keys)], n.Cols[len(n.Keys):]
	keep := wanted(results, needed)
	if len(keys) == 0 && keep == nil {
		return rel.OneRow()
	}
	n.Cols, n.Calls = slices.Concat(keys, pick(results, keep)), pick(n.Calls, keep)
	pr.inputs(n, rel.Set{})
	return n
}

func pruneScan(n *rel.Scan, needed rel.Set) {
	read := rel.Set{}
	read.AddUses(n)
	for _, c := range n.Cols {
		read[c.ID] = read[c.ID] || needed[c.ID]
	}
	keep := wanted(n.Cols, read)
	n.Cols, n.Sources = pick(n.Cols, keep), pick(n.Sources, keep)
	n.Output = wanted(n.Cols, needed)
}

func pruneValues(n *rel.Values, keep []int) {
	if len(keep) == len(n.Cols) {
		return
	}
	n.Cols, n.Rows = pick(n.Cols, keep), slices.Clone(n.Rows)
	for i, row := range n.Rows {
		n.Rows[i] = pick(row, keep)
	}
}
