package index

import (
	"context"
	"errors"
	"math/rand/v2"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/sorting"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/tablet"
)

// A segment is sorted, so its groups are sorted however they were found. Where
// there are nearly as many groups as rows, hashing first spares that sort
// little and misses the cache for each row. The rows are then sorted instead,
// and a group is a run of them.
const (
	// sortedRows is the fewest rows whose groups can outgrow the cache.
	sortedRows = 1 << 16
	// sortedFold is the most rows to a group for which sorting them is quicker.
	sortedFold = 4
	sampleRows = 4096
)

// rarelyFolds reports whether rows are many, and seem to have few to each of p's groups.
func rarelyFolds(ctx context.Context, p *Part, rows hand) (bool, error) {
	n := rows.len()
	if n < sortedRows || len(p.Keys) == 0 {
		return false, nil
	}
	// The seed is fixed, so that the same rows always make the same piece.
	places, r := make([]int32, sampleRows), rand.New(rand.NewPCG(1, 1))
	for i := range places {
		places[i] = int32(r.IntN(n))
	}
	seen := group.NewSet(p.Table.KeyTypes())
	err := rows.pick(places).evaluate(ctx, p.Keys, func(keys *vec.Batch) error {
		_, err := seen.Insert(keys.Cols, keys.Rows)
		return err
	})
	// Each pair of the sample is of one group with a chance of one in the number of groups.
	const pairs = sampleRows * sampleRows / 2
	return sampleRows-seen.Len() <= pairs/(n/sortedFold), err
}

// sortPart is hashPart by sorting the rows, as many at a time as there is room for.
func (k *Keeper) sortPart(ctx context.Context, p *Part, rows hand, sorter *sorting.Sorter, piece *[]tablet.Segment) error {
	n := rows.len()
	// Half as much again leaves room for states to grow, and for text.
	shares := int(min(1+int64(n)*p.sortedRowSize()*3/2/max(k.room(), 1), int64(1+n/vec.BatchRows)))
	for size, from := (n+shares-1)/shares, 0; from < n; from += size {
		share := rows.slice(from, min(from+size, n))
		s := rowSorter{part: p, rows: share, lease: k.Memory.Lease(), room: k.room()}
		keys, measures, err := s.group(ctx, sorter)
		if err == nil {
			err = k.writeSorted(ctx, p, len(keys.order), keys, ordered{columns: measures}, piece)
		}
		if s.lease.Release(); errors.Is(err, errNoRoom) {
			err = k.hashPart(ctx, p, share.all, piece)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// sortedRowSize returns about the memory that sorting takes for each row.
func (p *Part) sortedRowSize() int64 { return int64(sorting.BytesPerRow + 8*len(p.Table.Columns)) }

// A rowSorter groups the rows of one segment.
type rowSorter struct {
	part  *Part
	rows  hand
	lease mem.Lease
	room  int64
	held  int64
}

// hold declares the memory that s holds, and so much more.
func (s *rowSorter) hold(more int64) error {
	if s.held+more > s.room || s.lease.Resize(s.held+more) != nil {
		return errNoRoom
	}
	return nil
}

// group returns the keys, with the first row of each group as their order, and each group's measures.
func (s *rowSorter) group(ctx context.Context, sorter *sorting.Sorter) (keys ordered, measures []*vec.Vector, err error) {
	s.held = int64(s.rows.len()) * sorting.BytesPerRow
	if err := s.hold(0); err != nil {
		return ordered{}, nil, err
	}
	by := make([]sorting.Key, len(s.part.Keys))
	for i, key := range s.part.Keys {
		if by[i].Values, err = s.column(ctx, key); err != nil {
			return ordered{}, nil, err
		}
		keys.columns = append(keys.columns, by[i].Values)
	}
	order, repeats, err := sorter.Group(ctx, by, s.rows.len())
	if err != nil {
		return ordered{}, nil, err
	}
	if measures, err = s.measure(ctx, order, repeats); err != nil {
		return ordered{}, nil, err
	}
	keys.order = order[:0]
	for place, row := range order {
		if !repeats.Get(place) {
			keys.order = append(keys.order, row)
		}
	}
	return keys, measures, nil
}

// column returns the value of key for each row.
func (s *rowSorter) column(ctx context.Context, key *expr.Expr) (*vec.Vector, error) {
	if key.Op == expr.OpColumn && s.rows.chosen == nil {
		return s.rows.columns.Cols[s.rows.table.Position(key.Column)], nil
	}
	values := new(sorting.Column)
	values.Reset(key.Type)
	values.Reserve(s.rows.len())
	err := s.rows.evaluate(ctx, []*expr.Expr{key}, func(some *vec.Batch) error {
		values.Append(some.Cols[0])
		return s.hold(values.MemorySize())
	})
	s.held += values.MemorySize()
	return values.Values(), err
}

// measure aggregates the rows in order, where each place that repeats does not mark starts a group.
func (s *rowSorter) measure(ctx context.Context, order []int32, repeats vec.Bitmap) ([]*vec.Vector, error) {
	states, groups := newStates(s.part), len(order)-repeats.Count()
	var assigned group.Rows
	ids, place, id := make([]int32, vec.BatchRows), 0, int32(-1)
	err := s.rows.pick(order).evaluate(ctx, s.part.arguments(), func(args *vec.Batch) error {
		for i := range args.Rows {
			if !repeats.Get(place + i) {
				id++
			}
			ids[i] = id
		}
		place += args.Rows
		assigned.Assign(ids[:args.Rows], groups)
		if err := states.add(&assigned, args.Cols); err != nil {
			return err
		}
		return s.hold(states.memorySize())
	})
	if err != nil {
		return nil, err
	}
	return states.stored(ctx, groups)
}
