package index

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/tablet"
)

// sumTolerance is how far two floating-point sums of the same terms may differ,
// as a share of the sum of their magnitudes. A million roundings stay within it.
const sumTolerance = 1e-9

// Verify returns ErrCorrupt unless each piece of m is intact and says what its live rows do.
func (k *Keeper) Verify(ctx context.Context, m *tablet.Meta) error {
	for _, x := range k.Table.Indexes {
		if !m.HasPiece(x.ID) {
			continue
		}
		parts, err := Parts(x)
		for i := 0; i < len(parts) && err == nil; i++ {
			err = k.verifyPart(ctx, parts[i], m)
		}
		if err != nil {
			return fmt.Errorf("aggregating index %s: %w", x.Name, err)
		}
	}
	return nil
}

func (k *Keeper) verifyPart(ctx context.Context, p *Part, m *tablet.Meta) error {
	segments := slices.Collect(m.Part(p.Index.ID, p.Number))
	for _, s := range segments {
		reader, err := k.Store.Open(ctx, s)
		if err != nil {
			return err
		}
		if err := reader.Verify(ctx, p.Table.Key); err != nil {
			return err
		}
	}
	measured, err := withMagnitudes(p)
	if err != nil {
		return err
	}
	c, err := openCursor(ctx, k.Store, k.Table, m)
	if err != nil {
		return err
	}
	truth, finder, err := tallyAll(ctx, measured, c, m.LiveRows(), func(int64) error { return nil })
	if isUnfit(err) && len(segments) > 1 {
		return nil // A sum may overflow that fits in each segment, and then there is none to compare.
	} else if err != nil {
		return err
	}
	held, found, err := k.lookUp(ctx, p, segments, finder, truth)
	if err != nil {
		return err
	}
	for i, s := range segments {
		if extra := s.LiveRows() - found[i].Len(); extra > 0 {
			return fmt.Errorf("%w: %s has %d groups that the table lacks", fault.ErrCorrupt, k.Store.Location(s), extra)
		}
	}
	return compareGroups(p, truth, held)
}

// withMagnitudes returns p with the sum of the magnitudes of each floating-point sum's terms, after its measures.
func withMagnitudes(p *Part) (*Part, error) {
	more := &Part{Index: p.Index, Keys: p.Keys, Measures: slices.Clip(p.Measures)}
	for _, m := range p.Measures {
		if isFloatSum(m) {
			magnitude, err := expr.Call("abs", m.Arg)
			if err != nil {
				return nil, err
			}
			more.Measures = append(more.Measures, schema.Measure{Func: "sum", Arg: magnitude})
		}
	}
	return more, more.layOut()
}

func compareGroups(p *Part, truth *vec.Batch, held []*vec.Vector) error {
	magnitudes := truth.Cols[len(p.Table.Columns):]
	for i, m := range p.Measures {
		want, got := truth.Cols[len(p.Keys)+i], held[i]
		for id := range truth.Rows {
			if vec.CompareRows(want, id, got, id) == 0 || isFloatSum(m) && !want.IsNull(id) && !got.IsNull(id) &&
				nearly(want.Floats()[id], got.Floats()[id], magnitudes[0].Floats()[id]) {
				continue
			}
			key := make([]string, len(p.Keys))
			for at := range key {
				key[at] = expr.FormatValue(truth.Cols[at].Value(id))
			}
			return fmt.Errorf("%w: for the group (%s) it has a %s of %s, and the table has %s; drop the index and create it again",
				fault.ErrCorrupt, strings.Join(key, ", "), m.Func, expr.FormatValue(got.Value(id)), expr.FormatValue(want.Value(id)))
		}
		if isFloatSum(m) {
			magnitudes = magnitudes[1:]
		}
	}
	return nil
}

// nearly accepts anything where the terms can overflow, since their order then decides the sum.
func nearly(a, b, magnitude float64) bool {
	return math.IsInf(magnitude, 1) || math.Abs(a-b) <= sumTolerance*magnitude
}
