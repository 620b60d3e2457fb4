package exec

import (
	"context"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/tablet"
)

// siftRatio is how many compressed texts are searched in the time that one is picked out, decoded and tested.
const siftRatio = 4

// A needleTest spares a search of text the rows that cannot hold its needle.
type needleTest struct {
	needle  expr.Needle
	negated bool // such rows pass
	sieve   *tablet.Sieve
	// idle says that too many of the last block's rows were suspects.
	idle    bool
	cleared vec.Bitmap
}

// newNeedleTest returns nil unless cond is such a search.
func newNeedleTest(cond *expr.Expr) *needleTest {
	negated := cond.Op == expr.OpNot
	if negated {
		cond = cond.Args[0]
	}
	needle, ok := cond.Needle()
	if !ok {
		return nil
	}
	return &needleTest{needle: needle, negated: negated}
}

// selectBySifting is selectDecoded, for only the rows that may hold t's needle if it can tell those.
func (r *blockReader) selectBySifting(ctx context.Context, t *rowTest) error {
	n, from, to, alive := t.needle, r.from, r.to, r.alive
	if n.idle && r.count%reviewBlocks != 0 || alive*siftRatio < max(to-from, vec.BatchRows) {
		return r.selectDecoded(ctx, t)
	}
	block, err := r.load(ctx, t.columns[0])
	if err != nil {
		return err
	}
	if n.sieve == nil {
		n.sieve = tablet.NewSieve(n.needle)
	}
	if r.mask = r.mask.Sized(to - from); block == nil || !block.Sift(r.mask, from, to, n.sieve) {
		return r.selectDecoded(ctx, t)
	}
	keep := r.window(from, to)
	n.cleared = append(n.cleared[:0], keep...)
	n.cleared.AndNot(r.mask)
	keep.And(r.mask)
	r.recount()
	n.idle = r.alive*siftRatio > alive
	if err = r.selectDecoded(ctx, t); n.negated {
		keep.Or(n.cleared)
	}
	r.from, r.to, r.alive = from, to, alive
	return err
}
