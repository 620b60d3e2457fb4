package bind

import (
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/sql/internal/parse"
)

// gathers reports whether the constants of list are to be gathered as they are
// bound, so that the statement never has expressions for them all.
func (b *binder) gathers(list parse.List[parse.Expr]) bool { return list.Long() && !b.storing }

// A chain is an expr.Chain whose memory is paid for.
type chain struct {
	*binder
	pos   parse.Pos
	terms *expr.Chain
	size  int64
}

func (c *chain) resize(size int64) {
	c.need += size - c.size
	c.size = size
	c.poll(c.pos)
}

func (c *chain) end() []*expr.Expr {
	terms, size, err := c.terms.Terms(c.ctx)
	c.resize(size)
	c.check(c.pos, err)
	return terms
}

// gather returns the terms of a long AND or OR, of which bind makes any number from each operand.
func (b *binder) gather(e *parse.Logic, bind func(parse.Expr) []*expr.Expr) []*expr.Expr {
	c := chain{binder: b, pos: e.Pos, terms: expr.NewChain(e.Or)}
	for run := range e.Args.Runs() {
		for _, arg := range run {
			need, lastID := b.need, b.lastID
			gathered := true
			for _, term := range bind(arg) {
				gathered = c.terms.Add(term) && gathered
			}
			// A new column is that of a subquery or an aggregate, whose expressions live on.
			if gathered && b.lastID == lastID {
				b.need = need
			}
		}
		c.resize(c.terms.MemorySize())
	}
	return c.end()
}

// longIn binds left IN a long list, as the OR of an IN for each run of its
// constants, and one for all its other values. left is not volatile.
func (s *scope) longIn(pos parse.Pos, left *expr.Expr, list parse.List[parse.Expr]) *expr.Expr {
	c := chain{binder: s.binder, pos: pos, terms: expr.NewChain(true)}
	var constants, others []*expr.Expr
	for run := range list.Runs() {
		var constantBytes int64
		constants = constants[:0]
		for _, item := range run {
			need := s.need
			if value := s.expr(item); value.IsConst() {
				constants, constantBytes = append(constants, value), constantBytes+s.need-need
			} else {
				others, s.need = append(others, value), s.need+leafBytes
			}
		}
		switch {
		case len(constants) == 0:
		case c.terms.Add(s.at(pos)(expr.In(left, constants))):
			s.need -= constantBytes
		default:
			s.reused(pos, left)
		}
		c.resize(c.terms.MemorySize())
	}
	terms := c.end()
	if others != nil {
		terms = append(terms, s.at(pos)(expr.In(s.reused(pos, left), others)))
	}
	return s.some(pos, terms)
}
