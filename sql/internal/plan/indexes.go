package plan

import (
	"slices"

	"github.com/steledb/stele/index"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/sql/internal/rel"
)

// matchIndexes notes on each aggregate which aggregating indexes can answer it.
// It comes last, since no other rewrite knows of those notes.
func (p *planner) matchIndexes(root rel.Node) rel.Node {
	rel.Walk(root, func(n rel.Node) {
		if a, ok := n.(*rel.Aggregate); ok {
			a.Indexing = p.indexingOf(a)
		}
	})
	return root
}

func (p *planner) indexingOf(n *rel.Aggregate) *rel.Indexing {
	p.poll()
	var found rel.Indexing
	for _, scan := range scansUnder(n.Input) {
		for _, x := range scan.Table.Indexes {
			fit, why := (*rel.IndexFit)(nil), "the rows of "+scan.Table.Name+" pass through another step, such as a join, before they are grouped"
			if n.Input == rel.Node(scan) {
				fit, why = p.fit(n, scan, x)
			}
			if misfit := (rel.IndexMisfit{Name: x.Name, Why: why}); fit != nil {
				found.Fits = append(found.Fits, fit)
			} else if !slices.Contains(found.Misfits, misfit) {
				found.Misfits = append(found.Misfits, misfit)
			}
		}
	}
	if found.Fits == nil && found.Misfits == nil {
		return nil
	}
	return &found
}

// scansUnder returns the scans whose rows reach n without being grouped.
func scansUnder(n rel.Node) (scans []*rel.Scan) {
	switch n := n.(type) {
	case *rel.Scan:
		return []*rel.Scan{n}
	case *rel.Aggregate:
		return nil
	}
	for _, input := range n.Inputs() {
		scans = append(scans, scansUnder(input)...)
	}
	return scans
}

// fit returns how x answers n, which reads scan, or else why it does not.
func (p *planner) fit(n *rel.Aggregate, scan *rel.Scan, x *schema.Index) (_ *rel.IndexFit, why string) {
	parts, err := index.Parts(x)
	if err != nil {
		fault.Abort(err)
	}
	groups := p.viewOf(parts[0], scan)
	if why := groups.begin(n); why != "" {
		return nil, why
	}
	fit := &rel.IndexFit{Index: x, Reads: []*rel.IndexRead{groups.read}}
	var distinct [][]*expr.Expr
	for i, call := range n.Calls {
		inputs, err := call.Inputs()
		if err != nil {
			fault.Abort(err)
		}
		switch {
		case !call.NeedsDistinct():
			if state := groups.stateOf(call, inputs); state != nil {
				groups.read.Exprs, groups.read.Calls = append(groups.read.Exprs, state), append(groups.read.Calls, i)
				continue
			}
		case slices.ContainsFunc(distinct, func(other []*expr.Expr) bool { return slices.EqualFunc(other, inputs, (*expr.Expr).Equal) }):
			continue // One read serves all the calls that have the same inputs.
		default:
			if read := p.distinctRead(n, scan, parts, inputs); read != nil {
				read.Calls, distinct, fit.Reads = []int{i}, append(distinct, inputs), append(fit.Reads, read)
				continue
			}
		}
		return nil, "it does not hold " + call.Format(groups.name)
	}
	for _, read := range fit.Reads {
		needed := rel.Set{}
		for _, e := range read.Exprs {
			needed.Add(e)
		}
		pruneScan(read.Scan, needed)
	}
	return fit, ""
}

// distinctRead returns a read of the first part whose keys give inputs, or nil.
func (p *planner) distinctRead(n *rel.Aggregate, scan *rel.Scan, parts []*index.Part, inputs []*expr.Expr) *rel.IndexRead {
	for _, part := range parts {
		v := p.viewOf(part, scan)
		if values, missing := v.allOverKeys(inputs); missing == nil && v.begin(n) == "" {
			v.read.Exprs = append(v.read.Exprs, values...)
			return v.read
		}
	}
	return nil
}
