package index

import (
	"context"

	"github.com/steledb/stele/internal/agg"
	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/sorting"
	"github.com/steledb/stele/internal/vec"
)

// states are the measures of one part, for groups that someone else numbers.
type states struct {
	part *Part
	each []agg.Mergeable
}

func newStates(p *Part) states {
	s := states{p, make([]agg.Mergeable, len(p.calls))}
	for i, call := range p.calls {
		s.each[i], _ = call.NewState().(agg.Mergeable)
	}
	return s
}

// add takes a vector of arguments for each measure.
func (s states) add(rows *group.Rows, args []*vec.Vector) error {
	for i, state := range s.each {
		if err := state.Add(rows, args[i:i+1]); err != nil {
			return unfit(err)
		}
	}
	return nil
}

// merge takes a vector of stored states for each measure.
func (s states) merge(rows *group.Rows, stored []*vec.Vector) error {
	for i, state := range s.each {
		if err := state.Merge(rows, stored[i:i+1]); err != nil {
			return unfit(err)
		}
	}
	return nil
}

func (s states) memorySize() (size int64) {
	for _, state := range s.each {
		size += state.MemorySize()
	}
	return size
}

// stored returns each measure as a segment has it. It ends the states' life.
func (s states) stored(ctx context.Context, groups int) (columns []*vec.Vector, err error) {
	columns = make([]*vec.Vector, len(s.each))
	for i, state := range s.each {
		if isFloatSum(s.part.Measures[i]) {
			columns[i] = state.Partial(groups)[0]
		} else if columns[i], err = state.Result(ctx, groups); err != nil {
			return nil, unfit(err)
		}
	}
	return columns, nil
}

// A tally groups rows as one part does.
type tally struct {
	states
	groups *group.Table
}

func newTally(p *Part) *tally { return &tally{newStates(p), group.NewTable(p.Table.KeyTypes())} }

// addRows takes the keys, and then the arguments.
func (t *tally) addRows(in *vec.Batch) error {
	keys := len(t.part.Keys)
	rows, err := t.groups.Insert(in.Cols[:keys], in.Rows)
	if err != nil {
		return err
	}
	return t.add(rows, in.Cols[keys:])
}

// memorySize includes what sorting the groups will take.
func (t *tally) memorySize() int64 {
	return t.groups.MemorySize() + int64(t.groups.Len())*sorting.BytesPerRow + t.states.memorySize()
}

// finish returns a row for each group, with the columns of a segment.
func (t *tally) finish(ctx context.Context) (*vec.Batch, error) {
	measures, err := t.stored(ctx, t.groups.Len())
	return &vec.Batch{Cols: append(t.groups.Keys(), measures...), Rows: t.groups.Len()}, err
}
