package expr

import (
	"context"
	"fmt"
	"slices"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vec"
)

// A Program evaluates expressions over batches of any length. It is one worker's state.
type Program struct {
	frame *frame
	roots []*node
	out   vec.Batch
}

// NewProgram returns a Program for batches whose column i is input[i].
func NewProgram(exprs []*Expr, input []ColumnID) *Program {
	return NewProgramContext(context.Background(), exprs, input)
}

// NewProgramContext returns a Program that fails soon after ctx ends, however long its expressions are.
func NewProgramContext(ctx context.Context, exprs []*Expr, input []ColumnID) *Program {
	p := &Program{frame: newFrame(input, &effort{ctx: ctx}), roots: make([]*node, len(exprs))}
	p.out.Cols = make([]*vec.Vector, len(exprs))
	for i, e := range exprs {
		p.roots[i] = p.frame.compile(e)
	}
	return p
}

// Run returns a column for each expression. They may share memory with in and
// with each other, must not be written to, and are valid until the next Run.
func (p *Program) Run(in *vec.Batch) (_ *vec.Batch, err error) {
	p.frame.begin(in)
	p.out.Rows = in.Rows
	for i, root := range p.roots {
		if in.Rows == 0 {
			p.out.Cols[i] = vec.New(root.expr.Type)
		} else if p.out.Cols[i], err = root.value(p.frame); err != nil {
			return nil, err
		}
	}
	return &p.out, nil
}

// A Predicate finds the rows that meet a condition. It is one worker's state.
type Predicate struct {
	frame     *frame
	conjuncts []branch
	selected  vec.Bitmap
}

// NewPredicate returns a Predicate for batches whose column i is input[i].
func NewPredicate(cond *Expr, input []ColumnID) *Predicate {
	return NewPredicateContext(context.Background(), cond, input)
}

// NewPredicateContext returns a Predicate that fails soon after ctx ends, however long its condition is.
func NewPredicateContext(ctx context.Context, cond *Expr, input []ColumnID) *Predicate {
	f := newFrame(input, &effort{ctx: ctx})
	nodes := []*node{f.compile(cond)}
	if cond.Op == OpAnd {
		nodes = nodes[0].args
	}
	return &Predicate{frame: f, conjuncts: branchesOf(nodes)}
}

// Select returns the rows for which the condition is TRUE. The caller may
// change the bitmap, which is valid until the next call.
func (p *Predicate) Select(in *vec.Batch) (vec.Bitmap, error) {
	p.frame.begin(in)
	p.selected = p.selected.All(in.Rows)
	for i := 0; i < len(p.conjuncts) && p.selected.Any(); i++ {
		t, err := p.conjuncts[i].test(p.frame, p.selected)
		if err != nil {
			return nil, err
		}
		p.selected.And(t.yes)
	}
	return p.selected, p.frame.stopped
}

// A frame is the nodes that run over one batch of rows.
type frame struct {
	input   []ColumnID
	columns []*node // by position in input
	batch   *vec.Batch
	rows    int
	turn    uint64 // counts batches, to date the nodes' results
	// careful is set once something above has failed on rows that may not count:
	// branches then never try all rows first, so retries do not multiply with depth.
	careful bool
	*effort
}

func newFrame(input []ColumnID, whole *effort) *frame {
	return &frame{input: input, columns: make([]*node, len(input)), effort: whole}
}

func (f *frame) begin(in *vec.Batch) {
	f.batch, f.rows = in, in.Rows
	f.turn++
}

// A node is an expression with its state. It computes each of its two forms,
// a vector and (for a BOOLEAN) bitmaps, at most once a batch.
type node struct {
	expr     *Expr
	args     []*node
	users    []*node // the nodes whose first argument that is no constant is this one
	position int     // of a column in the batch
	costly   bool

	producer  producer
	vector    *vec.Vector
	valueTurn uint64

	decider   decider
	truth     *truth
	truthTurn uint64
}

type producer interface {
	produce(f *frame) (*vec.Vector, error)
}

type decider interface {
	decide(f *frame) (*truth, error)
}

// shareWindow bounds the search for an equal node, which else is quadratic.
const shareWindow = 64

// compile returns the node for e: one that exists already, if it computes the same.
// Once the program has stopped, its nodes are incomplete and none runs.
func (f *frame) compile(e *Expr) *node {
	if f.step() != nil {
		return &node{expr: e}
	}
	if e.Op == OpColumn {
		i := slices.Index(f.input, e.Column)
		if i < 0 {
			return &node{expr: e, position: i}
		}
		if f.columns[i] == nil {
			f.columns[i] = &node{expr: e, position: i}
		}
		return f.columns[i]
	}
	n := &node{expr: e, args: make([]*node, len(e.Args)), costly: e.costlyNode()}
	for i, arg := range e.Args {
		n.args[i] = f.compile(arg)
		n.costly = n.costly || n.args[i].costly
	}
	first := slices.IndexFunc(n.args, (*node).varies)
	if first < 0 {
		return n // random() ends here too, so nothing that holds it is shared
	}
	owner := n.args[first]
	for _, other := range owner.users[max(len(owner.users)-shareWindow, 0):] {
		if other.expr.sameNode(e) && slices.EqualFunc(other.args, n.args, sameResult) {
			return other
		}
	}
	owner.users = append(owner.users, n)
	return n
}

func (n *node) varies() bool { return !n.expr.IsConst() }

func sameResult(a, b *node) bool { return a == b || a.expr.IsConst() && a.expr.sameNode(b.expr) }

// soleVariable returns the one of args that is not a constant of the program, or -1.
func soleVariable(args []*node) int {
	i := slices.IndexFunc(args, (*node).varies)
	if slices.ContainsFunc(args[i+1:], (*node).varies) {
		return -1
	}
	return i
}

// value returns n for the frame's rows, of which there is at least one.
func (n *node) value(f *frame) (_ *vec.Vector, err error) {
	switch e := n.expr; {
	case n.valueTurn == f.turn:
		return n.vector, nil
	case f.step() != nil:
		return nil, f.stopped
	case e.Op == OpColumn && n.position >= 0:
		n.vector = f.batch.Cols[n.position]
	case e.Op == OpColumn:
		return nil, fmt.Errorf("%w: column %d is not among an expression's input", fault.ErrInternal, e.Column)
	case e.Op == OpParam:
		return nil, fmt.Errorf("parameter $%d has no value of type %s here", e.Param+1, e.Type)
	case e.Op == OpConst:
		if n.vector == nil {
			n.vector = new(vec.Vector)
			n.vector.ResetConst(e.Value, f.rows)
		}
		n.vector.Repeat(f.rows)
	default:
		if n.producer == nil {
			n.producer = newProducer(n)
		}
		if n.vector, err = n.producer.produce(f); err != nil {
			return nil, err
		}
	}
	n.valueTurn = f.turn
	return n.vector, nil
}

// test is value for a BOOLEAN, as bitmaps.
func (n *node) test(f *frame) (_ *truth, err error) {
	if n.truthTurn == f.turn {
		return n.truth, nil
	}
	if err := f.step(); err != nil {
		return nil, err
	}
	if n.decider == nil {
		n.decider = newDecider(n)
	}
	if n.truth, err = n.decider.decide(f); err != nil {
		return nil, err
	}
	n.truthTurn = f.turn
	return n.truth, nil
}

func newProducer(n *node) producer {
	switch n.expr.Op {
	case OpCall, OpCast:
		return newApplication(n)
	case OpCase, OpCoalesce:
		return newChoice(n)
	}
	return &spreading{node: n}
}

func newDecider(n *node) decider {
	switch op := n.expr.Op; {
	case op == OpAnd || op == OpOr:
		return &junction{any: op == OpOr, branches: branchesOf(n.args)}
	case op == OpNot:
		return &negation{arg: n.args[0]}
	case op == OpIsNull:
		return &nullTest{arg: n.args[0]}
	case op == OpSame:
		return &sameness{equal: newMatching(n.args, comparer(OpEq)), a: nullTest{arg: n.args[0]}, b: nullTest{arg: n.args[1]}}
	case op == OpIn:
		return newMembership(n)
	case op.IsComparison():
		return newMatching(n.args, comparer(op))
	}
	return newMatching([]*node{n}, matchTrue)
}

// values evaluates nodes into vectors. It reports whether all are in the
// constant form, and whether one is the constant NULL.
func values(f *frame, nodes []*node, vectors []*vec.Vector) (constant, null bool, err error) {
	constant = true
	for i, n := range nodes {
		v, err := n.value(f)
		if err != nil {
			return false, false, err
		}
		vectors[i] = v
		constant = constant && v.IsConst()
		null = null || v.IsConst() && v.IsNull(0)
	}
	return constant, null, nil
}
