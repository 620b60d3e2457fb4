package expr

import (
	"slices"

	"github.com/steledb/stele/internal/vec"
)

// A branch is an expression that only some rows reach: a later conjunct, or an
// arm of CASE. Running it for all rows is fastest unless it is costly, so that
// is tried first. If it fails, the branch runs for just the rows that reach it,
// where a failure is real.
type branch struct {
	node   *node
	failed bool
	part   *part
}

// A part is a branch compiled again, for a batch of the rows that reach it.
type part struct {
	frame     *frame
	root      *node
	sources   []int // where its columns are in the whole batch
	batch     vec.Batch
	yes, null vec.Bitmap
	truth     truth
}

func branchesOf(nodes []*node) []branch {
	branches := make([]branch, len(nodes))
	for i, n := range nodes {
		branches[i].node = n
	}
	return branches
}

// triesAll reports whether to run for all rows, though only some may count.
func (b *branch) triesAll(f *frame, rows vec.Bitmap) bool {
	switch {
	case len(b.node.args) == 0 && b.node.expr.Op != OpCall, b.node.valueTurn == f.turn, b.node.truthTurn == f.turn:
		return true
	case b.failed || f.careful:
		return rows.Count() == f.rows
	}
	return !b.node.costly || rows.Count() > f.rows-f.rows/4
}

// isReal reports whether the outcome of running for all rows stands.
func (b *branch) isReal(err error, f *frame, rows vec.Bitmap) bool {
	if err == nil || rows.Count() == f.rows {
		return true
	}
	b.failed = true
	return false
}

func (b *branch) narrow(f *frame, rows vec.Bitmap) *part {
	if b.part == nil {
		b.part = new(part)
		var input []ColumnID
		b.node.expr.Columns(func(id ColumnID) {
			if source := slices.Index(f.input, id); source >= 0 && !slices.Contains(input, id) {
				input, b.part.sources = append(input, id), append(b.part.sources, source)
			}
		})
		b.part.frame = newFrame(input, f.effort)
		b.part.root = b.part.frame.compile(b.node.expr)
		b.part.batch.Shape(len(input))
	}
	p := b.part
	for i, source := range p.sources {
		p.batch.Cols[i].Filter(f.batch.Cols[source], rows)
	}
	p.batch.Rows = rows.Count()
	p.frame.careful = f.careful || b.failed
	p.frame.begin(&p.batch)
	return p
}

// test returns the branch's truth, which holds for rows, of which there is at least one.
func (b *branch) test(f *frame, rows vec.Bitmap) (*truth, error) {
	if b.triesAll(f, rows) {
		if t, err := b.node.test(f); b.isReal(err, f, rows) {
			return t, err
		}
	}
	p := b.narrow(f, rows)
	t, err := p.root.test(p.frame)
	if err != nil {
		return nil, err
	}
	p.yes = append(p.yes[:0], rows...)
	p.yes.Narrow(t.yes)
	p.truth = truth{yes: p.yes}
	if t.null != nil {
		p.null = append(p.null[:0], rows...)
		p.null.Narrow(t.null)
		p.truth.null = p.null
	}
	return &p.truth, nil
}

// value returns the branch's values: one for each row of the frame, or if it
// reports that they are packed, one for each of rows.
func (b *branch) value(f *frame, rows vec.Bitmap) (_ *vec.Vector, packed bool, _ error) {
	if b.triesAll(f, rows) {
		if v, err := b.node.value(f); b.isReal(err, f, rows) {
			return v, false, err
		}
	}
	p := b.narrow(f, rows)
	v, err := p.root.value(p.frame)
	return v, true, err
}
