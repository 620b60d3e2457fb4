// Package plan rewrites a bound tree into one that is cheap to run.
//
// Optimize copies the tree, and each rewrite then changes the copy in place.
// A rewrite may reorder a node's columns and add to them, since they go by id;
// where position matters, exactly puts them back.
package plan

import (
	"context"

	"github.com/steledb/stele/index"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

// Stats returns a table's tablets, from which its rows and distinct values are estimated.
type Stats func(schema.TableID) index.Tablets

// Optimize returns a tree with the same rows and columns as root, which it leaves
// as it is. The result holds for any parameters and any later contents of the tables.
func Optimize(ctx context.Context, root rel.Node, stats Stats) (optimized rel.Node, err error) {
	defer fault.Catch(&err)
	p := &planner{ctx: ctx}
	p.adopt(root)
	if p.hasJoins {
		p.rewrite(p.merge)
		p.rewrite(p.decorrelate)
	}
	p.rewrite(func(n rel.Node) rel.Node { return p.push(n, nil) })
	p.rewrite(p.merge)
	p.prune()
	if p.hasJoins {
		p.estimates = newEstimates(stats)
		p.rewrite(lift)
		p.rewrite(p.order)
		p.rewrite(p.merge)
		p.prune()
	}
	p.rewrite(p.matchIndexes)
	return p.root, nil
}

type planner struct {
	*estimates
	ctx      context.Context
	root     rel.Node
	lastID   expr.ColumnID
	hasJoins bool
}

// rewrite applies pass to each shared source, after those that it reads, and then to the root.
func (p *planner) rewrite(pass func(rel.Node) rel.Node) {
	for _, source := range sourcesOf(p.root) {
		source.Input = keeping(source.Input, pass)
	}
	p.root = keeping(p.root, pass)
}

// poll notices cancellation. Each pass calls it for each node.
func (p *planner) poll() {
	if err := p.ctx.Err(); err != nil {
		fault.Abort(err)
	}
}

func (p *planner) newColumn(name string, t vec.Type) rel.Column {
	p.lastID++
	return rel.Column{ID: p.lastID, Type: t, Name: name}
}

// must passes on an expression built from operands whose types the binder has checked.
func must(e *expr.Expr, err error) *expr.Expr {
	if err != nil {
		fault.Abort(err)
	}
	return e
}
