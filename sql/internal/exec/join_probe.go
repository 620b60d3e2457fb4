package exec

import (
	"context"
	"errors"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

var errManyRows = errors.New("a subquery used as a value returned more than one row")

// A prober is one worker's state in a join.
type prober struct {
	*join
	keys       *expr.Program
	predicate  *expr.Predicate
	finder     *group.Finder
	candidates *group.Finder
	band       bandProber
	// inPlace says that the join yields each probe row exactly once, with its
	// partner if it has one, so probe columns need no copying.
	inPlace bool

	in, inKeys           *vec.Batch
	probeRows, buildRows []int32    // the pairs in hand
	partner              []int32    // of each probe row, if inPlace
	matched, undecided   vec.Bitmap // probe rows; undecided are an IN's NULLs
	found, matchedBuild  vec.Bitmap
	flat                 vec.Vector
	out, kept, operands  vec.Batch
}

func newProber(ctx context.Context, j *join) *prober {
	p := &prober{join: j, keys: expr.NewProgramContext(ctx, j.probeKeys, rel.IDs(j.Probe.Columns())), finder: j.build.index.NewFinder()}
	p.inPlace = j.is(rel.Single) || j.is(rel.Left, rel.Full) && j.build.starts == nil
	if j.residual != nil {
		p.predicate, p.band = expr.NewPredicateContext(ctx, j.residual, j.residualIDs), j.newBandProber(ctx)
	}
	if j.build.candidates != nil {
		p.candidates = j.build.candidates.NewFinder()
	}
	if j.tracksBuildRows() {
		p.matchedBuild = p.matchedBuild.None(j.build.rows.Rows)
	}
	return p
}

func (p *prober) probe(ctx context.Context, in *vec.Batch, emit func(*vec.Batch) error) (err error) {
	if p.inKeys, err = p.keys.Run(in); err != nil {
		return err
	}
	p.in, p.matched, p.undecided = in, p.matched.None(in.Rows), p.undecided.None(in.Rows)
	if p.inPlace {
		p.partner = vec.ExtendZero(p.partner[:0], in.Rows)
	}
	groups := p.find(p.finder, p.hashed)
	if !p.needsPairs() {
		p.markGroups(groups)
	} else if err := p.pairUp(ctx, groups, emit); err != nil {
		return err
	}
	return p.emitProbeRows(emit)
}

// find returns each row's group by its first n keys, or -1.
func (p *prober) find(finder *group.Finder, n int) []int32 {
	groups := finder.Find(p.inKeys.Cols[:n], p.in.Rows)
	for i, key := range p.inKeys.Cols[:n] {
		if key.Nulls != nil && !p.Keys[i].NullsEqual {
			for row := range key.Flat(&p.flat).Nulls.Ones() {
				groups[row] = -1
			}
		}
	}
	return groups
}

// markFound marks the rows that have a group, in found's memory if they fit.
func markFound(found vec.Bitmap, groups []int32) vec.Bitmap {
	found = found.Sized(len(groups))
	simd.NotNegative(found, groups)
	return found
}

// markGroups notes which rows of each side have a match, without pairing them.
func (p *prober) markGroups(groups []int32) {
	p.matched = markFound(p.matched, groups)
	if p.matchedBuild != nil {
		for row := range p.matched.Ones() {
			p.matchedBuild.Set(int(groups[row]))
		}
	}
	if p.candidates == nil {
		return
	}
	value := p.inKeys.Cols[p.hashed-1]
	for row, id := range p.find(p.candidates, p.hashed-1) {
		if id >= 0 && (p.build.withNull.Get(int(id)) || value.IsNull(row)) {
			p.undecided.Set(row)
		}
	}
}

// pairUp pairs each probe row with the rows of its group, a batch of pairs at a time.
func (p *prober) pairUp(ctx context.Context, groups []int32, emit func(*vec.Batch) error) error {
	b, n := p.build, 0
	if b.starts == nil {
		p.found = markFound(p.found, groups)
		probeRows := p.found.Positions(p.probeRows)
		buildRows := vec.Resize(p.buildRows, len(probeRows))
		for pair, row := range probeRows {
			buildRows[pair] = groups[row]
		}
		for pair := 0; pair < len(buildRows) && b.members != nil; pair++ {
			buildRows[pair] = b.members[buildRows[pair]]
		}
		return p.takePairs(ctx, probeRows, buildRows, emit)
	}
	probeRows, buildRows := vec.Resize(p.probeRows, vec.BatchRows), vec.Resize(p.buildRows, vec.BatchRows)
	oneIsEnough := p.is(rel.Semi, rel.Anti, rel.Exists, rel.In)
	p.band.read(p.in)
	for row, id := range groups {
		if id < 0 {
			continue
		}
		from, to := b.starts[id], b.starts[id+1]
		if to-from >= minBandedRows {
			from, to = p.band.narrow(row, from, to)
		}
		for _, member := range b.members[from:to] {
			probeRows[n], buildRows[n] = int32(row), member
			if n++; n < vec.BatchRows {
				continue
			}
			if err := p.takePairs(ctx, probeRows, buildRows, emit); err != nil {
				return err
			}
			if n = 0; oneIsEnough && p.matched.Get(row) {
				break
			}
		}
	}
	return p.takePairs(ctx, probeRows[:n], buildRows[:n], emit)
}

// takePairs applies the residual to some pairs, and does with the rest what the join's kind asks.
func (p *prober) takePairs(ctx context.Context, probeRows, buildRows []int32, emit func(*vec.Batch) error) error {
	p.probeRows, p.buildRows = probeRows, buildRows
	if err := p.applyResidual(ctx); err != nil || len(p.probeRows) == 0 {
		return err
	}
	if p.matchedBuild != nil {
		for _, row := range p.buildRows {
			p.matchedBuild.Set(int(row))
		}
	}
	switch {
	case p.is(rel.In):
		p.compareInPairs()
	case p.inPlace:
		return p.notePartners()
	case !p.is(rel.Inner, rel.Right, rel.BuildSemi, rel.BuildAnti):
		for _, row := range p.probeRows {
			p.matched.Set(int(row))
		}
	}
	if !p.yieldsPairs() {
		return nil
	}
	return emit(p.gatherPairs(&p.out, p.outputs))
}

func (p *prober) applyResidual(ctx context.Context) error {
	if p.predicate == nil || len(p.probeRows) == 0 {
		return nil
	}
	keep, err := p.predicate.Select(p.gatherPairs(&p.operands, p.residualInputs))
	if err != nil {
		return err
	}
	n := 0
	for pair := range keep.Ones() {
		p.probeRows[n], p.buildRows[n] = p.probeRows[pair], p.buildRows[pair]
		n++
	}
	p.probeRows, p.buildRows = p.probeRows[:n], p.buildRows[:n]
	return ctx.Err()
}

// gatherPairs fills out with some columns of the pairs in hand.
func (p *prober) gatherPairs(out *vec.Batch, columns []joinColumn) *vec.Batch {
	out.Shape(len(columns))
	out.Rows = len(p.probeRows)
	everyRowOnce := p.build.starts == nil && out.Rows == p.in.Rows
	for i, col := range columns {
		switch {
		case col.side == fromBuild:
			p.gatherBuild(out.Cols[i], col, p.buildRows)
		case everyRowOnce:
			out.Cols[i].Alias(p.in.Cols[col.position])
		default:
			out.Cols[i].Gather(p.in.Cols[col.position], p.probeRows)
		}
	}
	return out
}

func (p *prober) gatherBuild(dst *vec.Vector, col joinColumn, rows []int32) {
	if src := p.build.rows.Cols[col.position]; p.build.rows.Rows == 1 {
		dst.ResetConst(src.Value(0), len(rows))
	} else {
		dst.Gather(src, rows)
	}
}

func (p *prober) compareInPairs() {
	probe, build := p.inKeys.Cols[p.hashed], p.build.rows.Cols[p.build.keys[p.hashed]]
	for pair, row := range p.probeRows {
		switch i, j := int(row), int(p.buildRows[pair]); {
		case probe.IsNull(i) || build.IsNull(j):
			p.undecided.Set(i)
		case vec.CompareRows(probe, i, build, j) == 0:
			p.matched.Set(i)
		}
	}
}

func (p *prober) notePartners() error {
	for pair, row := range p.probeRows {
		if p.matched.Get(int(row)) {
			return errManyRows
		}
		p.matched.Set(int(row))
		p.partner[row] = p.buildRows[pair]
	}
	return nil
}

// emitProbeRows yields what the join makes of each probe row once all its matches are known.
func (p *prober) emitProbeRows(emit func(*vec.Batch) error) error {
	emitAlone := func(rows *vec.Batch) error { return emit(p.oneSided(&p.out, rows, fromProbe)) }
	switch {
	case p.inPlace:
		return emit(p.withPartners())
	case p.is(rel.Exists, rel.In):
		return emit(p.withMark())
	case p.is(rel.Left, rel.Full, rel.Anti):
		p.matched.Not(p.in.Rows)
		return emitKept(p.in, p.matched, &p.kept, emitAlone)
	case p.is(rel.Semi):
		return emitKept(p.in, p.matched, &p.kept, emitAlone)
	}
	return nil
}

func (p *prober) withPartners() *vec.Batch {
	out := p.oneSided(&p.out, p.in, fromProbe)
	if !p.matched.Any() {
		return out
	}
	lone := p.matched
	lone.Not(p.in.Rows)
	for i, col := range p.outputs {
		switch v := out.Cols[i]; {
		case col.side != fromBuild:
		case !lone.Any():
			p.gatherBuild(v, col, p.partner)
		default:
			v.Gather(p.build.rows.Cols[col.position], p.partner)
			v.AddNulls(lone)
		}
	}
	return out
}

func (p *prober) withMark() *vec.Batch {
	out := p.oneSided(&p.out, p.in, fromProbe)
	p.undecided.AndNot(p.matched)
	for i, col := range p.outputs {
		if col.side != fromMark {
			continue
		}
		mark := out.Cols[i]
		mark.Reset(vec.BooleanType, out.Rows)
		for row := range mark.Words {
			mark.Words[row] = int64(p.matched[row/64] >> (row % 64) & 1)
		}
		if p.undecided.Any() {
			mark.Nulls = p.undecided
		}
	}
	return out
}
