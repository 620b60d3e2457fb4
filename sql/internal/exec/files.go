package exec

import (
	"context"
	"sync/atomic"

	"github.com/steledb/stele/index"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/formats"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
	"github.com/steledb/stele/tablet"
)

// A fileScan is what pruning has left of some files, and what was read of it.
type fileScan struct {
	*formats.Plan
	bytes atomic.Int64
}

func (r *run) openFiles(n *rel.Files, h hints) (feed, error) {
	s, err := r.planFiles(n, h)
	if err != nil {
		return feed{}, err
	}
	if n.Table != "" {
		if r.Meter.ReadTable(0, 0); !h.mayStop {
			if err := r.Meter.Expect(s.MeteredBytes); err != nil {
				return feed{}, err
			}
		}
	}
	scan := s.Scan(r.Memory)
	r.onClose(scan.Close)
	f := watchedFeed(scan, scan.Morsels(), nil)
	if n.Table == "" {
		return f, nil
	}
	charge := func(_ context.Context, in *vec.Batch, emit func(*vec.Batch) error) error {
		bytes := meteredFields(n, in)
		if err := r.Meter.Scan(bytes); err != nil {
			return err
		}
		s.bytes.Add(bytes)
		return emit(in)
	}
	return f.through(func() step { return charge }), nil
}

func meteredFields(n *rel.Files, batch *vec.Batch) (bytes int64) {
	for i, column := range batch.Cols {
		if n.Fields[i].Index != formats.SourceIndex {
			bytes += column.MeteredSize()
		}
	}
	return bytes
}

func (r *run) planFiles(n *rel.Files, h hints) (*fileScan, error) {
	mayPass, err := r.fileFilter(n, h)
	if err != nil {
		return nil, err
	}
	s := &fileScan{Plan: n.Files.Plan(n.Fields, mayPass)}
	if r.profile != nil {
		r.profileOf(n).files = s
	}
	return s, nil
}

// fileFilter returns the test of a part's bounds, or nil if there is nothing to test.
// Columns go by their positions in it.
func (r *run) fileFilter(n *rel.Files, h hints) (func([]formats.Bounds) bool, error) {
	if !r.Pruning || h.conds == nil && h.keys == nil {
		return nil, nil //nolint:nilnil // no filter is needed
	}
	position := func(id expr.ColumnID) expr.ColumnID { return expr.ColumnID(positionOf(n.Cols, id)) }
	filter, err := index.NewFilter(new(schema.Table), r.conjuncts(h.conds, position), true)
	if err != nil {
		return nil, err
	}
	for _, key := range h.keys {
		filter.Restrict(position(key.column), key.set)
	}
	columns := make([]tablet.ColumnMeta, len(n.Cols))
	return func(bounds []formats.Bounds) bool {
		for i, b := range bounds {
			t := n.Cols[i].Type
			columns[i] = tablet.ColumnMeta{ID: expr.ColumnID(i), Type: t, Stats: index.OutsideStats(t, b.Min, b.Max, b.NoNull, b.AllNull)}
		}
		return filter.MayPass(columns)
	}, nil
}
