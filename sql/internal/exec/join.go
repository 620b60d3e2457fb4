package exec

import (
	"context"
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

// A join is a hash join whose build side has been read.
type join struct {
	*rel.Join
	build     *buildSide
	probeKeys []*expr.Expr
	// hashed is how many of the keys find candidate rows: all, but for the
	// comparison of an IN that has a residual.
	hashed         int
	outputs        []joinColumn
	residual       *expr.Expr
	residualIDs    []expr.ColumnID
	residualInputs []joinColumn
	probers        roster[*prober]
}

// A joinColumn says where a column comes from.
type joinColumn struct {
	side     joinSide
	position int
	typ      vec.Type
}

type joinSide uint8

const (
	fromProbe joinSide = iota
	fromBuild
	fromMark
)

func (j *join) is(kinds ...rel.JoinKind) bool { return slices.Contains(kinds, j.Kind) }

// dropsLoneProbeRows reports whether a probe row without a match has no effect.
func (j *join) dropsLoneProbeRows() bool {
	return j.is(rel.Inner, rel.Right, rel.Semi, rel.BuildSemi, rel.BuildAnti)
}

// tracksBuildRows reports whether the join yields build rows after the last probe.
func (j *join) tracksBuildRows() bool { return j.is(rel.Right, rel.Full, rel.BuildSemi, rel.BuildAnti) }

// yieldsPairs reports whether a row of the join has both sides.
func (j *join) yieldsPairs() bool { return j.is(rel.Inner, rel.Left, rel.Right, rel.Full, rel.Single) }

func (r *run) openJoin(ctx context.Context, n *rel.Join, h hints) (feed, error) {
	j, buildExprs := r.planJoin(n)
	f, err := r.openComputed(ctx, n.Build, j.buildHints(h), buildExprs)
	if err != nil {
		return feed{}, err
	}
	for i, key := range n.Keys { // Rows that can match nothing would all go to one partition of a split.
		if !key.NullsEqual && !j.is(rel.Right, rel.Full, rel.BuildAnti, rel.In) {
			f = f.withoutNulls(j.build.keys[i])
		}
	}
	onDisk, err := r.buildOrSplit(ctx, j, f, typesOf(buildExprs))
	switch {
	case err != nil:
		return feed{}, err
	case onDisk != nil:
		return r.openSplitJoin(ctx, j, onDisk, h)
	}
	return r.joinTo(ctx, j, func() (feed, error) { return r.open(ctx, n.Probe, j.probeHints(h, r.Pruning)) })
}

// joinTo yields the join of the build rows with the probe side, which it opens only if it must.
func (r *run) joinTo(ctx context.Context, j *join, openProbe func() (feed, error)) (feed, error) {
	r.onSuccess(j.build.release)
	if j.build.rows.Rows == 0 && j.dropsLoneProbeRows() {
		return feed{}, nil
	}
	f, err := openProbe()
	if err != nil {
		return feed{}, err
	}
	f = f.through(func() step { return j.probers.add(newProber(ctx, j)).probe })
	if j.yieldsPairs() {
		f.fanOut = max(f.fanOut, 1) * float64(j.build.longest)
	}
	if j.tracksBuildRows() {
		f.parts = append(f.parts, j.openBuildRows)
	}
	return f, nil
}

// planJoin locates the join's columns, and returns what it keeps of each build row.
func (r *run) planJoin(n *rel.Join) (*join, []*expr.Expr) {
	j := &join{Join: n, build: new(buildSide), hashed: len(n.Keys)}
	var buildExprs []*expr.Expr
	for _, key := range n.Keys {
		j.probeKeys = append(j.probeKeys, key.Probe.Resolve(r.Values))
		j.build.keys = append(j.build.keys, internExpr(&buildExprs, key.Build))
	}
	probeCols, buildCols := n.Probe.Columns(), n.Build.Columns()
	locate := func(id expr.ColumnID) joinColumn {
		if at := positionOf(probeCols, id); at >= 0 {
			return joinColumn{fromProbe, at, probeCols[at].Type}
		}
		if at := positionOf(buildCols, id); at >= 0 {
			return joinColumn{fromBuild, internExpr(&buildExprs, buildCols[at].Expr()), buildCols[at].Type}
		}
		return joinColumn{side: fromMark}
	}
	for _, col := range n.Cols {
		j.outputs = append(j.outputs, locate(col.ID))
	}
	if n.Residual != nil {
		j.residual = n.Residual.Resolve(r.Values)
		j.residualIDs = columnsOf(j.residual)
		for _, id := range j.residualIDs {
			j.residualInputs = append(j.residualInputs, locate(id))
		}
		if j.is(rel.In) {
			j.hashed--
		}
	}
	return j, buildExprs
}

// buildHints passes on the key hints about build columns, and about probe
// columns that equal one. A row that they remove could only have made rows
// that the hint's own join drops: such a join wants no NULL key.
func (j *join) buildHints(h hints) hints {
	var below hints
	if !j.is(rel.Single) { // which must see every match to count them
		below = h.within(j.Build.Columns()).blocking()
	}
	if j.is(rel.Right, rel.Full, rel.BuildSemi, rel.BuildAnti, rel.Single) {
		return below
	}
	for _, key := range j.Keys {
		if j.is(rel.In) || key.Probe.Op != expr.OpColumn || key.Build.Op != expr.OpColumn {
			continue
		}
		for _, hint := range h.keys {
			if hint.column == key.Probe.Column {
				below.keys = append(below.keys, keyHint{key.Build.Column, hint.keyFilter})
			}
		}
	}
	return below
}

// probeHints passes on the hints about probe columns, and adds the build side's keys.
func (j *join) probeHints(h hints, pruning bool) hints {
	below := h.within(j.Probe.Columns())
	if j.tracksBuildRows() {
		below.top = topHint{} // a probe row that is left out would turn its matches into lone rows
	}
	if !pruning || !j.dropsLoneProbeRows() {
		return below
	}
	var keys []*vec.Vector
	for i, key := range j.Keys {
		if key.Probe.Op != expr.OpColumn || key.NullsEqual {
			continue
		}
		if keys == nil {
			keys = j.build.index.Keys()
		}
		if filter := newKeyFilter(keys[i], j.build.index); filter != nil {
			below.keys = append(below.keys, keyHint{key.Probe.Column, filter})
		}
	}
	return below
}

// openBuildRows yields the build rows that the join keeps for having a match, or none.
func (j *join) openBuildRows(ctx context.Context) (flow.Source, error) {
	rows := j.build.rows
	chosen := vec.Bitmap{}.None(rows.Rows)
	for _, p := range j.probers.all {
		chosen.Or(p.matchedBuild)
	}
	if j.build.groupOf != nil { // without pairs, the probers have marked groups
		groups := chosen
		chosen = vec.Bitmap{}.None(rows.Rows)
		for row, id := range j.build.groupOf {
			if groups.Get(int(id)) {
				chosen.Set(row)
			}
		}
	}
	if !j.is(rel.BuildSemi) {
		chosen.Not(rows.Rows)
	}
	return feedInOrder(rows, chosen.Positions(nil)).through(func() step {
		var out vec.Batch
		return func(_ context.Context, in *vec.Batch, emit func(*vec.Batch) error) error {
			return emit(j.oneSided(&out, in, fromBuild))
		}
	}).parts[0](ctx)
}

// oneSided makes out the join's rows for some rows of one side, with NULL for the other.
func (j *join) oneSided(out, in *vec.Batch, side joinSide) *vec.Batch {
	out.Shape(len(j.outputs))
	out.Rows = in.Rows
	for i, col := range j.outputs {
		switch col.side {
		case side:
			out.Cols[i].Alias(in.Cols[col.position])
		case fromMark:
		default:
			out.Cols[i].ResetConst(vec.NullValue(col.typ), in.Rows)
		}
	}
	return out
}
