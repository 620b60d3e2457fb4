package expr

import (
	"context"
	"slices"

	"github.com/steledb/stele/internal/sorting"
	"github.com/steledb/stele/internal/vec"
)

// A Chain takes the terms of a long OR one by one, and gathers those that say
// that one subject equals constants into a single IN, where the first of them
// stood. For AND it does the same with <> and NOT IN.
type Chain struct {
	or      bool
	terms   []*Expr // nil where a list stands
	lists   []*gathered
	hasNull bool
}

// A gathered is the constants that a subject is compared with.
type gathered struct {
	subject *Expr
	term    int
	count   int
	// pieces are short, so that adding a constant never moves millions of them.
	pieces []*vec.Vector
}

const (
	// maxGathered bounds the search for a term's list.
	maxGathered = 64
	// maxPlainList is the most constants that stay an IN with an Expr for each.
	maxPlainList = 1 << 13
)

// NewChain returns an empty chain of OR, or else of AND.
func NewChain(or bool) *Chain { return &Chain{or: or} }

// Add appends a BOOLEAN term, and reports whether it was gathered, so that c does not keep its tree.
func (c *Chain) Add(term *Expr) bool {
	subject, constants := c.equalities(term)
	list := c.listFor(subject, constants)
	if list == nil {
		c.terms = append(c.terms, term)
		return false
	}
	for _, constant := range constants {
		if constant.Value.Null {
			c.hasNull = true
		} else {
			list.add(constant.Value)
		}
	}
	return true
}

// equalities takes term apart if it has a form that c gathers.
func (c *Chain) equalities(term *Expr) (subject *Expr, constants []*Expr) {
	switch {
	case c.or && (term.Op == OpEq || term.Op == OpIn), !c.or && term.Op == OpNe:
	case !c.or && term.Op == OpNot && term.Args[0].Op == OpIn:
		term = term.Args[0]
	default:
		return nil, nil
	}
	if !allConst(term.Args[1:]) || term.Args[0].Volatility() == Volatile {
		return nil, nil
	}
	return term.Args[0], term.Args[1:]
}

// listFor returns the list that can take constants, or nil.
func (c *Chain) listFor(subject *Expr, constants []*Expr) *gathered {
	if !slices.ContainsFunc(constants, func(e *Expr) bool { return !e.Value.Null }) {
		return nil
	}
	if i := slices.IndexFunc(c.lists, func(list *gathered) bool { return list.subject.Equal(subject) }); i >= 0 {
		return c.lists[i]
	}
	if len(c.lists) == maxGathered {
		return nil
	}
	list := &gathered{subject: subject, term: len(c.terms)}
	c.lists, c.terms = append(c.lists, list), append(c.terms, nil)
	return list
}

// constantType returns a type that holds every constant that a value of t is compared with.
func constantType(t vec.Type) vec.Type {
	switch {
	case t.IsFloat():
		return vec.DoubleType
	case t.IsTimestamp():
		t.Precision = 6
	}
	return t
}

func (g *gathered) add(value vec.Value) {
	if g.count%membersStride == 0 {
		g.pieces = append(g.pieces, vec.New(constantType(g.subject.Type)))
	}
	g.pieces[len(g.pieces)-1].AppendValue(value)
	g.count++
}

// MemorySize returns the most bytes that the constants gathered so far take, until Terms returns.
func (c *Chain) MemorySize() (size int64) {
	for _, list := range c.lists {
		size += int64(list.count) * sorting.BytesPerRow
		for _, piece := range list.pieces {
			size += 2 * piece.MemorySize() // a sorted copy is made
		}
	}
	return size
}

// Terms ends the chain. It returns its terms, and the bytes that their Members take.
func (c *Chain) Terms(ctx context.Context) (terms []*Expr, size int64, err error) {
	for _, list := range c.lists {
		in, err := list.in(ctx)
		if err != nil {
			return nil, 0, err
		}
		if in.Members != nil {
			size += in.Members.memorySize()
		}
		if c.terms[list.term] = in; !c.or {
			c.terms[list.term] = simplify(predicate(OpNot, in))
		}
	}
	if c.hasNull {
		return append(c.terms, null(vec.BooleanType)), size, nil
	}
	return c.terms, size, nil
}

func (g *gathered) in(ctx context.Context) (*Expr, error) {
	if g.count > maxPlainList {
		members, err := newMembers(ctx, g.pieces)
		if err != nil {
			return nil, err
		}
		return members.test(g.subject), nil
	}
	list := make([]*Expr, g.count)
	for i := range list {
		list[i] = Const(g.pieces[0].Value(i))
	}
	return In(g.subject, list)
}
