package exec

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/sorting"
	"github.com/steledb/stele/internal/vec"
)

// minBandedRows is the fewest build rows with one key that are worth searching.
const minBandedRows = 64

// An inequality is a condition of a join's residual: one side of it is of the build row, the other of the probe row.
type inequality struct {
	build, probe *expr.Expr
	// words has an order word for each of the build side's members.
	words []int64
}

// A band narrows the build rows that a probe row is paired with to a stretch
// of those with its key, as for a.start <= b.time AND b.time < a.stop. The
// residual still judges each pair. One of the two inequalities may be nil.
type band struct {
	// ceiling wants the build value no greater than the probe's. The members of a key are in its order.
	ceiling *inequality
	// floor wants it no less. Its words are the greatest so far among the members of a key.
	floor *inequality
}

// findBand takes the first inequality of each direction from the residual.
func (j *join) findBand() (b band) {
	sideOf := func(e *expr.Expr) (side joinSide, pure bool) {
		var sides []joinSide
		for _, id := range columnsOf(e) {
			sides = append(sides, j.residualInputs[slices.Index(j.residualIDs, id)].side)
		}
		if sides = slices.Compact(sides); len(sides) != 1 || e.Volatility() == expr.Volatile || !boundedSize(e) {
			return 0, false
		}
		return sides[0], true
	}
	for _, cond := range expr.Conjuncts(j.residual) {
		op := cond.Op
		if op != expr.OpLt && op != expr.OpLe && op != expr.OpGt && op != expr.OpGe {
			continue
		}
		left, leftPure := sideOf(cond.Args[0])
		right, rightPure := sideOf(cond.Args[1])
		if !leftPure || !rightPure || left == right {
			continue
		}
		found := &inequality{build: cond.Args[0], probe: cond.Args[1]}
		if left == fromProbe {
			op, found.build, found.probe = op.Mirror(), found.probe, found.build
		}
		if op == expr.OpLt || op == expr.OpLe {
			b.ceiling = cmp.Or(b.ceiling, found)
		} else {
			b.floor = cmp.Or(b.floor, found)
		}
	}
	return b
}

// boundedSize reports whether e makes no text of its own.
func boundedSize(e *expr.Expr) bool { return e.Op == expr.OpColumn || !e.Type.IsBytes() }

// A bandReader is one worker's way to work out one side of an inequality.
type bandReader struct {
	program *expr.Program
	inputs  []int
	in      vec.Batch
	words   orderWords
}

func (j *join) newBandReader(ctx context.Context, e *expr.Expr) *bandReader {
	ids := columnsOf(e)
	r := &bandReader{program: expr.NewProgramContext(ctx, []*expr.Expr{e}, ids)}
	for _, id := range ids {
		r.inputs = append(r.inputs, j.residualInputs[slices.Index(j.residualIDs, id)].position)
	}
	return r
}

// read returns the order words of some rows. It returns nil if one of them
// fails, which is no error: an earlier condition of the residual may guard this one.
func (r *bandReader) read(rows *vec.Batch, nullsFirst bool) []int64 {
	values, err := r.program.Run(pick(&r.in, rows, r.inputs))
	if err != nil {
		return nil
	}
	return r.words.of(values.Cols[0], vec.Order{NullsFirst: nullsFirst}, nil)
}

// buildWords returns the order words of e for all build rows, or nil as read does.
func (j *join) buildWords(ctx context.Context, e *expr.Expr, nullsFirst bool) []int64 {
	reader, rows := j.newBandReader(ctx, e), j.build.rows
	all := make([]int64, 0, rows.Rows)
	var part vec.Batch
	for range rows.Parts(&part) {
		words := reader.read(&part, nullsFirst)
		if words == nil || ctx.Err() != nil {
			return nil
		}
		all = append(all, words...)
	}
	return all
}

// arrangeBand orders the members for j's band, if it has one and there is room. ids has each build row's group.
func (j *join) arrangeBand(ctx context.Context, memory *mem.Account, ids []int32) error {
	b := j.build
	if j.residual == nil || b.longest < minBandedRows {
		return nil
	}
	found, lease := j.findBand(), memory.Lease()
	if found == (band{}) || lease.Resize(int64(len(ids))*(4*8+sorting.BytesPerRow)) != nil {
		return nil //nolint:nilerr // The join does without.
	}
	// A NULL meets no inequality, and is put where the fewest searches find it.
	sides := slices.DeleteFunc([]*inequality{found.ceiling, found.floor}, func(side *inequality) bool { return side == nil })
	for _, side := range sides {
		if side.words = j.buildWords(ctx, side.build, side == found.floor); side.words == nil {
			lease.Release()
			return ctx.Err()
		}
	}
	groups := &vec.Vector{Type: vec.BigIntType, Words: make([]int64, len(ids))}
	for row, id := range ids {
		groups.Words[row] = int64(id)
	}
	keys := []sorting.Key{{Values: groups}, {Values: &vec.Vector{Type: vec.BigIntType, Words: sides[0].words}}}
	order, _, err := new(sorting.Sorter).Sort(ctx, keys, len(ids))
	if err != nil {
		return err
	}
	copy(b.members, order)
	for _, side := range sides {
		side.words = b.runningMax(side.words)
	}
	b.band = found
	return lease.Resize(8 * int64(len(sides)*len(ids)))
}

// runningMax takes a word for each row, and returns for each member the greatest so far in its group.
func (b *buildSide) runningMax(words []int64) []int64 {
	running := make([]int64, len(words))
	for id := range b.index.Len() {
		greatest := int64(math.MinInt64)
		for at := b.starts[id]; at < b.starts[id+1]; at++ {
			greatest = max(greatest, words[b.members[at]])
			running[at] = greatest
		}
	}
	return running
}

// A bandProber is one worker's search of a band.
type bandProber struct {
	band
	ceilingReader, floorReader *bandReader
	// The probe rows' words, or nil.
	ceilings, floors []int64
}

func (j *join) newBandProber(ctx context.Context) bandProber {
	p := bandProber{band: j.build.band}
	if p.ceiling != nil {
		p.ceilingReader = j.newBandReader(ctx, p.ceiling.probe)
	}
	if p.floor != nil {
		p.floorReader = j.newBandReader(ctx, p.floor.probe)
	}
	return p
}

func (p *bandProber) read(in *vec.Batch) {
	if p.ceiling != nil {
		p.ceilings = p.ceilingReader.read(in, true)
	}
	if p.floor != nil {
		p.floors = p.floorReader.read(in, false)
	}
}

// narrow returns the stretch of the members from from up to to that a probe row may match.
func (p *bandProber) narrow(row int, from, to int32) (int32, int32) {
	if p.ceilings != nil && p.ceilings[row] < math.MaxInt64 {
		to = from + countBelow(p.ceiling.words[from:to], p.ceilings[row]+1)
	}
	if p.floors != nil {
		from += countBelow(p.floor.words[from:to], p.floors[row])
	}
	return from, to
}

func countBelow(rising []int64, word int64) int32 {
	n, _ := slices.BinarySearch(rising, word)
	return int32(n)
}
